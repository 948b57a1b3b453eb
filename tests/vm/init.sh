#!/busybox sh
# shellcheck shell=dash
# Process 1 of a test VM. The host's root becomes the guest's, read-only, and the scripts that the
# console names are run from a shared folder.
/busybox mkdir /host
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 root /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sys /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t tmpfs run /host/run
/busybox mkdir /host/run/share
/busybox mount -t 9p -o trans=virtio share /host/run/share
# shellcheck disable=SC2016
exec /busybox switch_root /host /bin/sh -c '
    export PATH=/usr/sbin:/usr/bin
    echo "guest: 0"
    while read -r name; do
        sh -e "/run/share/$name" >"/run/share/$name.out" 2>"/run/share/$name.err" </dev/null
        echo "guest: $?"
    done'
