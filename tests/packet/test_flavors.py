# SPDX-License-Identifier: Apache-2.0
"""End, End.X and End.T with PSP, USP and USD (RFC 8986 4.16), End.DX*, and binding SIDs."""
import itertools

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, PadN

from support.configs import END, path, policy, sid, srv6, steering
from support.packets import SOURCE, customer, encapsulated, local, outer, remote, routed, srh
from support.wire import TABLE

FLAVOR_SETS = [flavors for count in range(4) for flavors in itertools.combinations(["PSP", "USP", "USD"], count)]
PARAMETERS = {"End": {}, "End.X": {"paths": {"path": [path("out")]}}, "End.T": {"lookup_table_ipv6": TABLE}}
INNER = customer(4)


def flavored(function, behavior, flavors):
    name = "_".join([behavior, *flavors])
    return sid(function, name, name.lower().replace(".", "-"), **PARAMETERS[behavior])


@pytest.mark.parametrize("behavior, segment_port, inner_port",
                         [("End", "east", "west"), ("End.X", "out", "out"), ("End.T", "back", "cust")])
def test_every_combination(wire, behavior, segment_port, inner_port):
    wire.node.ip(f"route add 5f00::/16 via 3fff:4::2 table {TABLE}")
    wire.apply(srv6(*[flavored(n, behavior, flavors) for n, flavors in enumerate(FLAVOR_SETS, 1)]))
    for n, flavors in enumerate(FLAVOR_SETS, 1):
        early = [local(n), remote(1), remote(2)]
        wire.expect("west", routed(early, 0, INNER), segment_port, routed(early, 1, INNER, hlim=59))

        penultimate = [remote(9), local(n), remote(1)]
        expected = outer(remote(1), 59) / INNER if "PSP" in flavors else routed(penultimate, 2, INNER, hlim=59)
        wire.expect("west", routed(penultimate, 1, INNER), segment_port, expected)

        for family in (4, 6):
            last, bare = routed([remote(9), local(n)], 1, customer(family)), outer(local(n)) / customer(family)
            if "USD" in flavors:
                wire.expect("west", last, inner_port, customer(family, ttl=49))
                wire.expect("west", bare, inner_port, customer(family, ttl=49))
            elif "USP" in flavors:
                wire.expect_drop("west", last, "upper-layer", (4, 4, 40), quoted=bare)
            else:
                wire.expect_drop("west", last, "upper-layer", (4, 4, 80))


def test_usp_exposes_a_second_srh(wire):
    wire.apply(srv6(END, sid(2, "End_USP")))
    for function in (1, 2):
        used, second = srh([remote(9), local(function)], 1), [local(function), remote(1)]
        kept = outer(remote(1), 59) / used if function == 1 else outer(remote(1), 59)
        wire.expect("west", outer(local(function)) / used / srh(second, 0) / INNER, "east", kept / srh(second, 1) / INNER)


def test_extension_headers_around_the_srh(wire):
    wire.apply(srv6(END, sid(2, "End_PSP")))
    before = IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt(options=[PadN(optdata=bytes(20))])
    for after in (IPv6ExtHdrDestOpt() / INNER, IPv6ExtHdrFragment(offset=9, m=1, id=7) / UDP(chksum=1)):
        plain, popping = [local(1), remote(1)], [local(2), remote(1)]
        wire.expect("west", outer(local(1)) / before / srh(plain, 0) / after,
                    "east", outer(remote(1), 59) / before / srh(plain, 1) / after)
        wire.expect("west", outer(local(2)) / before / srh(popping, 0) / after,
                    "east", outer(remote(1), 59) / before / after)
    assert wire.node.deferred() == 0


def test_psp_on_jumbo_frames_and_the_deepest_list(wire):
    wire.set_mtu(9000)
    wire.apply(srv6(sid(1, "End_PSP")))
    for segments, inner in [([local(1), remote(1)], customer(4, size=8872)),
                            ([remote(2)] * 125 + [local(1), remote(1)], INNER)]:
        wire.expect("west", routed(segments, len(segments) - 2, inner), "east", outer(remote(1), 59) / inner)


def test_cross_connects(wire):
    wire.apply(srv6(sid(4, "End.DX4", paths={"path": [path("out", 4)]}), sid(6, "End.DX6", paths={"path": [path("out")]}),
                    sid(7, "End.DX4", paths={"path": [{"interface": "out"}]})))
    for family in (4, 6):
        for packet in (routed([remote(1), local(family)], 1, customer(family)), outer(local(family)) / customer(family)):
            wire.expect("west", packet, "out", customer(family, ttl=49))
        wire.expect_drop("west", outer(local(family)) / customer(10 - family), "upper-layer", (4, 4, 40))
    wire.expect("west", outer(local(7)) / customer(4, dst="10.0.3.2"), "out", customer(4, 49, dst="10.0.3.2"))


def sid_list(*segments):
    return {"out-sid": list(segments)}


@pytest.mark.parametrize("behavior", ["End.B6.Encaps", "End.B6.Encaps.Red"])
def test_binding_sids(wire, behavior):
    reduced, source = behavior.endswith("Red"), "2001:db8:f::b6"
    lists = {1: [remote(5)], 2: [remote(5), remote(6)], 3: [remote(i) for i in range(16)], 4: [remote(7)] * 2}
    bound = {"container": "end-b6-encaps", "policy_name": "p", "source_address": source}
    sids = [sid(n, behavior, **bound, paths={"path": [{"sid-list": sid_list(*lists[n])}]}) for n in (1, 2, 3)]
    wire.apply(srv6(*sids, sid(4, behavior, **bound)) | steering([policy(
        "p", lists[4], behavior=behavior.replace("End.B6", "H"), binding_sid={"locator": "main", "function": 5})], []))
    for function, segments in {**lists, 5: lists[4]}.items():
        original = [local(function), remote(1)]
        expected = encapsulated(segments, routed(original, 1, INNER, hlim=59), reduced)
        expected.src = SOURCE if function == 5 else source
        wire.expect("west", routed(original, 0, INNER), "east", expected, any_label=True)
    assert wire.node.deferred() == (wire.mode == "xdp")
    assert wire.node.data("show", "policies")[0]["packets"] == 2
    assert wire.node.show("sids", "sid")[local(5)]["owner"] == "sr-policy"


def test_a_paths_own_table_and_segments(wire):
    wire.apply(srv6(sid(1, "End.X", paths={"path": [{"next-hop": "2001:db8:16::1", "table": TABLE}]}),
                    sid(2, "End.X_PSP", "end-x_psp", paths={"path": [path("out", sid_list=sid_list(remote(5)))]}),
                    sid(4, "End.DX4", paths={"path": [{"sid-list": sid_list(remote(5), remote(6))}]})))
    wire.expect("west", routed([local(1), remote(1)], 0, INNER), "cust", routed([local(1), remote(1)], 1, INNER, hlim=59))
    wire.expect("west", routed([local(2), remote(1)], 0, INNER),
                "out", encapsulated([remote(5)], outer(remote(1), 59) / INNER), any_label=True)
    wire.expect("west", outer(local(4)) / INNER,
                "east", encapsulated([remote(5), remote(6)], customer(4, ttl=49)), any_label=True)
