# SPDX-License-Identifier: Apache-2.0
"""Where a node's XDP program sends a packet, and where its kernel would: both without any traffic."""
import ctypes
import os
import socket
import struct
from ipaddress import ip_address

from support.packets import REMOTE_SOURCE
from support.wire import far_mac, near_mac

XDP_DROP, XDP_PASS, XDP_REDIRECT = 1, 2, 4
RTM_GETROUTE, RTM_GETNEXTHOP, NLMSG_ERROR, RTM_F_FIB_MATCH = 26, 106, 2, 0x2000
RTA_DST, RTA_SRC, RTA_IIF, RTA_OIF, RTA_GATEWAY, RTA_METRICS, RTA_MULTIPATH = 1, 2, 3, 4, 5, 8, 9
RTA_MARK, RTA_VIA, RTA_NH_ID, RTAX_MTU, RTN_UNICAST, RTNH_F_DEAD = 16, 18, 30, 2, 1, 1
NHA_ID, NHA_GROUP, NHA_OIF, NHA_GATEWAY = 1, 2, 5, 6
BPF_F_TEST_SKB_CHECKSUM_COMPLETE = 1 << 2
SENDER = {4: "203.0.113.9", 6: "2001:db8:17::9"}
libbpf = ctypes.CDLL("libbpf.so.1")


class RunOptions(ctypes.Structure):
    """libbpf's bpf_test_run_opts."""
    _fields_ = [("size", ctypes.c_size_t), ("data_in", ctypes.c_char_p), ("data_out", ctypes.c_void_p),
                ("data_size_in", ctypes.c_uint32), ("data_size_out", ctypes.c_uint32), ("context_in", ctypes.c_char_p),
                ("context_out", ctypes.c_void_p), ("context_size_in", ctypes.c_uint32), ("context_size_out", ctypes.c_uint32),
                ("verdict", ctypes.c_uint32), ("repeat", ctypes.c_int), ("duration", ctypes.c_uint32), ("flags", ctypes.c_uint32)]


def udp_packet(destination, size=64, source=None, source_port=1234, label=0):
    """Built by hand, since scapy takes a millisecond for each."""
    destination = ip_address(destination)
    addresses = ip_address(source or SENDER[destination.version]).packed + destination.packed
    udp_size = size - (20 if destination.version == 4 else 40)
    udp = struct.pack("!HHHH", source_port, 4321, udp_size, 0) + bytes(udp_size - 8)
    if destination.version == 6:
        return struct.pack("!IHBB", 6 << 28 | label, udp_size, 17, 50) + addresses + udp
    start = struct.pack("!BBHHHBB", 0x45, 0, size, 0, 0x4000, 50, 17)
    return start + struct.pack("!H", -sum(struct.unpack("!9H", start + addresses)) % 0xffff) + addresses + udp


def tunnelled(sid, inner):
    protocol = 4 if inner[0] >> 4 == 4 else 41
    return (struct.pack("!IHBB", 6 << 28, len(inner), protocol, 60) + ip_address(REMOTE_SOURCE).packed
            + ip_address(sid).packed + inner)


class Program:
    """The XDP program of a port, as it is attached when this is entered. The thread is then in the node."""

    def __init__(self, node, port="west"):
        self.node, self.port = node, port
        self.macs = bytes.fromhex((near_mac(port) + far_mac(port)).replace(":", ""))

    def __enter__(self):
        link = self.node.link(self.port)
        self.ifindex, self.fd = link["ifindex"], libbpf.bpf_prog_get_fd_by_id(link["xdp"]["prog"]["id"])
        self.inside = self.node.entered()
        self.inside.__enter__()
        return self

    def __exit__(self, *error):
        os.close(self.fd)
        self.inside.__exit__(*error)

    def run(self, packet):
        """The MAC that an IPv6 packet is sent to, or "dropped", or "passed"."""
        frame, out = self.macs + b"\x86\xdd" + packet, ctypes.create_string_buffer(4096)
        context = struct.pack("6I", 0, len(frame), 0, self.ifindex, 0, 0)
        options = RunOptions(ctypes.sizeof(RunOptions), frame, ctypes.addressof(out), len(frame), len(out),
                             context, None, len(context), 0, 0, 1)
        assert libbpf.bpf_prog_test_run_opts(self.fd, ctypes.byref(options)) == 0
        return {XDP_DROP: "dropped", XDP_PASS: "passed", XDP_REDIRECT: out.raw[:6].hex(":")}[options.verdict]


