# SPDX-License-Identifier: Apache-2.0
"""End.AM and End.AN: draft-ietf-spring-sr-service-programming-12 6.4 and 4.2."""
import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop, IPv6ExtHdrSegmentRoutingTLV

from support.configs import END_DT4, locator, service, services, srv6
from support.packets import REMOTE_SOURCE, customer, icmp_error, local, outer, payload, remote, routed, srh, with_dst
from support.wire import far_address

CHAIN = [local(0xad), remote(1), remote(2)]
DATAGRAM = UDP(sport=1, dport=2, chksum=0x1234) / payload(20)
FLAVORS = ["Masquerading-proxy", "Masquerading-NAT-proxy", "Masquerading-caching-proxy", "Masquerading-NAT-caching-proxy"]


def masquerading(flavor=FLAVORS[0], **fields):
    return service(behaviour=flavor, **fields)


def masqueraded(chain=CHAIN, inner=DATAGRAM, hlim=59, **fields):
    return with_dst(routed(chain, 1, inner, hlim=hlim, **fields), chain[-1])


@pytest.mark.parametrize("flavor", FLAVORS)
def test_round_trip(wire, flavor):
    wire.apply(srv6() | services(masquerading(flavor)))
    cases = [(CHAIN, DATAGRAM, {}), (CHAIN[:2], customer(4), {"fl": 99}), (CHAIN, customer(6), {"reduced": True})]
    for chain, inner, fields in cases:
        wire.expect("west", routed(chain, 0, inner, **fields), "out", masqueraded(chain, inner, **fields))
        wire.expect("back", masqueraded(chain, inner, 58, **fields), "east", routed(chain, 1, inner, hlim=57, **fields))
    assert wire.node.statistics() == [3, 3, 0, 0, 0] and wire.node.deferred() == 0

    kept = [*CHAIN[:2], remote(9)] if "NAT" in flavor else CHAIN
    wire.expect("back", with_dst(masqueraded(), remote(9)), "east", routed(kept, 1, DATAGRAM, hlim=58))


def test_errors(wire):
    wire.apply(srv6() | services(masquerading()))
    wire.expect_drop("west", routed(CHAIN, 0, DATAGRAM, hlim=1), "hop-limit", (3, 0, 0))
    wire.expect_drop("west", routed(CHAIN[::-1], 2, DATAGRAM), "upper-layer", (4, 4, 96))
    # These go to the source by its route, not back to the service.
    for packet, error in [(masqueraded(hlim=1), (3, 0, 0)), (masqueraded(srh_fields={"segleft": 3}), (4, 0, 43))]:
        [(port, sent)] = wire.exchange("back", packet)
        assert (port, sent) == ("west", wire.leaving("west", icmp_error(IPv6(sent[14:]).src, packet, *error)))
    assert wire.node.statistics() == [0, 0, 2, 2, 0]


def test_without_caching_other_packets_are_routed(wire):
    wire.apply(srv6() | services(masquerading()))
    for family in (4, 6):
        wire.expect("back", customer(family), "west", customer(family, 49))


@pytest.mark.parametrize("flavor", FLAVORS[2:])
def test_caching_gives_the_services_own_packets_the_srh(wire, flavor):
    wire.set_mtu(9000)
    wire.apply(srv6() | services(masquerading(flavor)))
    own = {"src": "2001:db8:5::5", "tc": 4, "fl": 77}
    wire.expect_drop("back", outer(CHAIN[2], **own) / DATAGRAM, "cache-empty")
    deep = [local(0xad)] + [remote(i) for i in range(15)]
    tlv = {"tag": 5, "tlv_objects": [IPv6ExtHdrSegmentRoutingTLV(type=200, len=6, value=b"abcdef")]}
    for chain, fields in [(CHAIN, {}), (deep, tlv)]:
        wire.expect("west", routed(chain, 0, customer(4), srh_fields=fields), "out",
                    masqueraded(chain, customer(4), srh_fields=fields))
        for inner in (DATAGRAM, DATAGRAM / payload(8000)):
            wire.expect("back", outer(chain[-1], 30, **own) / inner, "east",
                        routed(chain, 1, inner, srh_fields=fields, hlim=29, **own))
    wire.expect_drop("back", outer(CHAIN[2]) / IPv6ExtHdrHopByHop() / DATAGRAM, "headers-too-deep")
    [entry] = wire.node.data("show", "cache")
    assert (entry["source"], entry["segments"], entry["tag"]) == (REMOTE_SOURCE, deep, 5)


def test_programs_share_an_interface_and_keep_their_counts(wire):
    wire.apply(srv6(END_DT4) | services(masquerading(), masquerading(name="other", function=0xae)))
    for function in (0xad, 0xae, 0xae):
        chain = [local(function), remote(1), remote(2)]
        wire.expect("back", masqueraded(chain), "east", routed(chain, 1, DATAGRAM, hlim=58))
    wire.expect("back", masqueraded([local(0xad), local(4)], customer(4)), "cust", customer(4, 49))
    assert wire.node.statistics()[1] == wire.node.statistics("other")[1] == 2


def test_a_csid_container_waits_in_the_srh(wire):
    wire.apply(srv6(locators=[locator(address="5f00:bb:a::", csid_flavor="next")]) | services(masquerading(function=0xe0ad)))
    chain, rest = ["5f00:bb:a:e0ad:b:c::", remote(2)], ["5f00:bb:b:c::", remote(2)]
    hidden = with_dst(routed(rest, 0, DATAGRAM, hlim=59), remote(2))
    wire.expect("west", routed(chain, 0, DATAGRAM), "out", hidden)
    wire.expect("back", hidden, "east", routed(rest, 0, DATAGRAM, hlim=58))
    wire.expect("west", routed(chain[:1], 0, DATAGRAM), "out", routed(rest[:1], 0, DATAGRAM, hlim=59))
    for packet in (outer(chain[0]) / DATAGRAM, routed(chain, 0, DATAGRAM, reduced=True)):
        wire.expect_drop("west", packet, "no-srh")


def test_an_sr_aware_service_gets_the_packet_as_it_is(wire):
    wire.apply(srv6() | services(service(behaviour="sr-aware", next_hop=None, next_hop_address=[far_address("out")])))
    wire.expect("west", routed(CHAIN, 0, customer(4)), "out", routed(CHAIN, 0, customer(4), hlim=59))
    wire.expect("west", outer(CHAIN[0]) / srh(CHAIN[:1], 0) / DATAGRAM, "out", routed(CHAIN[:1], 0, DATAGRAM, hlim=59))
    wire.expect("back", routed(CHAIN, 1, customer(4)), "east", routed(CHAIN, 1, customer(4), hlim=59))
    wire.expect("back", outer(remote(2)) / customer(4), "east", outer(remote(2), 59) / customer(4))
    wire.expect("back", customer(6), "west", customer(6, 49))
    wire.expect_drop("west", routed(CHAIN, 0, customer(4), hlim=1), "hop-limit", (3, 0, 0))
    assert wire.node.statistics() == [2, 2, 1, 0, 0]
