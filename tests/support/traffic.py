# SPDX-License-Identifier: Apache-2.0
"""Real TCP and UDP between namespaces."""
import hashlib
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

UDP_SEGMENT = 103


def family_of(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def transfer(client, server, address, size=10_000_000, listen_on=None, prepare=None, meanwhile=None, seconds=30):
    """Sends random bytes over TCP, checks that they arrive whole, and returns the peer that the server saw."""
    data = random.Random(size).randbytes(size)
    listener = server.socket(family_of(address), socket.SOCK_STREAM)
    sender = client.socket(family_of(address), socket.SOCK_STREAM)
    if prepare:
        prepare(listener, sender)
    listener.bind((listen_on or address, 0))
    listener.listen()
    listener.settimeout(seconds)

    def serve():
        connection, peer = listener.accept()
        digest, deadline = hashlib.sha256(), time.monotonic() + seconds
        with connection:
            connection.settimeout(seconds)
            while received := connection.recv(1 << 18):
                assert time.monotonic() < deadline, "the data only trickles"
                digest.update(received)
            connection.sendall(digest.digest())
        return peer[0]

    with ThreadPoolExecutor() as threads:
        served = threads.submit(serve)
        sender.settimeout(seconds)
        sender.connect((address, listener.getsockname()[1]))
        sender.sendall(data[:size // 2])
        if meanwhile:
            meanwhile()
        sender.sendall(data[size // 2:])
        sender.shutdown(socket.SHUT_WR)
        assert sender.recv(32) == hashlib.sha256(data).digest()
        return served.result()


def udp_pair(client, server, address):
    receiver = server.socket(family_of(address), socket.SOCK_DGRAM)
    receiver.bind((address, 0))
    receiver.settimeout(3)
    sender = client.socket(family_of(address), socket.SOCK_DGRAM)
    sender.connect((address, receiver.getsockname()[1]))
    return sender, receiver


@contextmanager
def numbered_datagrams(client, server, address):
    """Sends one after another while the block runs, and checks that each arrives."""
    (sender, receiver), stop = udp_pair(client, server, address), threading.Event()

    def stream():
        for number in range(1_000_000):
            sender.send(b"%d" % number)
            assert receiver.recv(100) == b"%d" % number
            if stop.wait(0.001):
                return number

    with ThreadPoolExecutor() as threads:
        streamed = threads.submit(stream)
        try:
            yield
        finally:
            stop.set()
        assert streamed.result() > 100
