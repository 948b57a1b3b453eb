# SPDX-License-Identifier: Apache-2.0
"""Backup paths and the fall-back of policies (RFC 9256), which the daemon acts on."""
import signal

import pytest

from support.configs import locator, path, service, services, sid, srv6, steer_customers
from support.lab import wait_until
from support.packets import customer, local, remote, routed

FLOWS = 120


def end_x(*paths, **fields):
    return srv6(sid(2, "End.X", paths={"path": list(paths)}, **fields))


def ports_by_flow(wire):
    template = wire.arriving("west", routed([local(2), remote(1)], 0, customer(4)))
    for flow in range(FLOWS):
        wire.send("west", template[:17] + bytes([flow]) + template[18:])
    return {frame[17]: port for port, frame in wire.receive(FLOWS, patience=0.2)}


def settles_on(wire, expected):
    wait_until(lambda: ports_by_flow(wire) == expected)


def everything_on(port):
    return dict.fromkeys(range(FLOWS), port)


def test_a_backup_takes_only_its_primarys_flows_and_gives_them_back(wire):
    wire.node.start_daemon()
    wire.apply(end_x(path("cust", backup_path_index=3), path("out"), path("back", role="BACKUP")))
    before = ports_by_flow(wire)
    assert set(before.values()) == {"cust", "out"}
    wire.far.ip("link set cust down")
    settles_on(wire, {flow: "back" if port == "cust" else port for flow, port in before.items()})
    wait_until(lambda: "(idle)" in wire.node.data("show", "sids")[0]["to"][0])
    wire.far.ip("link set cust up")
    settles_on(wire, before)


def test_failover_does_not_wait_for_new_tables(wire):
    """With the store locked, the daemon cannot commit."""
    wire.node.start_daemon()
    wire.apply(end_x(path("cust"), path("back", role="BACKUP")))
    with wire.node.writers_locked_out():
        wire.far.ip("link set cust down")
        settles_on(wire, everything_on("back"))


def test_a_protected_sid_falls_back_on_the_route(wire):
    wire.node.start_daemon()
    wire.far.ip("link set cust down")
    wire.apply(end_x(path("cust")))
    assert ports_by_flow(wire) == {}
    wire.apply(end_x(path("cust"), protected=True))
    settles_on(wire, everything_on("east"))


def test_a_killed_daemons_word_on_a_link_does_not_outlast_the_next_apply(wire):
    daemon = wire.node.start_daemon()
    wire.apply(config := end_x(path("cust"), path("back", role="BACKUP")))
    wire.far.ip("link set cust down")
    settles_on(wire, everything_on("back"))
    daemon.send_signal(signal.SIGKILL)
    daemon.wait()
    wire.far.ip("link set cust up")
    wire.apply(config)
    settles_on(wire, everything_on("cust"))


def first_segments(wire):
    return [(port, frame[43] if frame[12] == 0x86 else None) for port, frame in wire.exchange("cust", customer(4), patience=0.1)]


@pytest.mark.parametrize("on_failure, last_resort", [("drop", [("cust", None)]), ("native", [("west", None)])])
def test_a_policy_falls_back_list_by_list(wire, on_failure, last_resort):
    """A drop for an unreachable route sends an ICMP error back."""
    wire.node.ip(f"route add {remote(2)}/128 via 3fff:3::2")
    wire.node.start_daemon()
    wire.apply(srv6() | steer_customers({"segments": [remote(1)], "preference": 200}, [remote(2)], on_failure=on_failure))
    assert first_segments(wire) == [("east", 1)]
    wire.node.ip(f"route add unreachable {remote(1)}/128")
    wait_until(lambda: first_segments(wire) == [("out", 2)])
    wire.far.ip("link set out down")
    wait_until(lambda: not any(row["active"] for row in wire.node.data("show", "policies")))
    wait_until(lambda: first_segments(wire) == last_resort)
    wire.node.ip(f"route delete unreachable {remote(1)}/128")
    wait_until(lambda: first_segments(wire) == [("east", 1)])


def test_notifications(node):
    assert node.ctl("monitor", check=False).returncode == 4
    node.start_daemon()
    next_notification = node.monitor()
    node.apply(srv6())
    assert next_notification() == ("srv6-locator-status-event", {"operational-status": "up", "locator": "main"})
    node.apply(srv6(sid(0xad, "End")) | services(service()))
    assert next_notification() == ("srv6-sid-collision-event", {
        "sid": f"{local(0xad)}/128", "existing": {"end-behavior-type": "ietf-srv6-types:End"},
        "requested": {"end-behavior-type": "ietf-srv6-types:End.AD"}})
    assert next_notification()[1]["oper-status"].endswith(":sid-allocation-conflict")
    [entry] = node.state()["ietf-srv6-base:srv6"]["local-sids"]["local-sid"]
    assert [(owner["instance"], owner["is-winner"]) for owner in entry["owner"]] == [("config", True), ("fw", False)]
    node.apply(srv6(locators=[locator(enable=False)]))
    assert next_notification() == ("srv6-locator-status-event", {"operational-status": "down", "locator": "main"})


def test_enable_and_address_conflicts(wire):
    packet = routed([local(2), remote(1)], 0, customer(4))
    enabled = end_x(path("cust"))
    for config in ({"srv6": enabled["srv6"] | {"enable": False}},
                   srv6(locators=[enabled["srv6"]["locators"]["locator"][0] | {"enable": False, "algorithm": 128}])):
        wire.apply(config)
        wire.expect("west", packet, "east", routed([local(2), remote(1)], 0, customer(4), hlim=59))
        assert wire.node.data("show", "locators")[0]["status"] == "down"
        assert not wire.node.data("show", "sids")[0]["installed"]
    assert wire.node.data("show", "locators")[0]["algorithm"] == 128
    for address, conflicts in [("5f00:1:a::1/128 dev lo", False), (f"{local(2)}/128 dev lo", True),
                               ("5f00:1:a:7::1/64 dev out", True)]:
        wire.node.ip(f"address add {address}")
        assert wire.node.data("show", "locators")[0]["address-conflict"] == conflicts
        wire.node.ip(f"address delete {address}")
