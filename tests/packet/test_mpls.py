# SPDX-License-Identifier: Apache-2.0
"""Label switching: RFC 8660, with the TTLs of RFC 3443."""
import pytest
from scapy.layers.inet import IP, defragment
from scapy.layers.l2 import Ether

from support.configs import locator, policy, sid, srv6, steering
from support.labels import adjacencies, adjacency, labelled_in, labelled_out, prefix_sid, ranges, sr_mpls
from support.packets import customer, frame, local, remote, routed
from support.wire import TABLE, Wire, far_address, far_mac

ROUTES = f"""
route add 192.0.2.0/28 via 10.0.1.2
route add 192.0.2.6/32 via 10.0.3.2
route add 192.0.2.7/32 nexthop via 10.0.1.2 nexthop via 10.0.3.2
route add blackhole 192.0.2.8/32
route add 192.0.2.9/32 via 10.0.4.2
route add 2001:db8:99::/48 via 3fff:1::2
route add 2001:db8:98::/48 via fe80::2 dev east
neighbour add fe80::2 lladdr {far_mac("east")} dev east
route add 172.16.0.0/16 via 10.0.2.2
route add 2001:db8:16::/48 via 3fff:2::2
"""
BM = sid(0xb0, "End.BM", policy_name="given", paths={"path": [
    {"interface": "cust", "next-hop": far_address("cust"), "sid-list": {"out-label": [900, 901]}}]})


def config(**fields):
    return sr_mpls(
        srgb=[(16000, 16099), (14000, 14099)], connected=[prefix_sid("192.0.2.1/32", 1)],
        mapped=[prefix_sid("192.0.2.2/32", 2, range=8), prefix_sid("2001:db8:99::1/128", 103),
                prefix_sid("2001:db8:98::1/128", 104), prefix_sid("192.0.2.12/32", 70000, value_type="absolute")],
        local=[prefix_sid("192.0.2.13/32", 13)],
        statics=[{"label": 15077, "table": TABLE}, {"label": 15078, "l2-interface": "cust"}], **fields
    ) | adjacencies(
        adjacency("east", label=15001, prefix=["192.0.2.2/32", {"prefix": "192.0.2.3/32", "last-hop-behavior": "explicit-null"},
                                               {"prefix": "192.0.2.4/32", "last-hop-behavior": "no-php"}]),
        adjacency("out", label=15003, srgb=ranges((30000, 30004), (40000, 40999))), adjacency("back", srgb=ranges((50000, 50005)))
    ) | srv6(locators=[locator(BM)]) | steering(
        [policy("far", {"labels": [16005, 777]}, binding_sid={"locator": "main", "function": 0xb1}),
         policy("near", {"labels": [16002]}),
         policy("null", {"labels": [15001, "ipv6-explicit-null-label"]}),
         policy("wire", {"labels": [16005, 778]}, behavior="H.Encaps.L2"),
         policy("lost", {"labels": [16008]}), policy("spare", {"labels": [16008], "preference": 200}, {"labels": [16006]})],
        [{"destination": "172.20.0.0/16", "policy": "far"}, {"destination": "2001:db8:20::/48", "policy": "far"},
         {"destination": "172.21.0.0/16", "policy": "near"}, {"destination": "2001:db8:22::/48", "policy": "null"},
         {"destination": "172.23.0.0/16", "policy": "lost"}, {"destination": "172.24.0.0/16", "policy": "spare"},
         {"l2_interface": "cust", "vlan": 9, "policy": "wire"}])


@pytest.fixture(scope="module", params=["xdp", "tc"])
def lsr(request, new_lab):
    with new_lab() as lab:
        wire = Wire(lab, request.param)
        wire.show_tags_to_xdp()
        wire.node.ip(ROUTES)
        wire.apply(config())
        yield wire


@pytest.mark.parametrize("label, port, out", [
    (16005, "east", 16005), (16004, "east", 16004), (16003, "east", 0), (16006, "out", 40001), (14003, "east", 14003),
    (14004, "east", 14004), (70000, "east", 70000)])
