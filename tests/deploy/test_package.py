# SPDX-License-Identifier: Apache-2.0
"""The Debian package, cmake --install, and the Vagrant lab's provisioning."""
import os

import pytest

from support.chain import SERVER
from support.configs import END, service, services, srv6
from support.debian import PATH, Machine, copy_of, package, with_dependencies
from support.guest import GuestWire
from support.lab import ROOT, SRV6CTL, run
from support.packets import customer, local, remote, routed
from support.stream import numbered_stream
from support.wire import Wire

PATH_THROUGH = [local(1), remote(1)]


@pytest.fixture(scope="module")
def prepared(new_lab):
    with new_lab() as lab:
        yield with_dependencies(lab)


def test_lintian_finds_no_error():
    done = run("lintian", "--allow-root", "--fail-on", "error", package(), check=False, timeout=300)
    assert done.returncode == 0, done.stdout
    listed = run("dpkg", "--contents", package()).stdout
    for path in ("bin/srv6d", "system/srv6d.service", "yang/ietf-srv6-base.yang", "examples/demo/proxy.yaml", "man8/srv6ctl.8.gz",
                 "man8/srv6d.8.gz", "completions/srv6ctl", "vendor-completions/_srv6ctl"):
        assert f"/{path}\n" in listed


class MachineWire(Wire):
    def __init__(self, lab, source):
        self.source = source
        super().__init__(lab, "xdp")

    def make_node(self, lab):
        return Machine(lab, "node", self.source).forward()

    def check_forwarding(self):
        self.apply(srv6(END))
        self.expect("west", routed(PATH_THROUGH, 0, customer(4)), "east", routed(PATH_THROUGH, 1, customer(4), hlim=59))


def test_the_package_forwards_and_leaves_nothing_behind(lab, prepared):
    wire = MachineWire(lab, prepared)
    node = wire.node
    node.inside("dpkg", "--install", "/srv6ctl.deb")
    assert node.inside("sh", "-c", "command -v cc gcc clang", check=False).stdout == ""
    wire.check_forwarding()
    node.inside("dpkg", "--remove", "srv6ctl")
    assert "xdp" not in node.link("west") and (node.root / "var/lib/srv6ctl/config.jsonl").exists()
    node.inside("dpkg", "--purge", "srv6ctl")
    assert not (node.root / "var/lib/srv6ctl").exists()


def test_cmake_installs_what_forwards(lab, prepared):
    """In CI, the build is that of a fresh clone."""
    wire = MachineWire(lab, prepared)
    run("cmake", "--install", ROOT / "build", "--prefix", wire.node.root / "usr/local")
    wire.check_forwarding()


def other_release(lab):
    """The package with a higher version, and programs that differ from its own."""
    unpacked = lab.folder / "unpacked"
    run("dpkg-deb", "--raw-extract", package(), unpacked)
    run("sed", "-i", "/^Version:/s/$/+1/", unpacked / "DEBIAN/control")
    for program in ("srv6ctl", "srv6d"):
        path = unpacked / "usr/bin" / program
        path.write_bytes(path.read_bytes().replace(b"srv6ctl_xdp\0", b"srv6ctl_XDP\0"))
    return unpacked


def test_under_systemd_an_upgrade_loses_no_packet(lab, prepared):
    root = copy_of(lab, "guest", prepared)
    run("dpkg-deb", "-Znone", "--build", other_release(lab), root / "newer.deb")
    wire = GuestWire(lab, "6.1", root)
    node = wire.node
    node.sh("mount --mkdir -t tmpfs state /var/lib/srv6ctl")  # the guest's root cannot hold a socket
    node.sh("dpkg --install /srv6ctl.deb; systemctl is-active srv6d || { journalctl -n 30 >&2; false; }")
    node.apply(srv6(END) | services(service(next_hop=None, next_hop_address=["3fff:3::2"], liveness_probe={"failures": 255}))
               | {"dataplane": {"interface": ["west"]}})
    status = node.data("status")
    assert status["daemon"] and "warning" not in status

    def program():
        return node.link("west")["xdp"]["prog"]["name"]

    assert program() == "srv6ctl_xdp"
    with numbered_stream(wire, ("west", routed(PATH_THROUGH, 0, customer(4))), pause=0.02, ignored="out"):
        node.sh("dpkg --install /newer.deb; systemctl is-active srv6d")
        assert program() == "srv6ctl_XDP"
        node.sh("systemctl stop srv6d; sleep 1")
    assert float(node.sh("systemd-analyze security srv6d | tail -n 1").stdout.split(": ")[1].split()[0]) < 3


def test_vagrant_accepts_the_lab(tmp_path):
    done = run("vagrant", "validate", "--ignore-provider", cwd=ROOT / "vagrant", env={
        **os.environ, "VAGRANT_HOME": str(tmp_path), "VAGRANT_DOTFILE_PATH": str(tmp_path / "state"),
        "VAGRANT_CHECKPOINT_DISABLE": "1"})
    assert "validated successfully" in done.stdout


def test_the_labs_provisioning_builds_the_chain(lab, prepared):
    machines = {role: Machine(lab, role, prepared) for role in ("headend", "proxy", "tailend")}
    machines["headend"].cable("eth1", machines["proxy"], "eth1")
    machines["proxy"].cable("eth2", machines["tailend"], "eth1")
    for role, machine in machines.items():
        macs = [machine.link(name)["address"] for name in ("eth1", "eth2")[:2 if role == "proxy" else 1]]
        for _ in range(2):
            machine.inside("/provision", "/srv6ctl.deb", role, *macs)
    for address in SERVER.values():
        machines["headend"].inside("ip", "netns", "exec", "client", "ping", "-c", "1", "-w", "10", address)
    assert machines["proxy"].statistics("firewall-eastbound")[1] >= 2


def test_the_man_pages_have_every_command_and_option():
    for program, parts in [("srv6ctl", ["show sids", "--confirm-timeout", "EXIT STATUS"]), ("srv6d", ["--tls-client-ca"])]:
        done = run("man", "--warnings", "--local-file", ROOT / f"build/generated/{program}.8.gz", env={**PATH, "MANWIDTH": "120"})
        assert done.stderr == "" and all(part in done.stdout for part in parts)


@pytest.mark.parametrize("line, wanted", [("sh", ["show"]), ("--netns a show se", ["services"]), ("apply --dr", ["--dry-run"]),
                                          ("status -o y", ["yaml"]), ("graph --format m", ["mermaid"]), ("apply -f ", [])])
def test_completion(line, wanted):
    words = " ".join(f"'{word}'" for word in ["srv6ctl", *line.split(" ")])
    bash = (f'source <("$0" --generate bash); COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _srv6ctl; '
            'echo "${COMPREPLY[@]}"')
    zsh = (f'words=({words}); CURRENT=$#words; _files() {{ }}; _describe() {{ print -- ${{(M)${{offered%%:*}}:#$words[-1]*}} }}; '
           'eval "$("$0" --generate zsh)"')
    for shell, script in [("bash", bash), ("zsh", zsh)]:
        assert run(shell, "-c", script, SRV6CTL).stdout.split() == wanted
