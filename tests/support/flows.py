# SPDX-License-Identifier: Apache-2.0
"""Many flows of real packets into a node's west port, and the neighbour that each was sent to."""
import itertools
import os
import select
import socket
import threading
import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

from support.lab import wait_until
from support.wire import far_mac, near_mac

LINK_HEADER = bytes.fromhex((near_mac("west") + far_mac("west")).replace(":", "")) + b"\x86\xdd"
# A packet ends with these and its number, which tells it from whatever else is on a link.
MARK = b"flow"
# Well below the 256 frames that a veth holds, so that a busy machine loses none.
BURST = 32
Passage = namedtuple("Passage", "flow sent_at mac")


class Flows:
    """Each flow is an IPv6 packet, whose last eight bytes are overwritten. While this is entered, two CPUs send
    them round and round. On leaving, each packet must have arrived once, unless it `may_lose` some."""

    def __init__(self, wire, packets, may_lose=False):
        self.wire, self.may_lose = wire, may_lose
        self.frames = [LINK_HEADER + packet[:-8] + MARK for packet in packets]
        self.numbers, self.sent, self.arrived = itertools.count(), {}, []
        self.stop = threading.Event()

    def send(self, flow):
        number = next(self.numbers)
        self.sent[number] = flow, time.monotonic()
        self.wire.sockets["west"].send(self.frames[flow] + number.to_bytes(4, "big"))

    def collect(self, patience):
        for ready in select.select(list(self.wire.sockets.values()), [], [], patience)[0]:
            try:
                while True:
                    frame, (_, _, kind, *_) = ready.recvfrom(2048, socket.MSG_DONTWAIT)
                    if kind != socket.PACKET_OUTGOING and frame[-8:-4] == MARK:
                        self.arrived.append((int.from_bytes(frame[-4:], "big"), frame[:6].hex(":")))
            except OSError:  # it is empty, or its link went down
                continue

    def check_all_arrive(self):
        deadline = time.monotonic() + 5
        while len(self.arrived) < len(self.sent) and time.monotonic() < deadline:
            self.collect(0.05)
        lost, doubled = self.sent.keys() - dict(self.arrived).keys(), len(self.arrived) - len(dict(self.arrived))
        assert (len(lost), doubled) == (0, 0), f"of {len(self.sent)}; drops: {self.wire.node.drops()}"

    def passages(self, since=0.0):
        """Of the packets that were sent from then on."""
        found = (Passage(*self.sent[number], mac) for number, mac in list(self.arrived))
        return [passage for passage in found if passage.sent_at >= since]

    def await_round(self, since):
        """Waits for a packet of each flow that was sent from then on, and returns all of that time."""
        time.sleep(max(0.0, since - time.monotonic()))
        wait_until(lambda: len({passage.flow for passage in self.passages(since)}) == len(self.frames), 10)
        return self.passages(since)

    def await_only(self, *macs, seconds=10):
        """Waits until a packet of each flow arrives, and all at these."""
        def is_so():
            since = time.monotonic()
            time.sleep(0.1)
            passages = self.passages(since)
            return len({each.flow for each in passages}) == len(self.frames) and {each.mac for each in passages} == set(macs)

        wait_until(is_so, seconds)

    def keep_sending(self, cpu):
        os.sched_setaffinity(0, {cpu})
        flows = itertools.cycle(range(len(self.frames)))
        while not self.stop.wait(0.003):
            for flow in itertools.islice(flows, BURST // 2):
                self.send(flow)
            self.collect(0.02)
            if len(self.sent) - len(self.arrived) > 2 * BURST and not self.may_lose:
                self.collect(1)  # the machine is behind

    def __enter__(self):
        cpus = sorted(os.sched_getaffinity(0))
        self.threads = ThreadPoolExecutor(2)
        self.senders = [self.threads.submit(self.keep_sending, cpu) for cpu in (cpus[0], cpus[-1])]
        return self

    def __exit__(self, error, *_):
        self.stop.set()
        self.threads.shutdown()
        for sender in self.senders:
            sender.result()
        if not error and not self.may_lose:
            self.check_all_arrive()


def macs_of(wire, packets):
    """Sends each packet once, and returns the MAC that each arrived with."""
    flows = Flows(wire, packets)
    for flow in range(len(packets)):
        flows.send(flow)
        if flow % BURST == BURST - 1:
            flows.check_all_arrive()
    flows.check_all_arrive()
    return [passage.mac for passage in sorted(flows.passages())]
