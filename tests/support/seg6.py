# SPDX-License-Identifier: Apache-2.0
"""The kernel's own seg6 routes of every kind, and frames for each, on the node of support.wire."""
from scapy.layers.inet import IP, IPOption_NOP
from scapy.layers.inet6 import IPv6ExtHdrDestOpt, IPv6ExtHdrHopByHop, IPv6ExtHdrSegmentRoutingTLVPadN
from scapy.layers.l2 import Ether

from support.packets import SOURCE, customer, frame, local, outer, remote, routed, srh, with_frame, with_src
from support.wire import TABLE, far_mac

TWO = f"{remote(1)},{remote(2)}"
# The ports cust and back are in VRFs that have the same prefixes. Only red has an unreachable default.
ROUTES = f"""
sr tunsrc set {SOURCE}
link add red up type vrf table 10
link add blue up type vrf table 20
link set cust master red
link set back master blue
""" + "".join(f"""
address replace 3fff:{number}::1/64 dev {port} nodad
neighbour replace 3fff:{number}::2 lladdr {far_mac(port)} dev {port}
neighbour replace 10.0.{number}.2 lladdr {far_mac(port)} dev {port}
route add 172.16.0.0/16 via 10.0.{number}.2 vrf {vrf}
route add 2001:db8:16::/48 via 3fff:{number}::2 vrf {vrf}
route add 172.20.0.0/16 vrf {vrf} encap seg6 mode encap segs {remote(number)} dev east
route add 2001:db8:20::/48 vrf {vrf} encap seg6 mode encap segs {remote(number)} dev east
route add 172.20.9.0/24 via 10.0.{number}.2 vrf {vrf}
""" for port, number, vrf in [("cust", 2, "red"), ("back", 4, "blue")]) + f"""
route add unreachable default metric 4278198272 vrf red
neighbour add fe80::2 lladdr {far_mac("west")} dev west
neighbour add 172.16.5.5 lladdr 0a:00:00:00:00:55 dev out
route add 5f00:1:200::/48 via 3fff:3::2 table 9
route replace 2001:db8:16::/48 via 3fff:3::2 table {TABLE}
route add 10.99.0.0/16 via 10.0.3.2
route add 5f00:9::/32 via 3fff:0::2
route add 5f00:8::/32 via 3fff:1::99

route add {local(1)} encap seg6local action End count dev west
route add {local(2)} encap seg6local action End flavors psp dev west
route add {local(3)} encap seg6local action End.X nh6 3fff:3::2 dev out
route add {local(4)} encap seg6local action End.T table 9 dev west
route add {local(5)} encap seg6local action End.DX4 nh4 10.0.3.2 dev out
route add {local(6)} encap seg6local action End.DX4 nh4 10.99.0.1 dev out
route add {local(7)} encap seg6local action End.DX6 nh6 3fff:3::2 dev out
route add {local(8)} encap seg6local action End.DX2 oif out dev west
route add {local(9)} encap seg6local action End.DT6 table {TABLE} dev west
route add {local(10)} encap seg6local action End.DT6 table 0 dev west
route add {local(11)} encap seg6local action End.DT4 vrftable 10 dev red
route add {local(12)} encap seg6local action End.DT6 vrftable 10 dev red
route add {local(13)} encap seg6local action End.DT46 vrftable 20 dev blue
route add {local(14)} encap seg6local action End.B6.Encaps srh segs {TWO} dev east
route add {local(15)} encap seg6local action End.B6 srh segs {TWO} dev east
route add {local(16)} encap seg6local action End.X nh6 fe80::2 dev east
route add {local(17)} encap seg6local action End dev lo
route add 5f00:bb:a::/48 encap seg6local action End flavors next-csid lblen 32 nflen 16 dev west
route add 5f00:bb:a:e001::/64 encap seg6local action End.X nh6 3fff:3::2 flavors next-csid lblen 32 nflen 32 dev out
route add 5f00:bb:e002:: encap seg6local action End.DT46 vrftable 20 dev blue

nexthop add id 1 encap seg6 mode encap segs {TWO} via 3fff:1::2 dev east
nexthop add id 2 encap seg6 mode encap segs {TWO} via 3fff:3::2 dev out
nexthop add id 3 group 1/2
route add 172.21.0.0/16 nhid 3
route add 2001:db8:21::/48 nhid 3
route add 172.27.0.0/16 encap seg6 mode encap segs {remote(1)} dev east hoplimit 9
route add 2001:db8:27::/48 encap seg6 mode inline segs {TWO} dev east
route add 2001:db8:28::/48 encap seg6 mode encap segs {TWO} hmac 7 dev east
route add 2001:db8:29::/48 encap seg6 mode encap segs {local(1)},{remote(1)} dev east
route add 2001:db8:2a::/48 encap seg6 mode encap segs 5f00:8::1 dev east
""" + "".join(f"route add {prefix} encap seg6 mode {mode} segs {segments} dev east\n"
              for number, mode, segments in [(22, "encap", TWO), (23, "encap.red", TWO), (24, "encap.red", remote(1)),
                                             (25, "l2encap", TWO), (26, "l2encap.red", TWO)]
              for prefix in (f"172.{number}.0.0/16", f"2001:db8:{number}::/48"))


