# SPDX-License-Identifier: Apache-2.0
"""Routes as untidy hosts have them: dead legs, nexthop objects, rules on ports, MTUs, and link-local gateways."""
import json
import select
import socket
from contextlib import contextmanager

import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6

from support.configs import END, END_DT46, policy, sid, srv6, steering
from support.lab import wait_until
from support.labels import labelled_in, prefix_sid, sr_mpls
from support.packets import CUSTOMER, customer, encapsulated, local, outer, remote, routed
from support.route_copy import asked, await_copy
from support.traffic import family_of
from support.wire import TABLE, Wire, far_address, far_mac, near_address

INTO_TABLE, BY_RULES, BINDING = local(0x46), local(0xd), local(0xb6)
FIRST_SEGMENT = remote(1)
ITS_LOCATOR = "5f00:1:101::/48"
STEERED = {4: "172.20.0.1", 6: "2001:db8:20::1"}
ADDED = 40 + 8 + 16
# A label for each, which follows the main table's route.
LABELLED = {4: "192.0.2.4/32", 6: "2001:db8:99::6/128"}

CONFIG = (srv6(END, END_DT46, sid(0xd, "End_USD"))
          | sr_mpls(mapped=[prefix_sid(prefix, family) for family, prefix in LABELLED.items()],
                    statics=[{"label": 15077, "table": TABLE}])
          | steering([policy("p", [FIRST_SEGMENT], binding_sid={"locator": "main", "function": 0xb6})],
                     [{"destination": prefix, "policy": "p"} for prefix in ("172.20.0.0/16", "2001:db8:20::/48")]))
THROUGH = routed([local(1), FIRST_SEGMENT], 0, customer(4))

both_families = pytest.mark.parametrize("family", [4, 6])


def ports_of(seen):
    return [port for port, _ in seen]


def sized(family, length, **fields):
    if family == 4:
        return customer(4, size=length - 28, **{"flags": "DF", **fields})
    return customer(6, size=length - 48, **fields)


@contextmanager
def changed(wire, commands, undo, family=6):
    """Applies `ip` commands to a shared node for the length of the block."""
    wire.node.run("ip", f"-{family}", "-batch", "-", input=commands)
    try:
        yield
    finally:
        wire.node.run("ip", f"-{family}", "-batch", "-", input=undo)


def policy_is_up(node):
    [line] = [line for line in node.ctl("metrics").stdout.splitlines() if line.startswith("srv6ctl_policy_up")]
    return line.endswith(" 1")


def label_ports(node, family):
    """The ports that the family's prefix SID is swapped toward."""
    return sorted(hop.split()[-1] for hop in node.show("labels", "label")[16000 + family].get("to", []) if " on " in hop)


def without_covering_routes(wire):
    wire.node.ip("route delete 5f00::/16\nroute delete default via 3fff:0::2\nroute delete default via 10.0.0.2")
    return wire


def follow(wire, has_daemon):
    """Returns what makes the node notice a change of its routes."""
    wire.apply(CONFIG)
    if not has_daemon:
        return lambda: wire.apply(CONFIG)
    wire.node.start_daemon()
    return lambda: None


def two_legged_routes(kind):
    prefixes = [(ITS_LOCATOR, 6), (LABELLED[4], 4), (LABELLED[6], 6)]
    if kind == "legs":
        return [f"route add {prefix} nexthop via {far_address('east', family)} nexthop via {far_address('out', family)}"
                for prefix, family in prefixes]
    objects = [line for family in (4, 6) for line in (
        f"nexthop add id {family}1 via {far_address('east', family)} dev east",
        f"nexthop add id {family}2 via {far_address('out', family)} dev out",
        f"nexthop add id {family} group {family}1/{family}2")]
    return objects + [f"route add {prefix} nhid {family}" for prefix, family in prefixes]


def add_each(node, commands):
    """One by one, since `ip -batch` carries a nexthop's family over to the next line."""
    for command in commands:
        node.ip(command)


@pytest.mark.parametrize("kind, dead, alive, has_daemon", [
    ("legs", "east", "out", True), ("legs", "out", "east", False),
    ("group", "east", "out", False), ("group", "out", "east", True)])
