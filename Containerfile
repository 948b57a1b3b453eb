# scripts/package && podman build -t srv6ctl .
ARG BASE=debian:12-slim

FROM ${BASE} AS installed
COPY build/srv6ctl_*.deb /tmp/
RUN apt-get update && apt-get install -y --no-install-recommends /tmp/srv6ctl_*.deb
# The programs, the libraries that they link, and the converters for files in UTF-16 and UTF-32.
RUN mkdir -p /image/etc /image/var/lib/srv6ctl && \
    ldd /usr/bin/srv6ctl /usr/bin/srv6d | grep -o '/[^ :]*' | sort -u | xargs cp --parents -L -t /image && \
    cp --parents -t /image /usr/lib/*/gconv/UTF-16.so /usr/lib/*/gconv/UTF-32.so /usr/lib/*/gconv/gconv-modules \
        /usr/share/doc/srv6ctl/copyright && \
    grep ^root: /etc/passwd >/image/etc/passwd

FROM scratch
COPY --from=installed /image /
ENV PATH=/usr/bin
ENTRYPOINT ["srv6d"]
