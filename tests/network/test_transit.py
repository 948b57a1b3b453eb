# SPDX-License-Identifier: Apache-2.0
"""Plain IP forwarding by the dataplane. The reference is the same node's kernel, on a port with transit off."""
import platform
import socket
from contextlib import contextmanager

import pytest
from scapy.layers.inet import ICMP, IP, UDP, IPOption_RR
from scapy.layers.inet6 import ICMPv6ND_NS, IPv6, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop

from support.configs import END, policy, srv6, steering
from support.lab import wait_until
from support.packets import customer, encapsulated, payload, remote, routed
from support.route_copy import await_copy
from support.traffic import family_of, transfer
from support.wire import Wire, far_mac, near_address

ON, OFF, FORCED = "cust", "back", "out"
PORTS = {ON: {"transit": "on"}, FORCED: {"transit": "force"}}
CONFIG = srv6(END) | steering([policy("p", [remote(1)])], [{"destination": "172.16.99.0/24", "policy": "p"}])
NARROW = {4: "172.16.13.5", 6: "2001:db8:16:13::5"}
ROUTES = """
route add 172.16.0.0/16 via 10.0.1.2
route add 2001:db8:16::/48 via 3fff:1::2
route add 172.16.13.0/24 via 10.0.1.2 mtu 1300
route add 2001:db8:16:13::/64 via 3fff:1::2 mtu 1300
route add 172.16.46.0/24 via inet6 3fff:1::2
route add prohibit 172.16.66.0/24
route add prohibit 2001:db8:16:66::/64
route add 172.16.88.0/24 via 10.0.3.2 table 88
route add 2001:db8:16:88::/64 via 3fff:3::2 table 88
rule add lookup 88 priority 88
"""

both_families = pytest.mark.parametrize("family", [4, 6])


def make_router(lab, mode, ports=PORTS):
    wire = Wire(lab, mode)
    wire.node.ip(ROUTES)
    wire.node.run("ip", "-6", "rule", "add", "lookup", 88, "priority", 88)
    wire.node.sysctl({"ipv4/icmp_ratelimit": 0, "ipv6/icmp/ratelimit": 0, "ipv4/conf/all/rp_filter": 0,
                      **{f"ipv4/conf/{port}/rp_filter": 0 for port in (ON, OFF, FORCED)}})
    wire.apply(CONFIG, ports=ports)
    return wire


@pytest.fixture(scope="module", params=["xdp", "tc"])
def router(request, new_lab):
    with new_lab() as lab:
        wire = make_router(lab, request.param)
        wire.node.start_daemon()
        await_copy(wire.node)
        yield wire


def transit(wire):
    return wire.node.data("status")["transit"]


def ingress(wire, port, family):
    [row] = [row for row in transit(wire)["ingress"] if (row["name"], row["family"]) == (port, f"ipv{family}")]
    return row


def kernel_forwarded(wire):
    """How many packets the node's IP stacks have forwarded."""
    with wire.node.entered(), open("/proc/thread-self/net/snmp") as ipv4, open("/proc/thread-self/net/snmp6") as ipv6:
        counts = dict(zip(ipv4.readline().split(), ipv4.readline().split())) | dict(map(str.split, ipv6))
    return int(counts["ForwDatagrams"]) + int(counts["Ip6OutForwDatagrams"])


def forwarder(wire, port, family):
    """Who takes an ordinary packet from this port to the east."""
    before = kernel_forwarded(wire)
    wire.expect(port, customer(family), "east", customer(family, 49))
    return "kernel" if kernel_forwarded(wire) > before else "dataplane"


def is_taken(wire, packet):
    """Whether the dataplane forwards it. What Linux does with it otherwise is left open."""
    before = transit(wire)["packets"]
    wire.exchange(ON, packet, 0)
    return transit(wire)["packets"] != before


def await_forwarder(wire, port, family, expected):
    wait_until(lambda: forwarder(wire, port, family) == expected)


@contextmanager
def changed(wire, change, undo):
    """Leaves the shared router as it was."""
    wire.node.run("sh", "-ec", change)
    try:
        yield
    finally:
        wire.node.run("sh", "-ec", undo)
        wait_until(lambda: is_taken(wire, customer(4)) and is_taken(wire, customer(6)))