def toward(number, family, **fields):
    destination = f"172.{number}.0.5" if family == 4 else f"2001:db8:{number}::5"
    return customer(family, dst=destination, traffic_class=0xb9, **fields, **({"fl": 0x12345} if family == 6 else {}))


def through(function, inner=None, then=remote(1), **fields):
    return routed([local(function), then], 0, inner or customer(4), **fields)


def ending(function, inner, **fields):
    return routed([remote(9), local(function)], 1, inner, **fields)


def with_header(packet, header):
    rest = packet.payload.copy()
    packet.remove_payload()
    return packet / header / rest


# (port, packet, how many routes it takes)
FOLLOWED = [
    *[("west", toward(number, family), 1) for number in range(21, 28) for family in (4, 6)],
    *[(port, toward(20, family), 1) for port in ("cust", "back") for family in (4, 6)],
    ("west", toward(22, 4, ttl=1), 1), ("west", toward(22, 4, size=1), 1), ("west", toward(22, 4, size=1392), 1),
    ("west", toward(22, 4, flags="MF"), 1), ("east", toward(22, 6), 1),
    *[("west", through(function, tc=0xb9, fl=7), 1) for function in (1, 2, 3, 14, 15, 16)],
    ("west", through(1, reduced=True), 1), ("west", through(1, hlim=2), 1), ("west", through(4, then=remote(0x100)), 1),
    ("west", through(1, then="5f00:9::1"), 1), ("west", routed([local(2), remote(1), remote(2)], 0, customer(6)), 1),
    ("west", routed([local(1), local(2), remote(2)], 0, customer(6)), 2), ("west", through(1, then="2001:db8:22::1"), 2),
    ("west", through(2, then="2001:db8:27::1"), 2), ("west", through(1, then=local(11), hlim=1), 2),
    ("west", through(2, customer(6), then=local(12)), 2),
    *[("west", ending(function, customer(4, traffic_class=0x12), tc=3), 1) for function in (5, 6, 11, 13)],
    *[("west", ending(function, customer(6)), 1) for function in (7, 9, 12, 13)],
    ("west", outer(local(11)) / customer(4, size=1), 1), ("east", ending(10, customer(6)), 1),
    ("west", with_frame(outer(local(8)), frame()), 1),
    ("west", with_frame(outer(local(8)) / srh([local(8)], 0), frame(vlan=7)), 1),
    *[("west", ending(13, toward(20, family)), 2) for family in (4, 6)],  # a hub
    ("east", ending(13, customer(4, dst="192.0.2.1")), 1),  # blue's miss goes by the main table
    ("west", outer("5f00:bb:a:b::") / customer(4), 1), ("west", outer("5f00:bb:a:e001:b::") / customer(4), 1),
    ("west", routed(["5f00:bb:a::", remote(1)], 0, customer(4)), 1), ("west", outer("5f00:bb:a:e002::") / customer(6), 2),
]

# (port, packet)
LEFT = [
    ("cust", customer(4, dst="172.20.9.1")), ("west", toward(22, 6, ttl=1)), ("west", toward(22, 4, size=1393)),
    ("west", toward(22, 6, size=1400)), ("west", toward(22, 4, options=[IPOption_NOP()] * 4)), ("west", toward(22, 4, chksum=1)),
    ("west", with_src(toward(22, 4), "10.0.1.1")), ("west", with_src(toward(22, 4), "127.0.0.9")),
    ("cust", with_src(toward(20, 4), "10.0.2.1")), ("west", with_src(toward(22, 6), "fe80::9")),
    ("west", with_header(toward(27, 6), IPv6ExtHdrHopByHop())), ("west", toward(28, 6)), ("west", toward(29, 6)),
    ("west", toward(22, 4, len=200)), ("west", Ether(dst="0a:00:00:00:00:99") / toward(22, 4)),
    ("west", through(1, hlim=1)), ("west", through(1, then="3fff:1::1")), ("west", through(4)), ("west", through(11)),
    ("west", through(1, srh_fields={"segleft": 3})), ("west", through(1, srh_fields={"tlv_objects": [
        IPv6ExtHdrSegmentRoutingTLVPadN(padding=bytes(6))]})), ("west", with_header(through(1), IPv6ExtHdrDestOpt())),
    ("west", through(17)), ("west", through(1, then="5f00:9::1", src="3fff:0::2")), ("west", ending(1, customer(4))),
    ("west", outer(local(1)) / customer(4)), ("west", ending(11, customer(6))), ("west", ending(11, customer(4, ttl=1))),
    ("west", ending(11, customer(4, dst="192.0.2.1"))), ("west", ending(11, customer(4, chksum=1))),
    ("west", ending(11, IP(bytes(customer(4))) / b"more")), ("west", ending(9, customer(6, dst="2001:db8:99::1"))),
    ("west", ending(11, with_src(customer(4), "10.0.2.1"))), ("west", ending(12, customer(6, dst="ff02::5"))),
    ("west", with_frame(outer(local(8)), Ether(type=100) / bytes(100))), ("west", outer("5f00:bb:a::") / customer(4)),
]
