# SPDX-License-Identifier: Apache-2.0
"""Failover needs no new tables. Here the daemon cannot make any, since another writer has the store's lock."""
import signal

import pytest

from support.configs import instance, locator, path, service, services, sid, srv6, static_service, steer_customers
from support.lab import wait_until
from support.packets import customer, local, remote, routed
from support.route_copy import await_copy
from support.wire import Wire, far_address, far_mac

PORT_OF_LIST = {1: "east", 2: "out", 3: "back"}
TO_SERVICE = routed([local(0xad), remote(1)], 0, customer(4))


def ports(wire, port, packets):
    for packet in packets:
        wire.send(port, packet)
    return [where for where, _ in wire.receive(len(packets), patience=0.2)]


def settles_on(wire, port, packet, expected):
    wait_until(lambda: ports(wire, port, [packet]) == [expected])


def route_lists(wire):
    for number, port in PORT_OF_LIST.items():
        wire.node.ip(f"route add {remote(number)}/64 via {far_address(port)}")
    wire.node.ip("route replace unreachable 5f00::/16")


def ranked_lists():
    return steer_customers(*[{"segments": [remote(number)], "preference": 300 - number} for number in (2, 3, 1)])


@pytest.mark.parametrize("family", [4, 6])
def test_a_policy_goes_down_its_lists_and_back_up(wire, family):
    route_lists(wire)
    wire.apply(srv6() | ranked_lists())
    wire.use_copy()
    settles_on(wire, "cust", customer(family), "east")
    with wire.node.writers_locked_out():
        wire.node.ip(f"route delete {remote(1)}/64")
        settles_on(wire, "cust", customer(family), "out")
        wire.far.ip("link set out down")
        settles_on(wire, "cust", customer(family), "back")
        wire.node.ip(f"route add {remote(1)}/64 via {far_address('east')}")
        settles_on(wire, "cust", customer(family), "east")


def test_a_route_by_a_nexthop_object_is_followed(wire):
    route_lists(wire)
    wire.node.ip(f"nexthop add id 7 via {far_address('east')} dev east\nroute replace {remote(1)}/64 nhid 7")
    wire.node.sysctl({"ipv4/nexthop_compat_mode": 0})
    wire.apply(srv6() | ranked_lists())
    wire.use_copy()
    with wire.node.writers_locked_out():
        wire.node.ip("nexthop delete id 7")
        settles_on(wire, "cust", customer(4), "out")


def test_a_route_that_linux_hid_while_its_link_was_down_comes_back(wire):
    route_lists(wire)
    wire.node.sysctl({"ipv6/conf/all/ignore_routes_with_linkdown": 1, "ipv6/conf/east/ignore_routes_with_linkdown": 1})
    wire.far.ip("link set east down")
    wait_until(lambda: wire.node.link("east")["operstate"] != "UP")
    wire.apply(srv6() | ranked_lists())
    wire.use_copy()
    settles_on(wire, "cust", customer(4), "out")
    wire.far.ip("link set east up")
    wait_until(lambda: wire.node.link("east")["operstate"] == "UP")
    wire.node.ip(f"neighbour replace {far_address('east')} lladdr {far_mac('east')} dev east")
    settles_on(wire, "cust", customer(4), "east")


def test_a_failure_whose_end_the_kernel_did_not_report_does_not_last(lab):
    wire = Wire(lab, "tc")
    wire.apply(srv6() | services(service(on_failure="bypass")))
    daemon = wire.node.start_daemon()
    daemon.send_signal(signal.SIGSTOP)
    wire.node.ip("link set out down\n" + "".join(f"route add blackhole 11.0.{n >> 8}.{n & 255}\n" for n in range(40_000))
                 + "link set out up")
    wait_until(lambda: wire.node.link("out")["operstate"] == "UP")
    daemon.send_signal(signal.SIGCONT)
    await_copy(wire.node)
    settles_on(wire, "west", TO_SERVICE, "out")
    assert outages(wire.node) == 0


