# SPDX-License-Identifier: Apache-2.0
"""Prints the benchmark's rows for a daemon that is busy, and for one on a busy host."""
import json
import os
import random
import select
import socket
import statistics
import struct
import subprocess
import tempfile
import time
from pathlib import Path

from support.configs import END, END_DT46, locator, sid, srv6, steer_customers
from support.lab import SRV6CTL, Lab, cpu_time, wait_until
from support.packets import customer, remote
from support.route_copy import asked, await_copy, copy_status, sent_to
from support.wire import Wire

MS = 1e6
FAILURES, SIDS = 200, 100_000
PODS, ADDRESSES, ROUTES, EVENTS_A_SECOND, SECONDS = 1000, 5000, 1_000_000, 50, 30
RTM_DELROUTE, NLM_F_REQUEST, RTA_DST, MAIN_TABLE = 25, 1, 1, 254


def row(name, value, budget):
    print(name, value, budget, "ns", sep="\t", flush=True)


def keep_running(lab, script):
    process = subprocess.Popen(["sh", "-ec", f"while :; do {script}; done"], stdout=subprocess.DEVNULL, start_new_session=True)
    lab.callback(process.wait)
    lab.callback(os.killpg, process.pid, 15)
    return process


def withdrawal(address, length):
    body = struct.pack("8BI", socket.AF_INET6, length, 0, 0, MAIN_TABLE, 0, 0, 0, 0)
    body += struct.pack("HH", 20, RTA_DST) + socket.inet_pton(socket.AF_INET6, address)
    return struct.pack("IHHII", 16 + len(body), RTM_DELROUTE, NLM_F_REQUEST, 0, 0) + body


def await_port(wire, frame, port):
    wire.receive(0, quiet=0.001)
    start = time.monotonic_ns()
    while not select.select([wire.sockets[port]], [], [], 0.0002)[0]:
        assert time.monotonic_ns() - start < 60e9, f"traffic did not move to {port}"
        wire.sockets["cust"].send(frame)


def measure_failover(lab):
    wire = Wire(lab, "tc")
    node, primary = wire.node, f"route add {remote(1)}/64 via 3fff:1::2"
    node.ip(f"route replace unreachable 5f00::/16\n{primary}\nroute add {remote(2)}/64 via 3fff:3::2")
    lists = steer_customers({"segments": [remote(1)], "preference": 200}, [remote(2)])
    files = [lab.folder / f"{first}.json" for first in (1, 2)]
    for first, file in enumerate(files, 1):
        sids = [sid(first + n, "End") for n in range(SIDS)]
        file.write_text(json.dumps(wire.with_ports(srv6(locators=[locator(*sids, function_length=24)]) | lists)))
    node.ctl("apply", "-f", files[0])
    node.start_daemon(seconds=60)
    command = " ".join(map(str, [SRV6CTL, *node.options]))
    clients = [keep_running(lab, f"{command} show state -o json"),
               keep_running(lab, "; ".join(f"{command} apply -f {file}" for file in files))]

    os.nice(-20)  # so that what is timed is not this process's own wait for a CPU
    netlink, frame, times = node.socket(socket.AF_NETLINK, socket.SOCK_RAW), wire.arriving("cust", customer(4)), []
    for _ in range(FAILURES):
        await_port(wire, frame, "east")
        time.sleep(random.uniform(0.05, 0.2))
        wire.receive(0, quiet=0.001)
        start = time.monotonic_ns()
        netlink.send(withdrawal(remote(1), 64))
        while not select.select([wire.sockets["out"]], [], [], 0.0002)[0]:
            wire.sockets["cust"].send(frame)
        times.append(time.monotonic_ns() - start)
        node.ip(primary)
    os.nice(20)
    assert all(client.poll() is None for client in clients) and len(node.data("history")) >= 3
    row(f"Failover while {SIDS:,} SIDs are shown and applied, median", statistics.median(times), 10 * MS)
    row(f"Failover while {SIDS:,} SIDs are shown and applied, worst", max(times), 10 * MS)


def measure_churn(lab):
    wire = Wire(lab, "xdp")
    node = wire.node

    def add_pod(number):
        return (f"link add pod{number} up type veth peer pod{number} netns {wire.far.name}\n"
                f"route add 10.64.{number % 250}.{number // 250}/32 dev pod{number}\n")

    # If a link goes with a route on it, Linux walks the whole table, and cannot do that 25 times a second.
    def remove_pod(number):
        return f"route delete 10.64.{number % 250}.{number // 250}/32\nlink delete pod{number}\n"

    node.ip("link add services type bridge\n"
            + "".join(f"address add 10.96.{n // 250}.{n % 250 + 1}/32 dev services\n" for n in range(ADDRESSES)))
    node.ip("".join(f"route add {20 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24 via 10.0.1.2\n" for n in range(ROUTES)))
    node.ip("".join(add_pod(number) for number in range(PODS)))
    lab.callback(node.ip, "link delete east")  # or the kernel's clean-up would disturb the next part for minutes
    wire.apply(srv6(END, END_DT46, sid(0xd, "End_USD")))
    daemon = node.start_daemon(seconds=60)
    await_copy(node, 120)
    wait_until(lambda: time.sleep(1) or int(copy_status(node)["audits"]) > 0, 60)
    time.sleep(3)  # the audit may have the map resized
    await_copy(node, 120)

    # Deleting a link waits for the kernel, so several processes take turns.
    batches = [subprocess.Popen(["ip", "-n", node.name, "-batch", "-"], stdin=subprocess.PIPE, text=True, bufsize=1)
               for _ in range(8)]
    before, start = cpu_time(daemon), time.monotonic()
    for event in range(EVENTS_A_SECOND * SECONDS):
        time.sleep(max(0, start + event / EVENTS_A_SECOND - time.monotonic()))
        if event % 10 == 0:
            sent_to(node, "172.16.5.5")
        turn = event // 2
        batches[turn % len(batches)].stdin.write(remove_pod(turn) if event % 2 else add_pod(PODS + turn))
    for batch in batches:
        batch.stdin.close()
        assert batch.wait() == 0
    seconds = time.monotonic() - start
    assert seconds < SECONDS * 1.1, f"the kernel took {seconds:.0f} s over the pods"
    row(f"CPU in a second, {EVENTS_A_SECOND} pods coming or going, against 5%", (cpu_time(daemon) - before) / seconds, 50 * MS)
    assert asked(node) == {}, "packets had to ask the kernel"


for measure in (measure_failover, measure_churn):
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, Lab(Path(folder)) as made:
        measure(made)
