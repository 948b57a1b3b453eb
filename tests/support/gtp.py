# SPDX-License-Identifier: Apache-2.0
"""GTP-U as 3GPP TS 29.281 and TS 38.415 have it, and the SIDs of RFC 9433."""
import ipaddress
import struct

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.packet import Raw

GTP_PORT, G_PDU, PDU_SESSION = 2152, 255, 0x85


def session_container(qfi, uplink=False, rqi=False):
    return PDU_SESSION, bytes([uplink << 4, rqi << 6 | qfi])


def gtp_message(teid, carried, extensions=(), kind=G_PDU, sequence=None):
    """Each extension is its type and its content."""
    flags, options = 0x30 | bool(extensions) << 2 | (sequence is not None) << 1, b""
    if flags & 7:
        options = struct.pack("!HB", sequence or 0, 0)
        options += b"".join(bytes([each, (len(content) + 2) // 4]) + content for each, content in extensions) + b"\0"
    body = options + bytes(carried)
    return struct.pack("!BBHI", flags, kind, len(body), teid) + body


def gtp_packet(src, dst, message, ttl=64, port=GTP_PORT, **fields):
    header = IPv6(src=src, dst=dst, hlim=ttl, **fields) if ":" in dst else IP(
        src=src, dst=dst, ttl=ttl, **{"id": 0, "flags": "DF", **fields})
    return header / UDP(sport=GTP_PORT, dport=port) / Raw(message)


def with_bits(address, at, *fields):
    """Puts (value, length) pairs into an address, from bit `at` on."""
    number = int(ipaddress.IPv6Address(address))
    for value, length in fields:
        at += length
        number |= value << 128 - at
    return str(ipaddress.IPv6Address(number))


def session(teid, qfi=0, r=0):
    """Args.Mob.Session: RFC 9433 6.1."""
    return (qfi, 6), (r, 1), (0, 1), (teid, 32)


def ipv4_bits(address):
    return int(ipaddress.IPv4Address(address)), 32