def test_only_the_flows_of_the_failed_list_move(wire):
    route_lists(wire)
    wire.apply(srv6() | steer_customers([remote(1)], [remote(2)], [remote(3)]))
    wire.use_copy()
    flows = [customer(4, sport=1000 + n) for n in range(60)]
    before = ports(wire, "cust", flows)
    with wire.node.writers_locked_out():
        wire.node.ip(f"route delete {remote(1)}/64")
        wait_until(lambda: len(ports(wire, "cust", flows)) == len(flows))
        after = ports(wire, "cust", flows)
    assert before.count("east") > 0 and "east" not in after and after.count("back") == before.count("back")


def test_a_sids_routed_path_has_its_backup(wire):
    route_lists(wire)
    paths = [{"next-hop": remote(1), "backup-path-index": 2}, path("cust", role="BACKUP")]
    wire.apply(srv6(sid(2, "End.X", paths={"path": paths})))
    wire.use_copy()
    packet = routed([local(2), remote(9)], 0, customer(4))
    settles_on(wire, "west", packet, "east")
    with wire.node.writers_locked_out():
        wire.node.ip(f"route delete {remote(1)}/64")
        settles_on(wire, "west", packet, "cust")


@pytest.mark.parametrize("program", [
    service(on_failure="bypass"), service(behaviour="Masquerading-proxy", on_failure="bypass"),
    service(behaviour="sr-aware", on_failure="bypass"), static_service([remote(5)], on_failure="bypass")],
    ids=["End.AD", "End.AM", "End.AN", "End.AS"])
@pytest.mark.parametrize("flavor", [None, "next"])
def test_a_service_is_bypassed_as_the_new_tables_will(wire, program, flavor):
    wire.apply(srv6(locators=[locator(csid_flavor=flavor)]) | services(program))
    wire.use_copy()
    settles_on(wire, "west", TO_SERVICE, "out")
    with wire.node.writers_locked_out():
        wire.far.ip("link set out down")
        settles_on(wire, "west", TO_SERVICE, "east")
        at_once = wire.exchange("west", TO_SERVICE)
    wait_until(lambda: outages(wire.node) == 0)
    assert wire.exchange("west", TO_SERVICE) == at_once


def outages(node):
    [entry] = node.map_entries("programs/*/outages")
    return entry["value"][".data.outages"][0]["outages"]["count"]


def test_an_instance_is_left_out(wire):
    wire.apply(srv6() | services(service(instance=[instance(2, "cust", "cust", next_hop=far_mac("cust"))])))
    wire.use_copy()
    flows = [routed([local(0xad), remote(1)], 0, customer(4, sport=1000 + n)) for n in range(40)]
    assert set(ports(wire, "west", flows)) == {"out", "cust"}
    with wire.node.writers_locked_out():
        wire.far.ip("link set back down")
        wait_until(lambda: ports(wire, "west", flows) == ["cust"] * len(flows))


def answer_pings(wire, answers):
    wire.far.sysctl({"ipv6/icmp/echo_ignore_all": int(not answers)})


def test_a_probes_verdict_acts_at_once_and_outlives_the_daemon(lab):
    wire = Wire(lab, "tc")
    wire.answer_for_neighbours()
    wire.sockets.pop("out").close()
    daemon = wire.node.start_daemon()
    wire.apply(srv6() | services(service(next_hop=None, next_hop_address=[far_address("out")], inner_packet_type="IPv4",
                                         liveness_probe={"interval": 300}, on_failure="bypass")))
    with wire.node.writers_locked_out():
        answer_pings(wire, False)
        settles_on(wire, "west", TO_SERVICE, "east")
    wait_until(lambda: outages(wire.node) == 0)
    daemon.kill()
    daemon.wait()
    assert wire.node.data("status")["drift"] == {"repairs": 0}

    wire.node.start_daemon()
    assert ports(wire, "west", [TO_SERVICE]) == ["east"]
    assert wire.node.data("show", "instances")[0]["status"] == "not-answering"
    answer_pings(wire, True)
    wait_until(lambda: ports(wire, "west", [TO_SERVICE]) == [])
