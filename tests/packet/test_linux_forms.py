# SPDX-License-Identifier: Apache-2.0
"""What Linux's own set-ups use: function 0, table 0, inserted SRHs, frames steered by destination, and holes in a rule."""
import pytest
from scapy.layers.inet6 import IPv6ExtHdrHopByHop
from scapy.layers.l2 import Ether

from support.configs import END, locator, policy, sid, srv6, steering
from support.packets import SOURCE, customer, encapsulated, inserted, local, outer, remote, routed, srh, with_frame

LIST = [remote(1), remote(2)]
INSERTING = steering([policy("p", LIST, behavior="H.Insert", binding_sid={"locator": "main", "function": 0xb6})],
                     [{"destination": "2001:db8:16::/48", "policy": "p"}])


def test_a_sid_at_function_0(wire):
    wire.apply(srv6(sid(0, "End")))
    wire.expect("west", routed([local(0), remote(1)], 0, customer(4)),
                "east", routed([local(0), remote(1)], 1, customer(4), hlim=59))
    wire.expect_drop("west", routed([local(1), remote(1)], 0, customer(4)), "unknown-sid")


@pytest.mark.parametrize("has_daemon", [False, True])
def test_table_0_goes_by_the_rules(wire, has_daemon):
    wire.node.ip("rule add from 172.17.0.9 table 77")
    wire.node.run("ip", "-6", "rule", "add", "iif", "east", "table", "77")
    wire.apply(srv6(sid(9, "End.DT46", lookup_table_ipv4=0, lookup_table_ipv6=0)))
    if has_daemon:
        wire.use_copy()
    wire.expect("west", outer(local(9)) / customer(4), "cust", customer(4, 49))
    wire.expect("east", outer(local(9)) / customer(6), "cust", customer(6, 49))
    wire.expect("out", outer(local(9)) / customer(6), "west", customer(6, 49))
    assert wire.node.show("sids", "sid")[local(9)]["to"] == ["IPv4 table 0", "IPv6 table 0"]


def test_h_insert(wire):
    wire.apply(srv6() | INSERTING)
    wire.expect("west", customer(6, traffic_class=0xb9, fl=7), "east", inserted(LIST, customer(6, 49, traffic_class=0xb9, fl=7)))
    wire.expect_drop("west", customer(6, ttl=1), "hop-limit", (3, 0, 0))
    wire.expect_drop("west", customer(6, size=1397), "too-big", (2, 0, 1500 - 56))
    wire.expect_drop("west", outer("2001:db8:16::5") / IPv6ExtHdrHopByHop() / customer(4), "hop-by-hop")
    assert wire.node.data("show", "policies")[0]["packets"] == 1


def test_end_b6_insert_leads_back_to_the_packets_own_list(wire):
    wire.apply(srv6(END) | INSERTING)
    arriving = routed([local(0xb6), remote(3)], 0, customer(4))
    wire.expect("west", arriving, "east", outer(LIST[0], 59) / srh(LIST, 0) / arriving.payload)
    wire.expect_drop("west", routed([local(0xb6)], 0, customer(4)), "upper-layer", (4, 4, 64))
    spent = srh([remote(1), local(1)], 1)
    wire.expect("west", outer(local(1)) / spent / arriving.payload,
                "east", outer(remote(3), 59) / spent / srh([local(0xb6), remote(3)], 1) / customer(4))


@pytest.mark.parametrize("family", [4, 6])
def test_whole_frames_by_destination(wire, family):
    wire.apply(srv6() | steering([policy("p", LIST, behavior="H.Encaps.L2")],
                                 [{"destination": prefix, "policy": "p"} for prefix in ("172.16.0.0/16", "2001:db8:16::/48")]))
    carried = Ether(wire.arriving("west", customer(family)))
    wire.expect("west", carried, "east", with_frame(outer(LIST[0], 64, SOURCE) / srh(LIST, 0), carried), any_label=True)


def test_a_native_rule_makes_a_hole(wire):
    wire.apply(srv6() | steering([policy("p", LIST)], [{"destination": "172.16.0.0/16", "policy": "p"},
                                                       {"destination": "172.16.5.0/24", "native": True}]))
    wire.expect("cust", customer(4), "west", customer(4, 49))
    wire.expect("cust", customer(4, dst="172.16.6.1"), "east", encapsulated(LIST, customer(4, 49, dst="172.16.6.1")), True)


@pytest.mark.parametrize("config, complaint", [
    (srv6(locators=[locator(sid(0, "End"), csid_flavor="next")]), "is the locator itself, uN"),
    (srv6() | steering([policy("p", LIST, behavior="H.Insert")], [{"destination": "10.0.0.0/8", "policy": "p"}]), "IPv6 only"),
    (srv6() | steering([policy("p", LIST * 8, behavior="H.Insert")], []), "the limit is 15"),
    (srv6() | steering([policy("p", LIST)], [{"destination": "::/0", "policy": "p", "native": True}]), "has no policy"),
    (srv6() | steering([policy("p", LIST)], [{"destination": "::/0"}]), "'policy' is missing"),
    ({"dataplane": {"interface": [{"name": "west", "bypass-filters": True}]}}, "which are not followed"),
])
def test_refusals(node, config, complaint):
    done = node.apply(config, check=False)
    assert done.returncode == 3 and complaint in done.stdout + done.stderr
