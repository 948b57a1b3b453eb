# SPDX-License-Identifier: Apache-2.0
"""End.AD: draft-ietf-spring-sr-service-programming-12 6.2.2."""
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrSegmentRoutingTLV
from scapy.layers.l2 import ARP

from support.configs import END, service, services, srv6
from support.packets import REMOTE_SOURCE, customer, frame, local, outer, remote, routed, srh, with_frame
from support.wire import far_address, near_mac, without_label

CONFIG = srv6() | services(service())
CHAIN = [local(0xad), remote(1), remote(2)]


def learn(wire, chain=CHAIN, family=4, **fields):
    wire.expect("west", routed(chain, 0, customer(family), **fields), "out", customer(family))


def check_return(wire, chain=CHAIN, family=4, size=37, **fields):
    expected = routed(chain, 1, customer(family, 29, size), hlim=59, **fields)
    wire.expect("back", customer(family, 30, size), "east", expected, any_label=True)


@pytest.mark.parametrize("family", [4, 6])
def test_round_trip_and_statistics(wire, family):
    wire.set_mtu(9000)
    wire.apply(CONFIG)
    wire.expect_drop("back", customer(family), "cache-empty")
    learn(wire, family=family, fl=0x12345)
    check_return(wire, family=family)
    check_return(wire, family=family, size=8000)
    row = wire.node.show("services", "name")["fw"]
    assert [row[key] for key in ("status", "in-packets", "out-packets", "in-drops", "out-drops")] == ["up", 1, 2, 0, 1]
    assert wire.node.deferred() == 0


def test_each_family_keeps_its_chain(wire):
    wire.apply(CONFIG)
    other = [local(0xad), remote(6)]
    learn(wire)
    learn(wire, other, 6)
    check_return(wire)
    check_return(wire, other, 6)


def test_relearns_any_change(wire):
    wire.apply(CONFIG)
    for chain, fields in [(CHAIN, {}), (CHAIN[:2], {}), ([*CHAIN[:2], remote(3)], {}), (CHAIN, {"tc": 0x28}),
                          (CHAIN, {"src": "2001:db8:e::10"}), (CHAIN, {"srh_fields": {"tag": 7}})]:
        learn(wire, chain, **fields)
        check_return(wire, chain, **fields)


def test_deepest_encapsulation(wire):
    wire.apply(CONFIG)
    chain = [local(0xad)] + [remote(i) for i in range(15)]
    tlv = {"srh_fields": {"tlv_objects": [IPv6ExtHdrSegmentRoutingTLV(type=200, len=62, value=b"v" * 62)]}}
    learn(wire, chain, **tlv)
    check_return(wire, chain, **tlv)
    wire.expect_drop("west", routed(chain + [remote(99)], 0, customer(4), **tlv), "headers-too-deep")


def test_options_after_the_srh_are_cached(wire):
    wire.apply(CONFIG)
    wire.expect("west", outer(CHAIN[0]) / srh(CHAIN, 0) / IPv6ExtHdrDestOpt() / customer(4), "out", customer(4))
    expected = outer(CHAIN[1], 59) / srh(CHAIN, 1) / IPv6ExtHdrDestOpt() / customer(4, ttl=49)
    wire.expect("back", customer(4), "east", expected, any_label=True)


def test_other_payloads_go_on_as_for_end(wire):
    wire.apply(srv6() | services(service(inner_packet_type="IPv4")))
    for inner in (customer(6), UDP(sport=1, dport=2, chksum=1)):
        wire.expect("west", routed(CHAIN, 0, inner), "east", routed(CHAIN, 1, inner, hlim=59))
    assert wire.node.statistics() == [0, 0, 0, 0, 2]
    assert wire.node.show("sids", "sid")[CHAIN[0]]["packets"] == 2


def test_no_header_leads_around_the_service(wire):
    wire.apply(CONFIG)
    wire.expect("west", outer(CHAIN[0]) / srh(CHAIN, 0) / srh(CHAIN, 1) / customer(4), "out", customer(4))
    wire.expect_drop("west", outer(CHAIN[0]) / srh(CHAIN, 0) / IPv6ExtHdrFragment(m=1) / customer(4), "fragment")


def test_it_cannot_be_the_last_segment(wire):
    wire.apply(CONFIG)
    wire.expect_drop("west", routed([remote(1), CHAIN[0]], 1, customer(4)), "upper-layer", (4, 4, 80))
    assert wire.node.statistics() == [0, 0, 1, 0, 0]


def test_ethernet(wire):
    wire.show_tags_to_xdp()
    wire.apply(srv6() | services(service(inner_packet_type="Ethernet", next_hop=None)))
    wire.expect_drop("back", frame(), "cache-empty")
    for carried in (frame(), frame(vlan=7), frame(dst="ff:ff:ff:ff:ff:ff", inner=ARP())):
        wire.expect("west", with_frame(outer(CHAIN[0]) / srh(CHAIN, 0), carried), "out", carried)
        wire.expect("back", carried, "east", with_frame(outer(CHAIN[1], 59) / srh(CHAIN, 1), carried), any_label=True)
    [(port, _)] = wire.exchange("back", frame(dst=near_mac("back"), inner=IP(src="10.0.4.2", dst="10.0.4.1") / ICMP()))
    assert port == "back" and wire.node.statistics() == [3, 3, 0, 1, 0]


