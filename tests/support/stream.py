# SPDX-License-Identifier: Apache-2.0
"""Numbered packets, sent for as long as something else happens."""
import threading
from contextlib import contextmanager

from support.wire import without_label

MOST_ROUNDS = 200_000


@contextmanager
def numbered_stream(wire, *flows, pause=0.0003, ignored=None):
    """Each flow is a port and a packet. Checks that each number arrives once, and yields the set that
    comes to hold the (port, frame) pairs that arrived, with their numbers and flow labels zeroed."""
    frames = [(port, wire.arriving(port, packet)[:-4]) for port, packet in flows]
    stop, numbers, shapes, sent = threading.Event(), [], set(), 0

    def collect(count, **options):
        for port, frame in wire.receive(count, **options):
            if port == ignored:
                continue
            numbers.append(int.from_bytes(frame[-4:], "big"))
            shapes.add((port, (without_label(frame) if frame[12:14] == b"\x86\xdd" else frame)[:-4]))

    def send():
        nonlocal sent
        while not stop.is_set() and sent < MOST_ROUNDS * len(frames):
            for port, frame in frames:
                wire.send(port, frame + sent.to_bytes(4, "big"))
                sent += 1
            collect(0, quiet=pause)

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield shapes
        assert sender.is_alive(), "the stream ended too early"
    finally:
        stop.set()
        sender.join()
    collect(sent - len(numbers))
    assert sent > 0 and len(numbers) == len(set(numbers)) == sent, f"{sent} sent; drops: {wire.node.drops()}"


def shape(wire, port, packet):
    return port, wire.leaving(port, packet)[:-4]