def test_one_live_leg_keeps_a_policy_and_a_label(lab, kind, dead, alive, has_daemon):
    wire = without_covering_routes(Wire(lab, "xdp" if dead == "east" else "tc"))
    node = wire.node
    node.sysctl({"ipv4/nexthop_compat_mode": 0, "ipv6/conf/all/ignore_routes_with_linkdown": 1,
                 "ipv4/conf/all/ignore_routes_with_linkdown": 1})
    add_each(node, two_legged_routes(kind))
    notice = follow(wire, has_daemon)
    assert policy_is_up(node) and label_ports(node, 4) == label_ports(node, 6) == ["east", "out"]

    def lose_carrier(port):
        wire.far.ip(f"link set {port} down")
        wait_until(lambda: node.link(port)["operstate"] != "UP")
        notice()

    def all_flows_arrive():
        for sport in range(16):
            wire.send("cust", customer(4, dst=STEERED[4], sport=sport))
        return ports_of(wire.receive(16, patience=0.3)) == [alive] * 16

    lose_carrier(dead)
    wait_until(lambda: label_ports(node, 4) == label_ports(node, 6) == [alive])
    assert policy_is_up(node)
    wait_until(all_flows_arrive)
    lose_carrier(alive)
    wait_until(lambda: not policy_is_up(node))


@pytest.mark.parametrize("has_daemon", [False, True], ids=["alone", "daemon"])
def test_labels_and_policies_follow_nexthop_objects(lab, has_daemon):
    """With nexthop_compat_mode=0, Linux tells only of the object, and says nothing of its routes."""
    wire = without_covering_routes(Wire(lab, "xdp"))
    node = wire.node
    node.sysctl({"ipv4/nexthop_compat_mode": 0})
    add_each(node, ["nexthop add id 9 via 3fff:1::2 dev east",
                    *(f"route add {prefix} nhid 9" for prefix in (ITS_LOCATOR, *LABELLED.values()))])
    notice = follow(wire, has_daemon)

    def await_way(expected):
        notice()
        wait_until(lambda: label_ports(node, 4) == label_ports(node, 6) == expected and policy_is_up(node) == bool(expected))
        for family in (4, 6) if expected else ():
            assert ports_of(wire.exchange("west", labelled_in("west", [16000 + family, 99], customer(4)))) == expected

    await_way(["east"])
    node.ip("nexthop replace id 9 via 3fff:3::2 dev out")
    await_way(["out"])
    node.run("ip", "-6", "nexthop", "replace", "id", 9, "blackhole")
    await_way([])
    node.ip("nexthop replace id 9 via 3fff:4::2 dev back")
    await_way(["back"])
    node.ip("nexthop delete id 9")
    await_way([])


@pytest.fixture(scope="module", params=["xdp-alone", "xdp-daemon", "tc-alone", "tc-daemon"])
def router(request, new_lab):
    mode, agent = request.param.split("-")
    with new_lab() as lab:
        wire = Wire(lab, mode)
        wire.has_daemon = agent == "daemon"
        wire.set_mtu(2000, "west")
        # Or Linux would give up on a neighbour, and send its error in the middle of a later test.
        wire.node.sysctl({f"{family}/neigh/cust/retrans_time_ms": 600_000 for family in ("ipv4", "ipv6")})
        wire.node.ip(f"""
            route add default via 3fff:0::2 table {TABLE}
            route add default via 10.0.0.2 table {TABLE}
            route add 10.0.4.0/24 dev back table {TABLE}
            route add 3fff:4::/64 dev back table {TABLE}
            address add {CUSTOMER[4]}/32 dev lo
            address add {CUSTOMER[6]}/128 dev lo""")
        wire.apply(CONFIG, icmp_errors={"rate": 10000, "burst": 1000})
        if wire.has_daemon:
            wire.node.start_daemon()
            await_copy(wire.node)
        yield wire


def with_label(frame, label):
    return frame[:16] + label.to_bytes(2, "big") + frame[18:]


def ports_of_many_flows(wire):
    """Of an endpoint, a binding SID and a headend, each with flow labels that could pass for ports."""
    frames = [with_label(wire.arriving("west", packet), label)
              for packet in (THROUGH, routed([BINDING, remote(2)], 0, customer(4))) for label in range(400)]
    steered = wire.arriving("west", customer(4, dst=STEERED[4]))
    frames += [steered[:34] + sport.to_bytes(2, "big") + steered[36:] for sport in range(400)]
    for frame in frames:
        wire.send("west", frame)
    seen = ports_of(wire.receive(len(frames)))
    assert len(seen) == len(frames)
    return set(seen)


