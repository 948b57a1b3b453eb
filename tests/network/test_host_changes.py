# SPDX-License-Identifier: Apache-2.0
"""The kernel stays the router: forwarding follows its links, routes and neighbours."""
import pytest

from support.configs import END, END_DT46, END_X, service, services, srv6, steer_customers
from support.lab import wait_until
from support.packets import customer, encapsulated, local, outer, remote, routed
from support.wire import far_address

PATH = [local(1), remote(1)]
PACKET = routed(PATH, 0, customer(4))


def exit_port(wire, packet=PACKET, port="west"):
    return [where for where, _ in wire.exchange(port, packet, patience=0.1)]


@pytest.mark.parametrize("family", [4, 6])
def test_first_packet_to_an_unknown_neighbour_arrives(wire, family):
    wire.answer_for_neighbours()
    addresses = [far_address("out", 4), far_address("out")]
    wire.apply(srv6(END, END_X, END_DT46) | steer_customers([remote(1)])
               | services(service(next_hop=None, next_hop_address=addresses)))
    inner, forwarded = customer(family), customer(family, ttl=49)

    def sent_on(function):
        return routed([local(function), remote(1)], 0, inner), routed([local(function), remote(1)], 1, inner, hlim=59)

    for port, packet, expected, out_port in [
        ("west", *sent_on(1), "east"),
        ("west", *sent_on(2), "cust"),
        ("west", outer(local(0x46)) / inner, forwarded, "cust"),
        ("cust", inner, encapsulated([remote(1)], forwarded), "east"),
        ("west", sent_on(0xad)[0], inner, "out"),
        ("back", inner, routed([local(0xad), remote(1)], 1, forwarded, hlim=59), "east"),
    ]:
        wire.node.ip(f"neighbour flush dev {out_port}")
        wire.receive(0, quiet=0.6)  # until the cached next hop has expired
        wire.expect(port, packet, out_port, expected, any_label=out_port == "east")


def test_routes_are_followed_without_the_daemon(wire):
    wire.apply(srv6(END))
    assert exit_port(wire) == ["east"]
    wire.node.ip("route replace 5f00::/16 via 3fff:2::2")
    wire.receive(0, quiet=1.0)
    assert exit_port(wire) == ["cust"]


def test_the_daemon_invalidates_on_route_changes(wire):
    wire.apply(srv6(END))
    wire.node.start_daemon()
    for port in ("cust", "east") * 3:
        wire.node.ip(f"route replace 5f00::/16 via {far_address(port)}")
        wire.receive(0, quiet=0.1)
        assert exit_port(wire) == [port]


def test_links_that_are_down_come_and_go(wire):
    """The SID needs its ingress, and End.X its egress, by ifindex."""
    wire.node.ip("link set west down")
    wire.node.start_daemon()
    wire.apply(srv6(END_X))
    packet = routed([local(2), remote(1)], 0, customer(4))
    wire.node.ip("link set west up")
    wait_until(lambda: exit_port(wire, packet) == ["cust"])
    for port in ("west", "cust"):
        wire.node.ip(f"link delete {port}")
        wait_until(lambda: any(each["link"] == "missing" for each in wire.node.data("status")["interface"]))
        wire.add_port(port)
        wait_until(lambda: exit_port(wire, packet) == ["cust"])
    assert {each["mode"] for each in wire.node.data("status")["interface"]} == {wire.mode}


def test_a_veth_peer_that_stops_polling_still_gets_its_packets(wire):
    wire.apply(srv6(END))
    wire.node.start_daemon()
    assert exit_port(wire) == ["east"]
    wire.far.run("ethtool", "-K", "east", "gro", "off")
    wait_until(lambda: exit_port(wire) == ["east"])


def test_a_new_address_is_no_longer_steered(wire):
    wire.apply(srv6() | steer_customers([remote(1)]))
    wire.node.start_daemon()
    assert exit_port(wire, customer(4), "cust") == ["east"]
    wire.node.ip("address add 172.16.5.5/32 dev lo")
    wait_until(lambda: "east" not in exit_port(wire, customer(4), "cust"))


def test_a_neighbour_that_silently_changes_its_mac_is_found_again(wire):
    wire.answer_for_neighbours()
    wire.node.sysctl({"ipv6/neigh/east/base_reachable_time_ms": 300, "ipv6/neigh/east/delay_first_probe_time": 1,
                      "ipv6/neigh/east/retrans_time_ms": 100})
    wire.apply(srv6(END))
    assert exit_port(wire) == ["east"]
    wire.far.ip("link set east address 06:00:00:00:01:99")
    wait_until(lambda: [frame[5] for _, frame in wire.exchange("west", PACKET, patience=0.1)] == [0x99], seconds=8)