def ipv4(**fields):
    return IP(**{"src": "172.17.0.9", "dst": "172.16.5.5", **fields})


def ipv6(**fields):
    return IPv6(**{"src": "2001:db8:17::9", "dst": "2001:db8:16::5", **fields})


DATAGRAM = UDP(sport=7, dport=9) / payload(30)

ORDINARY = {
    "ipv4": customer(4, traffic_class=0xb9, flags="DF"),
    "ipv6": customer(6, traffic_class=0xb9, fl=0x12345),
    "last-hop-4": customer(4, 2),
    "last-hop-6": customer(6, 2),
    "ping": ipv4() / ICMP(),
    "fragment-4": ipv4(frag=100, proto=17) / payload(64),
    "fragment-6": ipv6() / IPv6ExtHdrFragment(offset=100, nh=17) / payload(64),
    "another-nodes-sid": routed([remote(1), remote(2)], 0, customer(4)),
    "fills-the-route-mtu-4": customer(4, dst=NARROW[4], size=1300 - 28, flags="DF"),
    "fills-the-route-mtu-6": customer(6, dst=NARROW[6], size=1300 - 48),
    "ipv4-by-an-ipv6-gateway": customer(4, dst="172.16.46.1"),
    "by-a-rule-4": customer(4, dst="172.16.88.1"),
    "by-a-rule-6": customer(6, dst="2001:db8:16:88::1"),
    "on-link-4": customer(4, dst="10.0.1.2"),
    "on-link-6": customer(6, dst="3fff:1::2"),
}

