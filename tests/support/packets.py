# SPDX-License-Identifier: Apache-2.0
"""Packets as the RFCs describe them, built with scapy."""
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6Unknown, IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Dot1Q, Ether
from scapy.packet import Raw
from scapy.utils import checksum

SOURCE = "2001:db8:f::1"
REMOTE_SOURCE = "2001:db8:e::9"
CUSTOMER = {4: "172.16.5.5", 6: "2001:db8:16::5"}
PROTOCOL = {4: 4, 6: 41}


def local(function):
    return f"5f00:1:a:{function:x}::"


def remote(number):
    return f"5f00:1:{number + 0x100:x}:1::"


def payload(size):
    return Raw(bytes(i * 7 % 251 for i in range(size)))


def customer(family, ttl=50, size=37, dst=None, sport=1234, traffic_class=0, **fields):
    if family == 4:
        header = IP(src="172.17.0.9", dst=dst or CUSTOMER[4], ttl=ttl, tos=traffic_class, **fields)
    else:
        header = IPv6(src="2001:db8:17::9", dst=dst or CUSTOMER[6], hlim=ttl, tc=traffic_class, **fields)
    return header / UDP(sport=sport, dport=4321) / payload(size)


def srh(path, active, reduced=False, **fields):
    """`path` is in the order of travel, and `active` indexes it."""
    listed = path[1:] if reduced else path
    return IPv6ExtHdrSegmentRouting(**{"addresses": listed[::-1], "segleft": len(path) - 1 - active,
                                       "lastentry": len(listed) - 1, **fields})


def outer(dst, hlim=60, src=REMOTE_SOURCE, **fields):
    return IPv6(src=src, dst=dst, hlim=hlim, **fields)


def routed(path, active, inner, reduced=False, srh_fields=None, **fields):
    return outer(path[active], **fields) / srh(path, active, reduced, **srh_fields or {}) / inner


def with_src(packet, src):
    packet = packet.copy()
    packet.src = src
    return packet


def with_dst(packet, dst):
    packet = IPv6(bytes(packet))
    packet.dst = dst
    return packet


def encapsulated(path, inner, reduced=False, hlim=64, **fields):
    """What a headend sends: RFC 8986 5.1 and 5.2."""
    if reduced and len(path) == 1:
        return outer(path[0], hlim, SOURCE, **fields) / inner
    return routed(path, 0, inner, reduced, hlim=hlim, src=SOURCE, **fields)


def inserted(path, packet):
    """What H.Insert makes of an IPv6 packet: its destination becomes the last segment."""
    packet = IPv6(bytes(packet))
    header = outer(path[0], packet.hlim, packet.src, tc=packet.tc, fl=packet.fl)
    return header / srh([*path, packet.dst], 0, nh=packet.nh) / Raw(bytes(packet.payload))


def site_mac(number):
    return f"0a:00:00:00:00:{number:02x}"


def frame(src=1, dst=2, vlan=None, inner=None):
    """A customer's Ethernet frame. MACs are numbers for site_mac(), or text."""
    src, dst = (site_mac(each) if isinstance(each, int) else each for each in (src, dst))
    header = Ether(src=src, dst=dst) / Dot1Q(vlan=vlan) if vlan else Ether(src=src, dst=dst)
    return header / (inner or customer(4))


def with_frame(headers, carried):
    headers = headers.copy()
    headers.lastlayer().nh = 143
    return headers / Raw(bytes(carried))


def icmp_error(source, about, kind, code, parameter):
    """RFC 4443 2.4 (c), RFC 1812 4.3.2.3: as much of the packet as fits in 1,280 or 576 bytes."""
    body = parameter.to_bytes(4, "big") + bytes(about)
    if about.version == 6:
        return IPv6(src=source, dst=about.src, hlim=64, nh=58) / ICMPv6Unknown(type=kind, code=code, msgbody=body[:1236])
    body = body[:552]
    message = bytes([kind, code]) + checksum(bytes([kind, code, 0, 0]) + body).to_bytes(2, "big") + body
    return IP(src=source, dst=about.src, tos=0xc0, id=0, proto=1) / Raw(message)
