# SPDX-License-Identifier: Apache-2.0
"""One node, with the far end of each of its links in the test's hands."""
import select
import socket
import struct
import time

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether
from scapy.utils import checksum

from support.gtp import GTP_PORT
from support.lab import wait_until
from support.packets import icmp_error

PORTS = ["west", "east", "cust", "out", "back"]
TABLE = 77
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID, SO_RCVBUFFORCE, ETH_P_ALL = 263, 8, 0x10, 33, 3
ROUTES = f"""
address add 2001:db8:f::1/128 dev lo
route add default via 3fff:0::2
route add default via 10.0.0.2
route add 5f00::/16 via 3fff:1::2
route add 172.16.0.0/16 via 10.0.2.2 table {TABLE}
route add 2001:db8:16::/48 via 3fff:2::2 table {TABLE}
"""


def near_mac(port):
    return f"06:00:00:00:0{PORTS.index(port)}:01"


def far_mac(port):
    return f"06:00:00:00:0{PORTS.index(port)}:02"


def far_address(port, family=6):
    return f"3fff:{PORTS.index(port)}::2" if family == 6 else f"10.0.{PORTS.index(port)}.2"


def near_address(port, family=6):
    return far_address(port, family)[:-1] + "1"


def without_id(frame):
    """Zeroes an IPv4 header's id, having checked the checksum that covers it."""
    if frame[12:14] != b"\x08\x00":
        return frame
    assert checksum(frame[14:34]) == 0
    header = frame[14:18] + bytes(2) + frame[20:24] + bytes(2) + frame[26:34]
    return frame[:14] + header[:10] + checksum(header).to_bytes(2, "big") + header[12:] + frame[34:]


def is_link_chatter(frame):
    """ARP, neighbour discovery and MLD from the node's kernel."""
    if not frame[6:12].startswith(b"\x06\x00\x00\x00"):
        return False
    if frame[12:14] == b"\x86\xdd":
        return frame[38:40] == b"\xff\x02" or (frame[20] == 58 and 133 <= frame[54] <= 137)
    return frame[12:14] == b"\x08\x06"


def without_label(frame):
    return frame[:15] + bytes([frame[15] & 0xf0, 0, 0]) + frame[18:]


def with_gtp_source_port(expected, frame):
    """The sender of GTP-U may choose any dynamic port."""
    udp = getattr(expected, "payload", None)
    if not isinstance(udp, UDP) or udp.dport != GTP_PORT:
        return expected
    expected = expected.copy()
    expected.payload.sport = Ether(frame)[UDP].sport
    assert expected.payload.sport >= 49152
    return expected