@pytest.mark.parametrize("below", [[], [99, 98]])
def test_swap(lsr, label, port, out, below):
    before = lsr.node.show("labels", "label")[label]
    lsr.expect("west", labelled_in("west", [label, *below], customer(4), traffic_class=5),
               port, labelled_out(port, [out, *below], customer(4), below=60, traffic_class=5))
    after = lsr.node.show("labels", "label")[label]
    assert (after["packets"] - before["packets"], after["bytes"] - before["bytes"]) == (1, 4 + 4 * len(below) + len(customer(4)))


def test_xdp_needs_no_help(lsr):
    before = lsr.node.deferred()
    for _ in range(30):
        lsr.send("west", labelled_in("west", [16001, 16005, 99], customer(4)))
    assert len(lsr.receive(30)) == 30 and lsr.node.deferred() - before <= 4


@pytest.mark.parametrize("label", [16002, 15001, 15013])
@pytest.mark.parametrize("family", [4, 6])
def test_pop_toward_the_neighbour(lsr, label, family):
    lsr.expect("west", labelled_in("west", [label, 99], customer(family), below=200), "east",
               labelled_out("east", [99], customer(family)))
    lsr.expect("west", labelled_in("west", [label], customer(family, ttl=64), ttl=9), "east", customer(family, ttl=8))
    lsr.expect("west", labelled_in("west", [label], customer(family, ttl=5)), "east", customer(family, ttl=5))


@pytest.mark.parametrize("labels", [[16001], [0], [2], [15077], [0, 16001, 15077]])
@pytest.mark.parametrize("family", [4, 6])
def test_own_labels_end_in_a_route(lsr, labels, family):
    lsr.expect("west", labelled_in("west", labels, customer(family, ttl=64), ttl=9), "cust", customer(family, ttl=8))
    lsr.expect("west", labelled_in("west", labels, customer(family)), "cust", customer(family, ttl=49))


def test_an_own_label_uncovers_the_next(lsr):
    lsr.expect("west", labelled_in("west", [16001, 16006, 99], customer(4), below=200), "out",
               labelled_out("out", [40001, 99], customer(4), below=200))


def test_flows_spread_and_stick(lsr):
    ways = {}
    for port in [*range(1000, 1040)] * 2:
        [(out, sent)] = lsr.exchange("west", labelled_in("west", [16007], customer(4, sport=port)), quiet=0.001)
        assert sent == bytes(labelled_out(out, [{"east": 16007, "out": 40002}[out]], customer(4, sport=port)))
        assert ways.setdefault(port, out) == out
    assert 8 <= list(ways.values()).count("east") <= 32


def test_push(lsr):
    for family, dst in ((4, "172.20.0.1"), (6, "2001:db8:20::1")):
        lsr.expect("cust", customer(family, dst=dst), "east",
                   labelled_out("east", [16005, 777], customer(family, 49, dst=dst), 49))
    lsr.expect("cust", customer(4, dst="172.21.0.1"), "east", customer(4, 49, dst="172.21.0.1"))
    lsr.expect("cust", customer(6, dst="2001:db8:22::1"), "east",
               labelled_out("east", [2], customer(6, 49, dst="2001:db8:22::1"), 49))
    lsr.expect("cust", customer(4, dst="172.24.0.1"), "out", labelled_out("out", [40001], customer(4, 49, dst="172.24.0.1"), 49))
    lsr.expect_drop("cust", customer(4, dst="172.23.0.1"), "no-path")


def test_pseudowire(lsr):
    lsr.expect("cust", frame(vlan=9), "east", labelled_out("east", [16005, 778], frame(vlan=9), 255))
    for carried in (frame(), frame(vlan=9), frame(inner=customer(6))):
        lsr.expect("west", labelled_in("west", [16001, 15078], carried), "cust", carried)


@pytest.mark.parametrize("function, port, labels", [(0xb0, "cust", [900, 901]), (0xb1, "east", [16005, 777])])
def test_end_bm(lsr, function, port, labels):
    path = [local(function), remote(1)]
    lsr.expect("west", routed(path, 0, customer(4)), port, labelled_out(port, labels, routed(path, 1, customer(4), hlim=59)))