@pytest.mark.parametrize("has_daemon", [False, True], ids=["alone", "daemon"])
def test_rules_on_ports_see_what_is_decapsulated_and_not_srv6(wire, has_daemon):
    wire.node.ip("route add default via 3fff:3::2 table 200\nroute add default via 10.0.3.2 table 200")
    selectors = ["dport 1-4000", "dport 5000-65534", "sport 1-1000", "sport 2000-65534", "ipproto tcp", "ipproto 170"]
    for family in (4, 6):
        wire.node.run("ip", f"-{family}", "-batch", "-", input="".join(f"rule add {each} lookup 200\n" for each in selectors))
    follow(wire, has_daemon)
    if has_daemon:
        await_copy(wire.node)
    assert ports_of_many_flows(wire) == {"east"}
    for family in (4, 6):
        for sport, port in ((53, "out"), (1234, "west")):
            wire.expect("cust", outer(BY_RULES) / customer(family, sport=sport), port, customer(family, 49, sport=sport))


def reported_mtu(wire, packet):
    """What an error about this packet says fits, or None if the packet is forwarded."""
    seen = wire.exchange("west", packet)
    carried = seen[0][1][14:]
    if carried[0] >> 4 == 4:
        return IP(carried).payload.nexthopmtu if carried[9] == socket.IPPROTO_ICMP else None
    return IPv6(carried).payload.mtu if carried[6] == socket.IPPROTO_ICMPV6 else None


ROUTES_WITH_MTU = {
    "gateway": "via 3fff:1::2",
    "two-legs": "nexthop via 3fff:1::2 nexthop via 3fff:3::2",
}


@pytest.mark.parametrize("way", ROUTES_WITH_MTU)
def test_the_mtu_of_the_route_to_a_segment(router, way):
    """With no daemon only a locked one counts, which is all that the kernel's helper tells."""
    route = f"{ITS_LOCATOR} mtu {'' if router.has_daemon else 'lock'} 1420 {ROUTES_WITH_MTU[way]}"
    with changed(router, f"route add {route}", f"route delete {ITS_LOCATOR}"):
        for family in (4, 6):
            wait_until(lambda: reported_mtu(router, sized(family, 1421 - ADDED, dst=STEERED[family])) == 1420 - ADDED)
            assert reported_mtu(router, sized(family, 1420 - ADDED, dst=STEERED[family])) is None
        path = [local(1), FIRST_SEGMENT]
        wait_until(lambda: reported_mtu(router, routed(path, 0, sized(4, 1421 - 80))) == 1420)
        assert reported_mtu(router, routed(path, 0, sized(4, 1420 - 80))) is None


@both_families
@pytest.mark.parametrize("is_on_link", [False, True], ids=["gateway", "on-link"])
def test_the_mtu_of_a_tenants_route(router, family, is_on_link):
    host = far_address("out", family) if is_on_link else {4: "172.18.0.1", 6: "2001:db8:18::1"}[family]
    way = "dev out" if is_on_link else f"via {far_address('out', family)}"
    route = f"{host} table {TABLE} {way} mtu {'' if router.has_daemon else 'lock'} 1333"
    with changed(router, f"route add {route}", f"route delete {route}", family):
        for wrap in (lambda inner: outer(INTO_TABLE) / inner, lambda inner: labelled_in("west", [15077], inner)):
            wait_until(lambda: reported_mtu(router, wrap(sized(family, 1334, dst=host))) == 1333)
            assert ports_of(router.exchange("west", wrap(sized(family, 1333, dst=host)))) == ["out"]


def test_an_unlocked_mtu_counts_behind_a_rule_that_the_copy_leaves_to_the_kernel(lab, mode):
    wire = Wire(lab, mode)
    wire.node.ip(f"route add {ITS_LOCATOR} via 3fff:1::2 mtu 1420")
    wire.node.run("ip", "-6", "rule", "add", "from", "2001:db8:77::/48", "lookup", 200)
    follow(wire, has_daemon=True)
    await_copy(wire.node)
    obeys = reported_mtu(wire, sized(6, 1421 - ADDED, dst=STEERED[6])) == 1420 - ADDED
    assert obeys or "1420" in complaints(wire.node)


def complaints(node):
    findings = json.loads(node.ctl("doctor", "-o", "json", check=False).stdout)
    return "\n".join(finding["detail"] for finding in findings if finding["status"] != "ok")


