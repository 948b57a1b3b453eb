# SPDX-License-Identifier: Apache-2.0
"""Five FRR routers with no static route, and a service chain across them.

    client -- r1 ---- r2 ---- r3 -- server
              |       |       :  metric 100, so that no neighbour is a loop-free alternate
              r5 ----------- r4
                   firewall on r2
"""
import os
import socket
import threading
import time
from contextlib import contextmanager

from support.chain import add_sites
from support.configs import locator, policy, service, services, sid, srv6, steering
from support.frr import Frr, isis
from support.lab import wait_until
from support.traffic import udp_pair

ROUTERS = range(1, 6)
SERVER = {4: "198.51.100.2", 6: "2001:db8:b::2"}
DT46 = sid(0xe046, "End.DT46", lookup_table_ipv4=254, lookup_table_ipv6=254)


def neighbours(n):
    return [(n - 2) % 5 + 1, n % 5 + 1]


class Ring:
    def __init__(self, lab):
        self.nodes = {n: lab.node(f"r{n}") for n in ROUTERS}
        # First, so that the ends of the link to be cut differ in ifindex. Else the kernel holds its event back
        # for up to a second after that of any other link, in any namespace.
        self.client, self.server, _ = add_sites(lab, self.nodes[1], self.nodes[3], self.nodes[2])
        for n in ROUTERS:
            self.nodes[n].cable(f"to{n % 5 + 1}", self.nodes[n % 5 + 1], f"to{n}", 1700)
        self.nodes[4].ip("address add 192.0.2.4/32 dev lo")  # a router ID. r5 has none.
        self.frr = {n: Frr(node, f"r{n}").start() for n, node in self.nodes.items()}
        self.daemons = {n: node.start_daemon(preexec_fn=lambda: os.nice(-10)) for n, node in self.nodes.items()}
        for n in ROUTERS:
            self.apply(n)
        self.settle()

    def apply(self, n, ti_lfa=True, avoid_loops=False, sids=(), more=None):
        """r4 has a uSID locator, and the others classic ones."""
        circuits = {f"to{other}": {"metric": {"value": 100 if {n, other} == {3, 4} else 10},
                                   "hello-authentication": {"key": "hello-secret"}}
                    for other in neighbours(n)}
        config = srv6(locators=[locator(DT46, *sids, address=f"fc00:0:{n}::", csid_flavor="next" if n == 4 else None)],
                      source_address=f"fc00:0:{n}::")
        config |= isis(n, circuits, self.frr[n].sockets, authentication={"key": "lsp-secret"},
                       fast_reroute={"srv6-ti-lfa": {"enable": ti_lfa}},
                       micro_loop_avoidance={"srv6-enable": avoid_loops, "srv6-rib-update-delay": 6000})
        if n == 2:
            config |= services(service(function=0xad, out_interface_name="svc0", in_interface_name="svc1", next_hop=None,
                                       next_hop_address=["10.9.0.2", "3fff:9::2"]))
        if n in (1, 3):
            segments = ["fc00:0:2:ad::", "fc00:0:3:e046::"] if n == 1 else ["fc00:0:1:e046::"]
            prefixes = ["198.51.100.0/24", "2001:db8:b::/64"] if n == 1 else ["203.0.113.0/24", "2001:db8:a::/64"]
            config |= {"dataplane": {"interface": ["ce0"]}} | steering([policy("p", segments)],
                                                                       [{"destination": each, "policy": "p"}
                                                                        for each in prefixes])
        self.nodes[n].apply(config | (more or {}))

    def repairs(self, n):
        return {row["prefix"]: row for row in self.nodes[n].data("show", "isis", "repairs")}

    def goes_by(self, n, target, neighbour):
        return f"dev to{neighbour} " in self.nodes[n].run("ip", "-6", "route", "show", f"fc00:0:{target}::/48").stdout

    def settle(self):
        """Until every router knows all ten End.X SIDs, and routes as the whole ring has it."""
        for n, node in self.nodes.items():
            wait_until(lambda: sum(len(row["end-x-sids"]) for row in node.data("show", "isis", "database")) == 10,
                       60)  # noqa: B023
            wait_until(lambda: not any(row["in-use"] for row in self.repairs(n).values()), 20)  # noqa: B023
        wait_until(lambda: all(self.goes_by(*each)
                               for each in [(1, 2, 2), (1, 3, 2), (2, 1, 1), (2, 3, 3), (3, 1, 2), (5, 2, 1), (4, 3, 5)]), 30)

    def delay_spf(self, n, milliseconds):
        delays = f"init-delay {milliseconds} short-delay {milliseconds} long-delay {milliseconds} holddown 0 time-to-learn 0"
        self.frr[n].vty("isisd", "configure terminal", "router isis core", f"spf-delay-ietf {delays}"
                        if milliseconds else "no spf-delay-ietf", "end")

    @contextmanager
    def cut(self):
        """r1 loses its carrier toward r2."""
        self.nodes[2].ip("link set to1 down")
        try:
            yield
        finally:
            self.nodes[2].ip("link set to1 up")

    def gap_at_a_cut(self, seconds):
        """The longest time in seconds for which a numbered stream through the chain was lost."""
        sender, receiver = udp_pair(self.client, self.server, SERVER[6])
        receiver.setsockopt(socket.SOL_SOCKET, 33, 1 << 24)  # SO_RCVBUFFORCE
        assert self.client.pings(SERVER[6])
        target, sent, stop = sender.getpeername(), [], threading.Event()
        sender = self.client.socket(socket.AF_INET6, socket.SOCK_DGRAM)  # not connected, so no ICMP error stops it

        def stream():
            while not stop.wait(0.001) and len(sent) < 20_000:
                sender.sendto(b"%d" % len(sent), target)
                sent.append(time.monotonic())

        (thread := threading.Thread(target=stream)).start()
        time.sleep(0.3)
        with self.cut():
            time.sleep(seconds)
            stop.set()
            thread.join()
        arrived = set()
        receiver.settimeout(0.1)
        try:
            while True:
                arrived.add(int(receiver.recv(100)))
        except TimeoutError:
            numbers = sorted(arrived | {0, len(sent) - 1})
        return max((sent[after] - sent[before + 1] for before, after in zip(numbers, numbers[1:])), default=0)
