#!/busybox sh
# SPDX-License-Identifier: Apache-2.0
# shellcheck shell=dash
# Process 1 of a test VM. A folder of the host becomes the guest's root, and the scripts that the
# console names are run from a shared one.
/busybox mkdir /host
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mount -t 9p -o trans=virtio,cache=loose,msize=512000 root /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sys /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t tmpfs run /host/run
/busybox mkdir /host/run/share
/busybox mount -t 9p -o trans=virtio share /host/run/share
/busybox cat >/host/run/serve <<'END'
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
echo "guest: 0"
while read -r name; do
    sh -e "/run/share/$name" >"/run/share/$name.out" 2>"/run/share/$name.err" </dev/null
    echo "guest: $?"
done
END
[ -n "${with_systemd:-}" ] || exec /busybox switch_root /host /bin/sh /run/serve

/busybox mkdir -p /host/run/systemd/system
/busybox cat >/host/run/systemd/system/serve.service <<'END'
[Service]
ExecStart=/bin/sh /run/serve
StandardInput=tty-force
END
exec /busybox switch_root /host /lib/systemd/systemd --unit=serve.service
