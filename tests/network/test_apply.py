# SPDX-License-Identifier: Apache-2.0
"""Transactions, pins and clean-up."""
import json
import os

from support.configs import END, END_DT46, END_X, locator, service, services, sid, srv6, steer_customers
from support.lab import SRV6CTL, SRV6D, run
from support.packets import customer, local, remote, routed
from support.wire import PORTS, Wire

FULL = srv6(END, END_X, END_DT46) | services(service()) | steer_customers([remote(1), remote(2)])
PATH = [local(1), remote(1)]


def check_end(wire):
    wire.expect("west", routed(PATH, 0, customer(4)), "east", routed(PATH, 1, customer(4), hlim=59))


def test_applying_twice_writes_nothing(wire):
    assert json.loads(wire.apply(FULL).stdout)["entries-written"] > 0
    stored = (wire.node.state_dir / "config.jsonl").stat()
    assert json.loads(wire.apply(FULL).stdout) == {"entries-written": 0, "links-changed": 0}
    assert (wire.node.state_dir / "config.jsonl").stat().st_mtime_ns == stored.st_mtime_ns
    check_end(wire)


def test_a_then_empty_then_a_equals_a(wire):
    wire.apply(FULL)
    first = wire.node.state()
    check_end(wire)
    wire.node.apply({})
    assert wire.node.data("export") == {} and "xdp" not in wire.node.link("west")
    wire.apply(FULL)
    second = wire.node.state()
    for state in (first, second):  # like drops, these counts outlive a config
        del state["srv6ctl:status"]["route-copy"]["asked-kernel"]
    assert second == first
    check_end(wire)


def test_the_cost_follows_the_change(wire):
    many = [sid(0x100 + i, "End") for i in range(2000)]
    wire.apply(srv6(*many))
    assert json.loads(wire.apply(srv6(END, *many)).stdout) == {"entries-written": 2, "links-changed": 0}


def test_counters_survive_tables_that_grow_and_shrink(wire):
    for count, size in enumerate([0, 20000, 0], 1):
        wire.apply(srv6(END, *[sid(0x100 + i, "End") for i in range(size)]))
        check_end(wire)
        assert wire.node.data("show", "sids")[0]["packets"] == count


def test_an_invalid_config_changes_nothing(wire):
    wire.apply(FULL)
    before = wire.node.data("export")
    assert wire.node.apply(srv6(sid(0x10000, "End")), check=False).returncode == 3
    assert wire.node.data("export") == before
    check_end(wire)


def test_a_failed_attach_leaves_the_previous_config(wire):
    wire.apply(FULL)
    before = wire.node.data("export")
    wire.node.ip("link add br0 type bridge")
    failed = wire.node.apply(srv6() | {"dataplane": {"interface": [{"name": "br0", "mode": "xdp"}]}}, check=False)
    assert failed.returncode == 4 and "br0" in failed.stderr
    assert wire.node.data("export") == before
    assert not (wire.node.state_dir / "bpf/links" / f"tcx-{wire.node.link('br0')['ifindex']}").exists()
    check_end(wire)


def test_reset_with_the_daemon_dead_leaves_nothing(wire):
    wire.answer_for_neighbours()
    daemon = wire.node.start_daemon()
    wire.apply(FULL)
    daemon.kill()
    daemon.wait()
    check_end(wire)
    with wire.far.entered():
        ping = os.popen("ping -q -c 50 -i 0.01 -w 10 10.0.0.1")
    wire.node.ctl("reset", "--yes")
    assert "50 packets transmitted, 50 received" in ping.read()
    assert not any("xdp" in wire.node.link(port) for port in PORTS)
    assert os.listdir(wire.node.state_dir) == []
    assert "srv6ctl" not in wire.node.run("ip", "link").stdout
    assert not any("iif lo" in wire.node.run("ip", family, "rule").stdout for family in ("-4", "-6"))
    assert "east" in [port for port, frame in wire.exchange("west", routed(PATH, 0, customer(4))) if frame[57] == 1]


def test_the_daemon_restores_the_config_when_the_pins_are_gone(wire):
    wire.apply(FULL)
    run("umount", wire.node.state_dir / "bpf")
    assert "not in the kernel" in wire.node.ctl("status").stderr
    wire.receive(0, quiet=0.3)  # the kernel frees unpinned links in the background
    wire.node.start_daemon()
    check_end(wire)


def test_a_foreign_xdp_program_is_never_replaced(lab):
    wire = Wire(lab, "xdp")
    foreign = [SRV6CTL, "--netns", wire.node.name, "--state-dir", lab.folder / "foreign"]
    lab.callback(run, *foreign, "reset", "--yes")
    run(*foreign, "apply", "-f", "-", input="dataplane: {interface: [{name: west, mode: xdp}]}")
    program = wire.node.link("west")["xdp"]["prog"]["id"]
    refused = wire.node.apply(wire.with_ports(FULL), check=False)
    assert refused.returncode == 4 and f"(id {program})" in refused.stderr
    wire.node.apply(FULL | {"dataplane": {"interface": ["west"]}})
    check_end(wire)
    wire.node.ctl("reset", "--yes")
    assert wire.node.link("west")["xdp"]["prog"]["id"] == program


def test_other_tc_programs_see_their_traffic_and_survive(wire, lab):
    """The other program is a second instance's, behind ours on the same port."""
    wire.apply(srv6(END))
    foreign = [SRV6CTL, "--netns", wire.node.name, "--state-dir", lab.folder / "foreign"]
    lab.callback(run, *foreign, "reset", "--yes")
    run(*foreign, "apply", "-f", "-", input=json.dumps(
        srv6(locators=[locator(END, address="5f00:1:b::")]) | {"dataplane": {"interface": [{"name": "west", "mode": "tc"}]}}))
    theirs = ["5f00:1:b:1::", remote(1)]
    for change in (lambda: None, lambda: wire.apply(srv6(END, END_X)), lambda: wire.node.ctl("reset", "--yes")):
        change()
        wire.expect("west", routed(theirs, 0, customer(4)), "east", routed(theirs, 1, customer(4), hlim=59))


def test_missing_sysctls_are_named(node):
    config = FULL | {"dataplane": {"interface": ["west"]}}
    node.sysctl({"ipv4/ip_forward": 0, "ipv6/conf/all/forwarding": 0})
    refused = node.apply(config, check=False)
    assert refused.returncode == 4
    assert "net.ipv6.conf.all.forwarding=1" in refused.stderr and "net.ipv4.ip_forward=1" in refused.stderr
    assert os.listdir(node.state_dir) == []


def test_missing_privileges_are_named(node):
    refused = node.run("setpriv", "--bounding-set=-all", SRV6CTL, "--state-dir", node.state_dir, "apply", "-f", "-",
                       input=json.dumps(FULL), check=False)
    assert refused.returncode == 4 and "CAP_BPF" in refused.stderr


def test_a_state_folder_serves_one_namespace_and_one_daemon(node, lab):
    node.apply(FULL)
    other = run(SRV6CTL, "--netns", lab.namespace("other").name, "--state-dir", node.state_dir, "apply", "-f", "-",
                input="{}", check=False)
    assert other.returncode == 4 and "another network namespace" in other.stderr
    node.start_daemon()
    assert run(SRV6D, *node.options, check=False).returncode == 4


def test_pins_that_will_not_last_are_warned_of(node):
    done = run("ip", "netns", "exec", node.name, SRV6CTL, "--state-dir", node.state_dir, "apply", "-f", "-", input="{}")
    assert "private mount namespace" in done.stderr
