# SPDX-License-Identifier: Apache-2.0
"""A Debian kernel in QEMU, with the host's programs, joined to test namespaces by taps."""
import json
import os
import select
import shlex
import subprocess
import time
from pathlib import Path

from support.lab import ROOT, SRV6CTL, SRV6D, Instance
from support.wire import PORTS, Wire, near_mac


class Guest(Instance):
    def __init__(self, lab, series, nics, root=None):
        """`nics` maps a name, which both ends get, to the guest's MAC and the namespace of the other end.
        `root` is a Debian to boot, with its systemd, in place of the host's read-only root."""
        self.share = lab.folder / f"guest-{series}"
        self.share.mkdir()
        self.program = ["srv6ctl"] if root else [SRV6CTL, "--state-dir", "/run/srv6ctl"]
        kernel, holder = ROOT / "build/kernels" / series, lab.namespace("qemu")
        words = ["qemu-system-x86_64", "-accel", "tcg", "-m", "1024", "-nodefaults", "-display", "none", "-no-reboot",
                 "-serial", "stdio", "-kernel", kernel / "vmlinuz", "-initrd", kernel / "initrd",
                 "-append", "console=ttyS0 quiet panic=-1 mitigations=off" + (" with_systemd=1" if root else ""),
                 "-virtfs", f"local,path={root or '/'},mount_tag=root,security_model=none,multidevs=remap"
                 + ("" if root else ",readonly=on"),
                 "-virtfs", f"local,path={self.share},mount_tag=share,security_model=none"]
        for name, (mac, _) in nics.items():
            words += ["-netdev", f"tap,id={name},ifname={name},script=no,downscript=no",
                      "-device", f"virtio-net-pci,netdev={name},mac={mac},romfile="]
        with holder.entered():
            self.qemu = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        lab.callback(self.qemu.communicate)
        lab.callback(self.qemu.kill)
        self.console, self.scripts = b"", 0
        self.await_status()
        for name, (_, peer) in nics.items():
            holder.ip(f"link set {name} netns {peer.name}")
            peer.ip(f"link set {name} up")
        self.sysctl({"ipv6/conf/all/accept_dad": 0, "ipv6/conf/default/accept_dad": 0, "ipv4/ip_forward": 1,
                     "ipv6/conf/all/forwarding": 1} | {f"ipv6/conf/eth{i}/accept_dad": 0 for i in range(len(nics))})
        self.ip("link set lo up\n" + "\n".join(f"link set eth{i} name {name} up" for i, name in enumerate(nics)))

    def await_status(self, seconds=300):
        deadline = time.monotonic() + seconds
        while not (tail := self.console.partition(b"guest: ")[2]).count(b"\n"):
            assert select.select([self.qemu.stdout], [], [], max(0, deadline - time.monotonic()))[0], self.console
            data = os.read(self.qemu.stdout.fileno(), 4096)
            assert data, f"the guest stopped: {self.console}"
            self.console += data
        status, _, self.console = tail.partition(b"\n")
        return int(status)

    def sh(self, script, check=True):
        self.scripts += 1
        path = self.share / str(self.scripts)
        path.write_text(script + "\n")
        self.qemu.stdin.write(f"{self.scripts}\n".encode())
        done = subprocess.CompletedProcess(script, self.await_status(), Path(f"{path}.out").read_text(),
                                           Path(f"{path}.err").read_text())
        assert not check or done.returncode == 0, f"{script}: {done.stderr}{done.stdout}"
        return done

    def run(self, *words, input=None, check=True):
        return self.sh(shlex.join(map(str, words)) + (f" <<'END'\n{input}\nEND" if input else ""), check)

    def ip(self, commands):
        self.run("ip", "-batch", "-", input=commands)

    def link(self, name):
        return json.loads(self.run("ip", "-json", "link", "show", name).stdout)[0]

    def sysctl(self, settings):
        self.sh("\n".join(f"echo {value} > /proc/sys/net/{key}" for key, value in settings.items()))

    def start_daemon(self):
        self.sh(f"{SRV6D} --state-dir /run/srv6ctl >/run/srv6d.log 2>&1 & echo $! >/run/srv6d.pid\n"
                "until [ -S /run/srv6ctl/srv6d.sock ]; do kill -0 $!; sleep 1; done")

    def ctl(self, *words, **options):
        return self.run(*self.program, *words, **options)


class GuestWire(Wire):
    def __init__(self, lab, series, root=None):
        self.series, self.root = series, root
        super().__init__(lab, "auto")

    def make_node(self, lab):
        return Guest(lab, self.series, {port: (near_mac(port), self.far) for port in PORTS}, self.root)

    def plug(self, port):
        pass

    def receive(self, count, patience=10.0, quiet=0.2):
        return super().receive(count, patience, quiet)
