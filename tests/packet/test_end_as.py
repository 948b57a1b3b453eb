# SPDX-License-Identifier: Apache-2.0
"""End.AS: draft-ietf-spring-sr-service-programming-12 6.1.2."""
import pytest

from support.configs import services, srv6, static_service
from support.packets import SOURCE, customer, encapsulated, frame, local, outer, remote, routed, srh, with_frame

CHAIN = [local(0xad), remote(1)]
CACHED = [remote(5), remote(6), remote(5)]


@pytest.mark.parametrize("family", [4, 6])
def test_ip_and_all_six_statistics(wire, family):
    wire.apply(srv6(hop_limit={"value": 33}) | services(static_service(CACHED, f"IPv{family}")))
    inner = customer(family)
    wire.expect("back", inner, "east", encapsulated(CACHED, customer(family, 49), hlim=33), any_label=True)
    arriving = [routed(CHAIN, 0, inner), routed(CHAIN[::-1], 1, inner, hlim=1), outer(CHAIN[0]) / inner]
    for packet in arriving:
        wire.expect("west", packet, "out", inner)
    assert wire.node.deferred() == 0
    wire.expect_drop("west", routed(CHAIN, 0, inner, hlim=1), "hop-limit", (3, 0, 0))
    wire.expect_drop("west", routed(CHAIN, 0, inner, srh_fields={"segleft": 3}), "bad-srh", (4, 0, 43))
    wire.expect_drop("back", customer(family, ttl=1), "hop-limit", (11 if family == 4 else 3, 0, 0))
    [program] = wire.node.state()["ietf-sr-service-programming:service-programming"]["service-program"]
    assert {name: int(value) for name, value in program["service-programming-info"]["statistics"].items()} == {
        "in-packet-count": 3, "in-bytes-count": sum(map(len, arriving)), "in-drop-packet-count": 2,
        "out-packet-count": 1, "out-bytes-count": len(inner), "out-drop-packet-count": 1}


def test_ethernet_with_a_source_of_its_own(wire):
    wire.apply(srv6() | services(static_service(CACHED[:1], "Ethernet", "2001:db8:5::5")))
    for headers in (outer(CHAIN[0]) / srh(CHAIN, 0), outer(CHAIN[0])):
        wire.expect("west", with_frame(headers, frame()), "out", frame())
    expected = with_frame(outer(CACHED[0], 64, "2001:db8:5::5") / srh(CACHED[:1], 0), frame(vlan=9))
    wire.expect("back", frame(vlan=9), "east", expected, any_label=True)


def test_another_inner_type_is_not_the_services(wire):
    wire.apply(srv6() | services(static_service(CACHED)))
    wire.expect("west", routed(CHAIN, 0, customer(6)), "east", routed(CHAIN, 1, customer(6), hlim=59))
    wire.expect_drop("west", outer(CHAIN[0]) / customer(6), "upper-layer", (4, 4, 40))
    wire.expect("back", customer(6), "west", customer(6, 49))


def test_each_family_has_a_program_on_one_interface(wire):
    wire.apply(srv6() | services(static_service([remote(4)]), static_service([remote(6)], "IPv6", name="six", function=6)))
    for family in (4, 6):
        wire.expect("back", customer(family), "east", encapsulated([remote(family)], customer(family, 49)), any_label=True)


def test_bypass(wire):
    wire.apply(srv6() | services(static_service(CACHED, admin="down", on_failure="bypass")))
    wire.expect("west", routed(CHAIN, 0, customer(4)), "east", routed(CHAIN, 1, customer(4), hlim=59))
    for port, packet in [("west", outer(CHAIN[0]) / customer(4)), ("back", customer(4))]:
        wire.expect(port, packet, "east", routed(CACHED, 0, customer(4, 49), hlim=64, src=SOURCE), any_label=True)
    assert wire.node.statistics() == [0, 1, 0, 0, 2]
