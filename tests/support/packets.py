"""Packets as the RFCs describe them, built with scapy."""
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.packet import Raw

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


def encapsulated(path, inner, reduced=False, hlim=64, **fields):
    """What a headend sends: RFC 8986 5.1 and 5.2."""
    if reduced and len(path) == 1:
        return outer(path[0], hlim, SOURCE, **fields) / inner
    return routed(path, 0, inner, reduced, hlim=hlim, src=SOURCE, **fields)