# Each with the number of frames that Linux sends for it.
UNUSUAL = {
    "expired-4": (customer(4, 1), 1),
    "expired-6": (customer(6, 1), 1),
    "record-route": (ipv4(options=[IPOption_RR(routers=["0.0.0.0"])]) / DATAGRAM, 1),
    "hop-by-hop": (ipv6() / IPv6ExtHdrHopByHop() / DATAGRAM, 1),
    "too-big-4": (customer(4, dst=NARROW[4], size=1301 - 28, flags="DF"), 1),
    "too-big-6": (customer(6, dst=NARROW[6], size=1301 - 48), 1),
    "to-be-fragmented": (customer(4, dst=NARROW[4], size=1301 - 28), 2),
    "prohibited-6": (customer(6, dst="2001:db8:16:66::1"), 1),
    "bad-checksum": (ipv4(chksum=0x1234) / DATAGRAM, 0),
    "truncated-4": (ipv4(len=200) / DATAGRAM, 0),
    "truncated-6": (ipv6(plen=200) / DATAGRAM, 0),
    "from-loopback-4": (ipv4(src="127.0.0.9") / DATAGRAM, 0),
    "from-loopback-6": (ipv6(src="::1") / DATAGRAM, 0),
    "from-a-group-4": (ipv4(src="239.1.1.1") / DATAGRAM, 0),
    "from-a-group-6": (ipv6(src="ff0e::1") / DATAGRAM, 0),
    "from-nobody-4": (ipv4(src="0.0.0.0") / DATAGRAM, 0),
    "from-nobody-6": (ipv6(src="::") / DATAGRAM, 0),
    "from-the-node": (ipv4(src="10.0.0.1") / DATAGRAM, 0),
    "from-a-subnets-broadcast": (ipv4(src="10.0.0.255") / DATAGRAM, 0),
    "to-a-subnets-broadcast": (ipv4(dst="10.0.1.255") / DATAGRAM, 0),
    "to-a-group-4": (ipv4(dst="239.1.1.1") / DATAGRAM, 0),
    "to-a-group-6": (ipv6(dst="ff0e::1") / DATAGRAM, 0),
    "to-loopback-4": (ipv4(dst="127.0.0.9") / DATAGRAM, 0),
    "to-loopback-6": (ipv6(dst="::1") / DATAGRAM, 0),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_packets_leave_as_from_the_kernel(router, name):
    expected = router.exchange(OFF, ORDINARY[name])
    before = kernel_forwarded(router)
    assert len(expected) == 1 and router.exchange(ON, ORDINARY[name]) == expected
    assert kernel_forwarded(router) == before


def comparable(frame):
    """Without what differs between two of the kernel's errors: id, flow label, the ingress's address, and checksums."""
    packet = frame[14:]
    if packet[0] >> 4 == 4:
        return packet[:4] + packet[6:10] + packet[12:]
    return packet[4:8] + packet[24:42] + packet[44:]


@pytest.mark.parametrize("name", UNUSUAL)
def test_unusual_packets_stay_the_kernels(router, name):
    def outcome(port):
        return [(where, comparable(frame)) for where, frame in router.exchange(port, packet, count)]

    packet, count = UNUSUAL[name]
    before, expected = transit(router)["packets"], outcome(OFF)
    assert len(expected) == count
    assert outcome(ON) == expected and outcome(FORCED) == expected
    assert transit(router)["packets"] == before


def test_padding_is_not_forwarded(router):
    short = ipv4(ttl=9) / UDP()
    router.expect(ON, router.arriving(ON, short) + bytes(18), "east", ipv4(ttl=8) / UDP())


def test_a_frame_for_another_station_is_not_forwarded(router):
    assert router.exchange(ON, bytes.fromhex(far_mac("west").replace(":", "")) + router.arriving(ON, customer(4))[6:], 0) == []


@both_families
def test_own_addresses_are_delivered(router, family):
    address = near_address("east", family)
    with router.node.socket(family_of(address), socket.SOCK_DGRAM) as listener:
        listener.bind((address, 4321))
        listener.settimeout(3)
        assert router.exchange(FORCED, customer(family, dst=address, size=21), 0) == []
        assert len(listener.recv(100)) == 21


def test_steering_comes_first(router):
    router.expect(ON, customer(4, dst="172.16.99.1"), "east", encapsulated([remote(1)], customer(4, 49, dst="172.16.99.1")),
                  any_label=True)


def test_status_counts_and_lists_the_ports_that_ask(router):
    before = transit(router)
    assert [forwarder(router, port, family) for port in (ON, OFF) for family in (4, 6)] == ["dataplane"] * 2 + ["kernel"] * 2
    after = transit(router)
    assert [int(after[key]) - int(before[key]) for key in ("packets", "octets")] == [2, len(customer(4)) + len(customer(6))]
    assert {(row["name"], row["forwarded-by"]) for row in after["ingress"]} == {(ON, "dataplane"), (FORCED, "dataplane")}


def chain(family, hook):
    return f"nft 'add table {family} site; add chain {family} site guard {{ type filter hook {hook} priority 0; }}'"


def sysctl(key, value):
    return f"echo {value} > /proc/sys/net/{key}"


# What is done to the host, how it is undone, the families that it concerns, and a word of the reason.
# The dataplane's own filter has priority 100, but only where there is no tcx.
PREF = 100 if tuple(map(int, platform.release().split(".")[:2])) >= (6, 6) else 7
BYSTANDERS = {
    "forward-chain": (chain("inet", "forward"), "nft flush ruleset", {4, 6}, "guard"),
    "ipv4-chain": (chain("ip", "postrouting"), "nft flush ruleset", {4}, "guard"),
    "ipv6-chain": (chain("ip6", "prerouting"), "nft flush ruleset", {6}, "guard"),
    "netdev-chain": (chain("netdev", "egress device east"), "nft flush ruleset", {4, 6}, "guard"),
    "ipsec-out": ("ip xfrm policy add dst 198.51.100.0/24 dir out action block", "ip xfrm policy flush", {4}, "IPsec"),
    "ipsec-fwd": ("ip xfrm policy add dst 2001:db8:99::/48 dir fwd action block", "ip xfrm policy flush", {6}, "IPsec"),
    "ingress-filter": (f"tc qdisc replace dev {ON} clsact; tc filter add dev {ON} ingress pref {PREF} u32 match u32 0 0",
                       f"tc filter delete dev {ON} ingress pref {PREF}", {4, 6}, "filter"),
    "rp_filter-of-all": (sysctl("ipv4/conf/all/rp_filter", 2), sysctl("ipv4/conf/all/rp_filter", 0), {4}, "rp_filter"),
    "rp_filter-of-the-port": (sysctl(f"ipv4/conf/{ON}/rp_filter", 2), sysctl(f"ipv4/conf/{ON}/rp_filter", 0), {4}, "rp_filter"),
}


@pytest.mark.parametrize("name", BYSTANDERS)
def test_a_bystander_that_comes_later_keeps_packets_with_the_kernel(router, name):
    change, undo, families, word = BYSTANDERS[name]
    with changed(router, change, undo):
        for family in families:
            wait_until(lambda: word in ingress(router, ON, family).get("reason", ""))
            await_forwarder(router, ON, family, "kernel")
            assert ingress(router, ON, family)["forwarded-by"] == "kernel"
            assert forwarder(router, FORCED, family) == "dataplane"


def test_ipsec_that_blocks_by_default(router):
    with changed(router, "ip xfrm policy setdefault fwd block", "ip xfrm policy setdefault fwd accept"):
        wait_until(lambda: "IPsec" in ingress(router, ON, 4).get("reason", ""))
        assert router.exchange(ON, customer(4), 0) == []
        assert forwarder(router, FORCED, 4) == "dataplane"


def test_a_firewall_for_the_node_itself_is_no_bystander(router):
    with changed(router, f"{chain('inet', 'input')}; {chain('ip6', 'forward')}", "nft flush ruleset"):
        await_forwarder(router, ON, 6, "kernel")
        assert forwarder(router, ON, 4) == "dataplane"


EGRESS_FILTER = "tc qdisc replace dev east clsact; tc filter add dev east egress priority 7 u32 match u32 0 0"


@pytest.mark.parametrize("change, undo, word", [
    (EGRESS_FILTER, "tc filter delete dev east egress priority 7", "filter"),
    ("tc qdisc add dev east root tbf rate 1gbit burst 1m limit 1m", "tc qdisc delete dev east root", "tbf"),
], ids=["filter", "shaper"])
def test_traffic_control_on_the_way_out(router, change, undo, word):
    with changed(router, change, undo):
        for family in (4, 6):
            await_forwarder(router, ON, family, "kernel")
            assert forwarder(router, FORCED, family) == "dataplane"
        wait_until(lambda: [row["name"] for row in transit(router).get("egress", []) if word in row["reason"]] == ["east"])


def test_a_shaper_on_one_queue_of_many(router):
    change = """ip link add queues numtxqueues 2 up type veth peer unplugged
                tc qdisc add dev queues root handle 1: mq
                tc qdisc add dev queues parent 1:2 tbf rate 1gbit burst 1m limit 1m"""
    with changed(router, change, "ip link delete queues"):
        wait_until(lambda: any(row["name"] == "queues" and "tbf" in row["reason"] for row in transit(router).get("egress", [])))


def test_tc_gives_the_priority_that_the_kernel_would(lab):
    """A qdisc picks its band by it. Here a netdev chain lets through only what ip_tos2prio makes of the TOS."""
    priorities = {0x00: 0, 0x08: 2, 0x10: 6, 0xb8: 4}
    wire = make_router(lab, "tc")
    rules = "; ".join(f"ip dscp {tos >> 2} meta priority != 0:{priority} drop" for tos, priority in priorities.items())
    wire.node.run("nft", f"table netdev site {{ chain bands {{ type filter hook egress device east priority 0; {rules}; }}; }}")
    wire.node.start_daemon()
    await_copy(wire.node)
    for port in (OFF, FORCED):
        for tos in priorities:
            wire.expect(port, customer(4, traffic_class=tos), "east", customer(4, 49, traffic_class=tos))
    assert int(transit(wire)["packets"]) == len(priorities)


def test_a_port_that_does_not_forward_is_not_forced_to(router):
    key = f"ipv4/conf/{FORCED}/forwarding"
    with changed(router, sysctl(key, 0), sysctl(key, 1)):
        wait_until(lambda: ingress(router, FORCED, 4).get("reason") == "forwarding is off")
        assert router.exchange(FORCED, customer(4), 0) == []


def test_status_tells_of_a_rule_that_only_the_kernel_can_follow(router):
    rule = "from 192.0.2.0/24 lookup 88 priority 50"
    with changed(router, f"ip rule add {rule}", f"ip rule delete {rule}"):
        await_forwarder(router, ON, 4, "kernel")
        wait_until(lambda: "rule" in ingress(router, ON, 4).get("reason", ""), 2)


def test_a_source_that_a_local_route_covers_is_martian(router):
    route = "local 172.30.0.0/16 dev lo"
    with changed(router, f"ip route add {route}", f"ip route delete {route}"):
        assert router.exchange(OFF, ipv4(src="172.30.1.1") / DATAGRAM, 0) == []
        wait_until(lambda: not is_taken(router, ipv4(src="172.30.1.1") / DATAGRAM), 2)


def test_neighbour_discovery_is_left_to_the_kernels_proxy(router):
    """A host checks a proxied neighbour by unicast, and Linux answers for it: RFC 4861 7.2.8."""
    key, entry = "ipv6/conf/all/proxy_ndp", f"proxy {ipv6().dst} dev {ON}"
    with changed(router, f"{sysctl(key, 1)}; ip neighbour add {entry}", f"{sysctl(key, 0)}; ip neighbour delete {entry}"):
        before = kernel_forwarded(router)
        assert not is_taken(router, ipv6(hlim=255) / ICMPv6ND_NS(tgt=ipv6().dst))
        assert kernel_forwarded(router) == before


def test_it_is_off_by_default_and_needs_the_daemon(lab, mode):
    wire = make_router(lab, mode, ports={})
    daemon = wire.node.start_daemon()
    await_copy(wire.node)
    assert forwarder(wire, ON, 4) == "kernel" and "transit" not in wire.node.data("status")

    wire.apply(CONFIG, ports=PORTS)
    await_forwarder(wire, ON, 4, "dataplane")
    daemon.kill()
    daemon.wait()
    for family in (4, 6):
        await_forwarder(wire, FORCED, family, "kernel")
        assert ingress(wire, FORCED, family)["forwarded-by"] == "kernel"


def test_bystanders_that_were_there_first(lab, mode):
    wire = make_router(lab, mode)
    wire.node.run("sh", "-ec", f"{chain('ip6', 'forward')}; {EGRESS_FILTER}")
    wire.node.start_daemon()
    await_copy(wire.node)
    assert [forwarder(wire, port, family) for port in (ON, FORCED) for family in (4, 6)] == ["kernel"] * 2 + ["dataplane"] * 2
    assert "guard" in ingress(wire, ON, 6)["reason"] and [row["name"] for row in transit(wire)["egress"]] == ["east"]


def test_tcp_with_neighbours_that_must_be_asked_for(lab, mode):
    node = lab.node("router")
    node.sysctl({"ipv4/conf/all/rp_filter": 0, "ipv4/conf/default/rp_filter": 0})
    client, server = lab.namespace("client"), lab.namespace("server")
    for number, host in enumerate((client, server)):
        node.cable(f"port{number}", host, "eth0")
        node.ip(f"address add 10.0.{number}.1/24 dev port{number}\naddress add 3fff:{number}::1/64 dev port{number}")
        host.ip(f"""
            address add 10.0.{number}.2/24 dev eth0
            address add 3fff:{number}::2/64 dev eth0
            route add default via 10.0.{number}.1
            route add default via 3fff:{number}::1""")
        if mode == "xdp":  # a veth takes XDP frames only if it polls, and XDP leaves no checksum to finish
            host.run("ethtool", "-K", "eth0", "gro", "on", "tx", "off")
    node.apply({"dataplane": {"interface": [{"name": "port*", "mode": mode, "transit": "on"}]}})
    node.start_daemon()
    await_copy(node)

    def forwards_a_transfer(address):
        before = int(node.data("status")["transit"]["octets"])
        transfer(client, server, address, size=1_000_000)
        return int(node.data("status")["transit"]["octets"]) - before >= 1_000_000

    # The kernel forwards until srv6d has heard of the neighbours.
    for address in ("10.0.1.2", "3fff:1::2"):
        wait_until(lambda: forwards_a_transfer(address), 20)