def test_doctor_names_what_the_kernels_helper_ignores(lab):
    wire = Wire(lab, "tc")
    wire.node.ip(f"route add {ITS_LOCATOR} via 3fff:1::2 mtu 1420")
    wire.node.run("ip", "-6", "rule", "add", "fwmark", 7, "lookup", 200)
    wire.apply(CONFIG)
    assert "1420" in complaints(wire.node) and "mark" in complaints(wire.node)


@contextmanager
def listening(node, family):
    with node.socket(family_of(CUSTOMER[family]), socket.SOCK_DGRAM) as listener:
        listener.bind(("", 4321))
        yield listener


@both_families
def test_a_tenants_packet_never_reaches_an_address_that_the_node_has_in_main(router, family):
    """The node has the customer's address too, on its loopback. The table routes it to the customer."""
    cases = [(customer(family), ["cust"]), (sized(family, 1700), ["west"]), (customer(family, ttl=1), ["west"])]
    if family == 4:
        cases.append((sized(4, 1700, flags=0), ["cust", "cust"]))
    with listening(router.node, family) as listener:
        for inner, ports in cases:
            for packet in (outer(INTO_TABLE) / inner, labelled_in("west", [15077], inner)):
                assert ports_of(router.exchange("west", packet, len(ports))) == ports
        assert not select.select([listener], [], [], 0.05)[0]


@both_families
@pytest.mark.parametrize("way", ["unresolved-gateway", "on-link"])
def test_nor_while_the_neighbour_is_unknown(router, family, way):
    route = f"{CUSTOMER[family]} table {TABLE} " + ("dev cust" if way == "on-link" else f"via {far_address('cust', family)}9")
    with changed(router, f"route add {route}", f"route delete {route}", family), listening(router.node, family) as listener:
        wait_until(lambda: router.exchange("west", outer(INTO_TABLE) / customer(family), 0) == [])
        assert reported_mtu(router, outer(INTO_TABLE) / sized(family, 1700)) == 1500
        assert not select.select([listener], [], [], 0.05)[0]


@both_families
@pytest.mark.parametrize("length", [1700, 100])  # the short one would leave its answer in the cache
def test_the_nodes_address_on_a_tenants_subnet_takes_any_size(router, family, length):
    """The link's MTU is no matter to a packet that does not leave by it."""
    with listening(router.node, family) as listener:
        router.send("west", outer(INTO_TABLE) / sized(family, length, dst=near_address("back", family)))
        assert select.select([listener], [], [], 2)[0]


@pytest.mark.parametrize("kind", ["route", "nexthop-object"])
def test_xdp_sends_to_link_local_gateways(lab, kind):
    """Every IS-IS adjacency is one, and each link may have the same address."""
    adjacency = sid(2, "End.X", paths={"path": [{"interface": "out", "next-hop": "fe80::2"}]})
    wire = Wire(lab, "xdp")
    wire.node.ip("\n".join(f"neighbour add fe80::2 lladdr {far_mac(port)} dev {port}" for port in ("east", "out", "cust")))
    if kind == "route":
        wire.node.ip(f"route add {ITS_LOCATOR} via fe80::2 dev east")
        wire.node.ip(f"route replace 172.16.0.0/16 via inet6 fe80::2 dev cust table {TABLE}")
    else:
        add_each(wire.node, ["nexthop add id 1 via fe80::2 dev east", "nexthop add id 2 via fe80::2 dev cust",
                             f"route add {ITS_LOCATOR} nhid 1", f"route replace 172.16.0.0/16 nhid 2 table {TABLE}"])
    wire.apply(CONFIG | srv6(END, END_DT46, adjacency))
    wire.node.start_daemon()
    await_copy(wire.node)

    before = wire.node.deferred(), asked(wire.node)
    for function, port in ((1, "east"), (2, "out")):
        path = [local(function), FIRST_SEGMENT]
        wire.expect("west", routed(path, 0, customer(4)), port, routed(path, 1, customer(4), hlim=59))
    wire.expect("west", outer(INTO_TABLE) / customer(4), "cust", customer(4, 49))
    wire.expect("cust", customer(6, dst=STEERED[6]), "east", encapsulated([FIRST_SEGMENT], customer(6, 49, dst=STEERED[6])),
                any_label=True)
    assert (wire.node.deferred(), asked(wire.node)) == before