class Wire:
    def __init__(self, lab, mode):
        self.mode, self.far, self.sockets = mode, lab.namespace("far"), {}
        self.far.sysctl({"ipv6/conf/default/disable_ipv6": 1})
        self.node = self.make_node(lab)
        for port in PORTS:
            self.add_port(port)
        self.node.ip(ROUTES)

    def make_node(self, lab):
        return lab.node("node")

    def plug(self, port, options=""):
        self.node.ip(f"link add {port} {options} address {near_mac(port)} up type veth "
                     f"peer {port} address {far_mac(port)} netns {self.far.name}")
        self.far.ip(f"link set {port} up")
        self.far.run("ethtool", "-K", port, "gro", "on")  # a veth takes XDP frames only if it polls

    def add_port(self, port):
        self.plug(port)
        i = PORTS.index(port)
        self.node.ip(f"""
            address add 3fff:{i}::1/64 dev {port} nodad
            address add 10.0.{i}.1/24 dev {port}
            neighbour add {far_address(port)} lladdr {far_mac(port)} dev {port}
            neighbour add {far_address(port, 4)} lladdr {far_mac(port)} dev {port}""")
        self.sockets[port] = opened = self.far.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        opened.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        opened.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 25)
        opened.bind((port, ETH_P_ALL))

    def add_veth_without_xdp(self, name):
        """Only a trial shows that it refuses: it has fewer queues to receive on than its peer has to send on."""
        self.node.ip(f"link add unready numrxqueues 1 type veth peer {name} numtxqueues 2 netns {self.far.name}")
        self.far.run("ethtool", "-L", name, "tx", "2")
        self.node.ip(f"link set unready name {name} up")

    def show_tags_to_xdp(self):
        for port in PORTS:
            self.node.run("ethtool", "-K", port, "rxvlan", "off")

    def set_mtu(self, mtu, *ports):
        for side in (self.node, self.far):
            side.ip("\n".join(f"link set {port} mtu {mtu}" for port in ports or PORTS))

    def answer_for_neighbours(self):
        """Replaces the permanent neighbours with hosts that the node must ask for."""
        for i, port in enumerate(PORTS):
            self.far.sysctl({f"ipv6/conf/{port}/disable_ipv6": 0})
            self.far.ip(f"address add 3fff:{i}::2/64 dev {port} nodad\naddress add 10.0.{i}.2/24 dev {port}")
            self.node.ip(f"neighbour flush dev {port} nud all")

    def with_ports(self, config, ports=None, **dataplane):
        """`ports` holds further fields, by port."""
        entries = [{"name": port, "mode": self.mode, **(ports or {}).get(port, {})} for port in PORTS]
        fields = {name.replace("_", "-"): value for name, value in dataplane.items()}
        return {"dataplane": {"interface": entries, **fields}, **config}

    def use_copy(self):
        """Starts the daemon, so that the usual packets take the express way."""
        self.node.start_daemon()
        wait_until(lambda: self.node.data("status")["route-copy"]["live"], 20)

    def apply(self, config, **dataplane):
        return self.node.apply(self.with_ports(config, **dataplane))

    @staticmethod
    def arriving(port, packet):
        """The frame for an IP packet. Frames and bytes stay as they are."""
        wrap = isinstance(packet, (IP, IPv6))
        return bytes(Ether(src=far_mac(port), dst=near_mac(port)) / packet if wrap else packet)

    @staticmethod
    def leaving(port, packet):
        wrap = isinstance(packet, (IP, IPv6))
        return bytes(Ether(src=near_mac(port), dst=far_mac(port)) / packet if wrap else packet)

    def send(self, port, packet):
        self.sockets[port].send(self.arriving(port, packet))

    def receive(self, count, patience=3.0, quiet=0.02):
        """(port, frame) pairs: waits for `count`, then briefly for any more."""
        seen, deadline = [], time.monotonic() + (patience if count else quiet)
        while (left := deadline - time.monotonic()) > 0:
            for ready in select.select(list(self.sockets.values()), [], [], left)[0]:
                try:
                    frame, extras, _, (port, _, kind, *_) = ready.recvmsg(70000, 64)
                except OSError:  # reported once when a link goes down
                    continue
                if kind == socket.PACKET_OUTGOING or is_link_chatter(frame):
                    continue
                status, *_, tag, tag_type = struct.unpack("IIIHHHH", extras[0][2])
                if status & TP_STATUS_VLAN_VALID:
                    frame = frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:]
                seen.append((port, frame))
                if len(seen) >= count:
                    deadline = time.monotonic() + quiet
        return seen

    def exchange(self, port, packet, count=1, **options):
        self.send(port, packet)
        return self.receive(count, **options)

    def expect(self, port, packet, out_port, expected, any_label=False):
        """Sends one packet, and checks that exactly this frame leaves."""
        seen = self.exchange(port, packet)
        assert [where for where, _ in seen] == [out_port]
        frame = without_label(seen[0][1]) if any_label else seen[0][1]
        assert frame.hex() == self.leaving(out_port, with_gtp_source_port(expected, frame)).hex()
        return seen[0][1]

    def expect_drop(self, port, packet, reason, icmp=None, quoted=None, source=None):
        """`icmp` is the type, code and parameter of the error that must come back. It quotes the packet."""
        before = self.node.drops()
        seen = self.exchange(port, packet, 1 if icmp else 0)
        assert self.node.drops() == {**before, reason: before.get(reason, 0) + 1}
        if not icmp:
            assert seen == []
            return
        quoted = quoted or packet
        source = source or near_address(port, quoted.version)
        assert [(where, without_id(frame).hex()) for where, frame in seen] == [
            (port, self.leaving(port, icmp_error(source, quoted, *icmp)).hex())]
