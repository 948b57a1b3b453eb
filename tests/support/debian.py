# SPDX-License-Identifier: Apache-2.0
"""Copies of the minimal Debian in build/debian, which has no compiler and no checkout."""
import shutil
import subprocess

from support.lab import ROOT, Instance, Namespace, run, wait_until

MINIMAL = ROOT / "build/debian"
PATH = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}


def package():
    [path] = ROOT.glob("build/srv6ctl_*.deb")
    return path


def copy_of(lab, name, source=MINIMAL):
    root = lab.folder / name
    lab.callback(shutil.rmtree, root)
    run("cp", "--archive", "--reflink=auto", source, root)
    return root


def with_dependencies(lab):
    """A copy where apt has installed the package and removed it again, so that later steps need no mirror."""
    root = copy_of(lab, "prepared")
    shutil.copy(package(), root / "srv6ctl.deb")
    shutil.copy(ROOT / "vagrant/provision", root)
    run("chroot", root, "sh", "-c", "apt-get install -y --no-install-recommends /srv6ctl.deb && dpkg --purge srv6ctl", env=PATH,
        timeout=600)
    return root


class Machine(Namespace, Instance):
    """A root folder, with mount and network namespaces of its own."""

    def __init__(self, lab, name, source):
        super().__init__(lab, name)
        self.root = copy_of(lab, name, source)
        script = 'mount --bind "$0" "$0"; cd "$0"; mount -t proc proc proc; mount -t tmpfs run run\n' \
                 'mount -t sysfs -o ro sys sys; exec chroot . sleep 3600'
        with self.entered():
            self.holder = subprocess.Popen(["unshare", "--mount", "sh", "-ec", script, self.root])
        lab.callback(self.holder.wait)
        lab.callback(self.holder.kill)
        wait_until(lambda: open(f"/proc/{self.holder.pid}/comm").read() == "sleep\n")

    def inside(self, *words, **options):
        return run("nsenter", "--target", self.holder.pid, "--mount", "--net", "--root", "--wd", *words, env=PATH, **options)

    def ctl(self, *words, **options):
        return self.inside("srv6ctl", *words, **options)
