# SPDX-License-Identifier: Apache-2.0
"""The usual packets, which take the express way while the copy of the routes is live."""
import errno

import pytest
from scapy.layers.inet6 import IPv6ExtHdrDestOpt

from support.configs import END, END_DT46, locator, policy, service, services, sid, srv6, steering
from support.packets import customer, encapsulated, local, outer, remote, routed, srh
from support.probe import run_with_whole_checksum
from support.route_copy import asked, copying_wire
from support.wire import Wire, without_label

PATH, CHAIN = [remote(1), remote(2)], [local(0xad), remote(1), remote(2)]
STEERED = {4: "172.20.0.1", 6: "2001:db8:20::1"}
STEERED_WITHOUT_SRH = {4: "172.21.0.1", 6: "2001:db8:21::1"}
CONFIG = srv6(locators=[
    locator(END, sid(2, "End_PSP"), END_DT46), locator(name="next", address="5f00:bb:a::", csid_flavor="next"),
]) | services(service(), service("flows", 0xae, in_interface_name="out", cache="per-flow")) | steering(
    [policy("two", PATH), policy("one", PATH[:1], behavior="H.Encaps.Red")],
    [{"destination": f"{address}/{32 if family == 4 else 128}", "policy": name}
     for name, addresses in [("two", STEERED), ("one", STEERED_WITHOUT_SRH)] for family, address in addresses.items()])


def journeys(family):
    """(ingress, packet, egress, what leaves, whether that has a new flow label)"""
    def inner(ttl=50, **fields):
        return customer(family, ttl, **fields)

    def behind_options(active, hop_limit, packet):
        return outer(CHAIN[active], hop_limit) / srh(CHAIN, active) / IPv6ExtHdrDestOpt() / packet

    by_flow = [local(0xae), remote(3)]
    return [
        ("west", routed([local(1), remote(1)], 0, inner()), "east", routed([local(1), remote(1)], 1, inner(), hlim=59), False),
        ("west", routed([local(2), remote(1)], 0, inner()), "east", outer(remote(1), 59) / inner(), False),
        ("west", outer("5f00:bb:a:b::") / inner(), "east", outer("5f00:bb:b::", 59) / inner(), False),
        ("west", outer(local(0x46)) / inner(), "cust", inner(49), False),
        ("west", routed([remote(1), local(0x46)], 1, inner()), "cust", inner(49), False),
        ("cust", inner(dst=STEERED[family]), "east", encapsulated(PATH, inner(49, dst=STEERED[family])), True),
        ("cust", inner(dst=STEERED_WITHOUT_SRH[family]),
         "east", encapsulated(PATH[:1], inner(49, dst=STEERED_WITHOUT_SRH[family]), reduced=True), True),
        # The first packet of a chain is learned from, and is not usual. Nor is the first to return.
        *2 * [("west", routed(CHAIN, 0, inner()), "out", inner(), False)],
        *2 * [("back", inner(), "east", routed(CHAIN, 1, inner(49), hlim=59), True)],
        *2 * [("west", behind_options(0, 60, inner()), "out", inner(), False)],
        *2 * [("back", inner(), "east", behind_options(1, 59, inner(49)), True)],
        *2 * [("west", routed(by_flow, 0, inner()), "out", inner(), False)],
        *2 * [("out", inner(), "east", routed(by_flow, 1, inner(49), hlim=59), True)],
    ]


@pytest.mark.parametrize("family", [4, 6])
def test_they_leave_as_the_rfcs_say(lab, mode, family):
    wire = copying_wire(lab, mode, CONFIG)
    for journey in journeys(family):
        wire.expect(*journey)
    assert (asked(wire.node), wire.node.drops(), wire.node.deferred()) == ({}, {}, 0)
    assert wire.node.statistics() == [4, 4, 0, 0, 0]
    assert wire.node.statistics("flows") == [2, 2, 0, 0, 0]
    counted = wire.node.show("sids", "sid")
    assert [counted[local(function)]["packets"] for function in (1, 2, 0x46)] == [1, 1, 2]


@pytest.mark.parametrize("has_daemon", [True, False])
def test_the_sum_that_a_nic_gave_stays_true(lab, has_daemon):
    """A namespace behind a veth would take the packet for damaged."""
    if has_daemon:
        wire = copying_wire(lab, "tc", CONFIG)
    else:
        wire = Wire(lab, "tc")
        wire.apply(CONFIG)
    for ingress, packet, egress, expected, has_new_label in journeys(4) + journeys(6):
        frame, error = run_with_whole_checksum(wire.node, ingress, wire.arriving(ingress, packet))
        if error == errno.EINVAL:
            pytest.skip("test runs check CHECKSUM_COMPLETE from Linux 6.11 on")
        assert error == 0, packet.summary()
        assert (without_label(frame) if has_new_label else frame).hex() == wire.leaving(egress, expected).hex()