def test_drops(lsr):
    for labels, reason in [([16050], "unknown-label"), ([16001, 99], "unknown-label"), ([16008], "no-path"), ([16009], "no-path"),
                           ([16001] * 5, "local-loop"), ([15078, 99], "not-last-segment")]:
        lsr.expect_drop("west", labelled_in("west", labels, customer(4)), reason)
    lsr.expect_drop("west", labelled_in("west", [16001], frame()), "upper-layer")
    lsr.expect_drop("west", labelled_in("west", [16001], bytes(customer(4))[:30]), "truncated")
    before = lsr.node.drops()
    assert lsr.exchange("west", labelled_in("west", [99], customer(4)), 0) == [] and lsr.node.drops() == before


@pytest.mark.parametrize("family, icmp", [(4, (11, 0, 0)), (6, (3, 0, 0))])
def test_an_expired_label_is_reported_to_the_source(lsr, family, icmp):
    lsr.expect_drop("west", labelled_in("west", [16005, 99], customer(family), ttl=1), "hop-limit", icmp, customer(family),
                    "10.0.0.1" if family == 4 else "2001:db8:f::1")


def test_mtu(wire):
    wire.node.ip(ROUTES)
    wire.set_mtu(1400, "east")
    wire.apply(config())
    fits, long = (customer(4, dst="172.20.0.1", size=size, flags="DF") for size in (1364, 1365))
    assert len(wire.exchange("cust", fits)[0][1]) == 1414
    wire.expect_drop("cust", long, "too-big", (3, 4, 1392))
    long = customer(6, size=1400)
    wire.expect_drop("west", labelled_in("west", [16005, 99], long), "too-big", (2, 0, 1392), long, "2001:db8:f::1")
    # RFC 3032 3.4: without DF, each fragment gets the stack.
    long = customer(4, size=1420)
    parts = [sent for _, sent in wire.exchange("west", labelled_in("west", [16005, 99], long), 2)]
    assert {part[:22] for part in parts} == {bytes(labelled_out("east", [16005, 99], b"", below=60))}
    assert bytes(defragment([IP(part[22:]) for part in parts])[0])[20:] == bytes(long)[20:]


def test_the_pipe_model_and_external_ports(wire):
    wire.node.ip(ROUTES)
    wire.apply(config(ttl_propagate=False), ports={"back": {"external": True}})
    wire.expect("cust", customer(4, dst="172.20.0.1"), "east",
                labelled_out("east", [16005, 777], customer(4, 49, dst="172.20.0.1"), 255))
    wire.expect("west", labelled_in("west", [16001], customer(4), ttl=9), "cust", customer(4, 49))
    wire.expect_drop("back", labelled_in("back", [16005], customer(4)), "sec-1")


def test_explain_and_state(lsr):
    told = lsr.node.data("explain", "-i", "west", "--labels", "16001,16006", "--dst", "172.16.0.1")
    assert [step["label"] for step in told["step"]] == [16001, 16006] and told["out"]["interface"] == "out"
    assert Ether(bytes.fromhex(told["out"]["bytes"])).type == 0x8847 and "MPLS [40001] ttl 63 |" in told["out"]["summary"]
    state = lsr.node.state()["ietf-segment-routing-mpls:sr-mpls"]
    assert [(each["scope"], each["size"], each["used"], each["free"]) for each in state["label-blocks"]] == [
        ("global", 100, 9, 91), ("global", 100, 2, 98), ("local", 1000, 5, 995)]
    database = {each["target"]: (each["sid"], each["binding-type"], each["scope"], each["used"])
                for each in state["sid-db"]["sid"]}
    assert database["192.0.2.1/32"] == (1, "prefix-sid", "global", True) and database["192.0.2.9/32"] == (9, "binding-tlv",
                                                                                                          "global", True)
    assert lsr.node.show("labels", "label")[16007]["to"] == ["swap 16007 via 10.0.1.2 on east", "swap 40002 via 10.0.3.2 on out"]


def test_a_stack_that_starts_with_an_own_label_costs_one_hop(wire):
    wire.node.ip("route replace 192.0.2.0/28 via 10.0.1.2")
    wire.apply(config() | steering([policy("p", {"labels": [16001, 16005]})], [{"destination": "172.16.0.0/16", "policy": "p"}])
               | srv6())
    wire.expect("cust", customer(4), "east", labelled_out("east", [16005], customer(4, 49), 49))