def run_with_whole_checksum(node, port, frame):
    """Gives the tc program a frame as from a NIC that sums it (CHECKSUM_COMPLETE). Returns what the program makes of it, and
    the error of the run: EBADMSG if the sum no longer holds."""
    context = struct.pack("40xI148x", node.link(port)["ifindex"])  # struct __sk_buff
    out = ctypes.create_string_buffer(4096)
    options = RunOptions(ctypes.sizeof(RunOptions), frame, ctypes.addressof(out), len(frame), len(out),
                         context, None, len(context), 0, 0, 1, 0, BPF_F_TEST_SKB_CHECKSUM_COMPLETE)
    program = libbpf.bpf_obj_get(bytes(node.pinned("*/*/tc")))
    with node.entered():
        error = -libbpf.bpf_prog_test_run_opts(program, ctypes.byref(options))
    os.close(program)
    return out.raw[:options.data_size_out], error


def attribute(kind, data):
    return struct.pack("HH", 4 + len(data), kind) + data


def attributes(data):
    found = {}
    while data:
        length, kind = struct.unpack_from("HH", data)
        found[kind & 0x3fff], data = data[4:length], data[(length + 3) & ~3:]
    return found


def number(data):
    return struct.unpack("I", data)[0]


class Kernel:
    """Asks a namespace's routing as its forwarding does."""

    def __init__(self, namespace):
        self.socket = namespace.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def ask(self, kind, body):
        self.socket.send(struct.pack("IHHII", 16 + len(body), kind, 1, 0, 0) + body)
        reply = self.socket.recv(65536)
        return None if struct.unpack_from("IH", reply)[1] == NLMSG_ERROR else reply[16:]

    def legs_of_object(self, identifier):
        found = attributes(self.ask(RTM_GETNEXTHOP, bytes(8) + attribute(NHA_ID, identifier))[8:])
        if NHA_GROUP in found:
            group = found[NHA_GROUP]
            return [leg for at in range(0, len(group), 8) for leg in self.legs_of_object(group[at:at + 4])]
        return [(number(found[NHA_OIF]), found.get(NHA_GATEWAY))]

    def legs_of(self, found):
        if RTA_NH_ID in found:
            return self.legs_of_object(found[RTA_NH_ID])
        if RTA_OIF in found:
            return [(number(found[RTA_OIF]), found.get(RTA_GATEWAY) or found.get(RTA_VIA, b"")[2:] or None)]
        legs, rest = [], found[RTA_MULTIPATH]
        while rest:
            length, flags, _, ifindex = struct.unpack_from("HBBI", rest)
            if not flags & RTNH_F_DEAD:
                legs += self.legs_of({RTA_OIF: struct.pack("I", ifindex), **attributes(rest[8:length])})
            rest = rest[length:]
        return legs

    def route(self, destination, ingress, mark=0):
        """The (ifindex, neighbour) of each leg, and the route's MTU or 0. None if it does not forward."""
        destination = ip_address(destination)
        family, length = socket.AF_INET if destination.version == 4 else socket.AF_INET6, destination.max_prefixlen
        reply = self.ask(RTM_GETROUTE, struct.pack("8BI", family, length, length, 0, 0, 0, 0, 0, RTM_F_FIB_MATCH)
                         + attribute(RTA_DST, destination.packed)
                         + attribute(RTA_SRC, ip_address(SENDER[destination.version]).packed)
                         + attribute(RTA_IIF, struct.pack("I", ingress)) + attribute(RTA_MARK, struct.pack("I", mark)))
        if not reply or reply[7] != RTN_UNICAST:
            return None
        found = attributes(reply[12:])
        mtu = number(attributes(found.get(RTA_METRICS, b"")).get(RTAX_MTU, bytes(4)))
        return [(ifindex, ip_address(gateway or destination)) for ifindex, gateway in self.legs_of(found)], mtu