def test_hop_limit_margin(wire):
    wire.apply(srv6() | services(service(hop_limit_margin=3)))
    for arriving, cached in [(60, 59), (58, 59), (62, 59), (57, 56), (60, 59)]:
        learn(wire, hlim=arriving, fl=arriving)
        wire.expect("back", customer(4), "east", routed(CHAIN, 1, customer(4, 49), hlim=cached), any_label=True)


def test_one_interface_and_two_services_in_a_row(wire):
    wire.apply(srv6() | services(service(in_interface_name="out"), service(
        "second", 0xae, out_interface_name="back", next_hop=None, next_hop_address=[far_address("back")])))
    chain = [local(0xad), local(0xae), remote(1)]
    learn(wire, chain)
    wire.expect("out", customer(4), "back", customer(4, 49))
    wire.expect("back", customer(4, 49), "east", routed(chain, 2, customer(4, 48), hlim=58), any_label=True)
    assert wire.node.statistics() == wire.node.statistics("second") == [1, 1, 0, 0, 0]


def test_show_and_clear_cache(wire):
    wire.apply(srv6() | services(service(), service("idle", 1, in_interface_name="cust")))
    tlv = IPv6ExtHdrSegmentRoutingTLV(type=200, len=6, value=b"abcdef")
    for words in (["fw"], []):
        learn(wire, tc=0x28, srh_fields={"tag": 7, "tlv_objects": [tlv]})
        wire.node.ctl("clear", "cache", "idle")
        assert wire.node.data("show", "cache") == [{
            "service": "fw", "entry": 1, "inner": "IPv4", "flows": None, "source": REMOTE_SOURCE, "destination": CHAIN[1],
            "hop-limit": 59, "class": 0x28, "left": 1, "tag": 7, "segments": CHAIN, "tlvs": ["200=61:62:63:64:65:66"]}]
        wire.exchange("back", customer(4))
        wire.node.ctl("clear", "cache", *words)
        assert wire.node.data("show", "cache") == []
        wire.expect_drop("back", customer(4), "cache-empty")
    refused = wire.node.ctl("clear", "cache", "nobody", check=False)
    assert refused.returncode == 2 and "'nobody'" in refused.stderr


def test_next_hop_by_address(wire):
    wire.apply(srv6() | services(service(next_hop=None, next_hop_address=[far_address("out", 4), far_address("out")])))
    learn(wire, family=4)
    learn(wire, family=6)


def test_the_nodes_own_traffic_goes_to_the_kernel(wire):
    wire.apply(CONFIG)
    learn(wire)
    [(port, reply)] = wire.exchange("back", IP(src="10.0.4.2", dst="10.0.1.1") / ICMP())
    assert (port, IP(reply[14:])[ICMP].type) == ("back", 0)


def test_admin_down_drops_both_ways(wire):
    wire.apply(srv6() | services(service(admin="down")))
    wire.expect_drop("west", routed(CHAIN, 0, customer(4)), "service-down")
    wire.expect_drop("back", customer(4), "service-down")
    assert wire.node.data("show", "services")[0]["status"] == "admin-forced-down"


def test_cache_outlives_other_changes_but_not_its_service(wire):
    wire.apply(CONFIG)
    learn(wire)
    many = [service(f"s{i}", 0x100 + i, in_interface_name=f"absent{i}") for i in range(200)]
    wire.apply(srv6(END) | services(*many, service()))
    check_return(wire)
    for name in ("first", "second", "third"):
        wire.apply(srv6() | services(service(name)))
        wire.expect_drop("back", customer(4), "cache-empty")
        learn(wire)
        check_return(wire)


def test_no_torn_header_while_two_cpus_change_the_chain(wire):
    wire.apply(CONFIG)
    chains = [[local(0xad)] + [remote(n)] * n for n in (3, 9)]
    whole = {wire.leaving("east", routed(chain, 1, customer(4, ttl=49), hlim=59)) for chain in chains}
    learn(wire, chains[0])
    wire.sockets.pop("out").close()
    returning = wire.arriving("back", customer(4))
    cpus, rounds = sorted(os.sched_getaffinity(0)), 4000

    def hammer(n):
        os.sched_setaffinity(0, {cpus[n % len(cpus)]})
        arriving = wire.arriving("west", routed(chains[n], 0, customer(4)))
        for _ in range(rounds):
            wire.send("west", arriving)
            wire.send("back", returning)

    with ThreadPoolExecutor() as threads:
        list(threads.map(hammer, range(2)))
    returned = [without_label(data) for _, data in wire.receive(rounds, quiet=0.2)]
    assert set(returned) == whole
    assert wire.node.drops() == {}
