# SPDX-License-Identifier: Apache-2.0
"""Interfaces and addresses that come and go while the daemon works."""
import json
import subprocess
import time

import pytest

from support.configs import END, sid, srv6
from support.lab import wait_until
from support.packets import customer, local, remote, routed
from support.restconf import SR, curl
from support.wire import Wire

PATH = [local(1), remote(1)]


def check_end(wire):
    wire.expect("west", routed(PATH, 0, customer(4)), "east", routed(PATH, 1, customer(4), hlim=59))


def in_background(node, commands):
    batch = node.lab.folder / "batch"
    batch.write_text(commands)
    process = subprocess.Popen(["ip", "-n", node.name, "-force", "-batch", batch])
    node.lab.callback(process.wait)
    node.lab.callback(process.kill)
    return process


def pods(wire, count):
    return "".join(f"link add pod{n} up type veth peer pod{n} netns {wire.far.name}\n" for n in range(count))


def last_change(node):
    return curl(node, f"{SR}/srv6ctl:status/last-change").json()["srv6ctl:last-change"]


def test_what_the_config_does_not_concern_makes_no_tables(lab):
    """Each install sets the last change anew, and one that finds nothing to do sets it to zero."""
    wire = Wire(lab, "tc")
    wire.node.start_daemon("--audit-interval", "0")
    for function in (2, 3):
        time.sleep(1.5)  # for the events that a new link brings
        wire.apply(srv6(END, sid(function, "End")))
    applied = last_change(wire.node)
    assert int(applied["entries-written"]) > 0
    wire.node.ip(pods(wire, 5) + "route add 2001:db8:77::/48 dev pod1\nroute add 192.0.2.0/24 dev pod2\n"
                 "link set pod3 mtu 1400\nlink delete pod4")
    wire.far.ip("link set pod1 up")
    time.sleep(1)
    assert last_change(wire.node) == applied
    wire.node.ip("address add 192.0.2.1/32 dev pod0")
    wait_until(lambda: last_change(wire.node) != applied)


@pytest.mark.parametrize("reference, command", [
    ("pod*", ""), ("alias:uplink", "link set pod0 alias uplink"), ("long-name", "link property add dev pod0 altname long-name")])
def test_a_link_that_the_config_names_is_picked_up(lab, reference, command):
    wire = Wire(lab, "tc")
    wire.node.start_daemon("--audit-interval", "0")
    wire.node.apply(srv6(END) | {"dataplane": {"interface": [reference]}})
    wire.node.ip(pods(wire, 1) + command)
    wait_until(lambda: [(each["name"], each["mode"]) for each in wire.node.data("status")["interface"]
                        if each["link"] != "missing"] == [("pod0", "tc")])


def test_dumps_that_are_always_interrupted(lab):
    wire = Wire(lab, "tc")
    addresses = [f"10.96.{n // 200}.{n % 200 + 1}" for n in range(2000)]
    wire.node.ip("link add many type bridge\n" + "".join(f"address add {each}/32 dev many\n" for each in addresses))
    churn = in_background(wire.node, "address add 10.97.0.1/32 dev many\naddress delete 10.97.0.1/32 dev many\n" * 200_000)
    wire.apply(srv6(END))
    wire.use_copy()
    for _ in range(3):
        wire.node.ctl("metrics")
    assert churn.poll() is None
    check_end(wire)


def test_interfaces_that_go_in_mid_apply_are_just_missing(wire):
    wire.node.ip(pods(wire, 60))
    config = {"dataplane": {"interface": [{"name": name, "mode": wire.mode} for name in ("west", "pod*")]}}
    wire.node.apply(config | srv6(END))
    going = in_background(wire.node, "".join(f"link delete pod{n}\n" for n in range(60)))
    while True:
        for count in (5000, 1):  # each loads new programs, and so moves every link
            wire.node.apply(config | srv6(*[sid(n + 1, "End") for n in range(count)]))
        if going.poll() is not None:
            break
    check_end(wire)


def test_an_interface_that_takes_the_place_of_one_that_moved(wire):
    wire.apply(srv6(END))
    index = wire.node.link("west")["ifindex"]
    wire.far.ip("link set west down\nlink set west name old")
    wire.node.ip(f"link set west netns {wire.node.lab.namespace('away').name}")
    wire.plug = lambda port: Wire.plug(wire, port, f"index {index}")
    wire.add_port("west")
    assert json.loads(wire.apply(srv6(END)).stdout)["links-changed"] > 0
    assert ("xdp" in wire.node.link("west")) == (wire.mode == "xdp")
    check_end(wire)
