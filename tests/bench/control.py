# SPDX-License-Identifier: Apache-2.0
"""Prints the benchmark's rows for the control plane. Each is measured against its budget.

With a number, for that many SIDs, and else for the demo. The budgets are for 100,000, and for ten times that they are twelvefold.
"""
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from support.chain import DEMO, Chain
from support.configs import END, END_DT46, END_X, locator, srv6
from support.lab import SRV6CTL, Lab, cpu_time, run
from support.restconf import SR, Session
from support.route_copy import await_copy
from support.wire import Wire

MB, MS = 1e6, 1e6
ROUNDS = 3


def row(name, value, budget, unit="ns"):
    print(name, value, budget, unit, sep="\t", flush=True)


def cost(*words):
    """The time and the peak memory of one run of srv6ctl."""
    start = time.monotonic_ns()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", SRV6CTL, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                          check=True)
    return time.monotonic_ns() - start, int(done.stderr.split()[-1]) * 1024


def first_apply(node, file, rounds=ROUNDS):
    costs = []
    for _ in range(rounds):
        node.ctl("reset", "--yes")
        costs.append(cost(*node.options, "apply", "-f", file))
    return [statistics.median(each) for each in zip(*costs)]


def map_memory(node):
    pins = [pin for part in ("programs", "state") for pin in (node.state_dir / "bpf" / part).rglob("*") if pin.is_file()]
    shown = [json.loads(run("bpftool", "-j", "map", "show", "pinned", pin, check=False).stdout) for pin in pins]
    return sum(each.get("bytes_memlock", 0) for each in shown)


def measure_demo(lab):
    node, file = Chain(lab).proxy, DEMO / "proxy.yaml"
    row("validate, the demo's proxy", statistics.median(cost("validate", "-f", file)[0] for _ in range(9)), 50 * MS)
    row("First apply of it", first_apply(node, file)[0], 500 * MS)
    daemon = node.start_daemon()
    await_copy(node)
    time.sleep(2)
    before = cpu_time(daemon)
    time.sleep(20)
    row("Idle daemon, CPU in a second, against 1%", (cpu_time(daemon) - before) / 20, 10 * MS)
    row("Idle daemon, resident", int(Path(f"/proc/{daemon.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE"),
        30 * MB, "bytes")
    row("Idle daemon, maps", map_memory(node), 16 * MB, "bytes")


def one_sid_changes(node, count):
    session, times = Session(node), []
    for n in range(1, 40):
        entry = many_sids(3)[n % 3] | {"function": n * 7919 % count + 1}
        time.sleep(0.05)
        start = time.monotonic_ns()
        session.put({"ietf-srv6-static:sid": [entry]},
                    f"{SR}/ietf-srv6-base:srv6/locators/locator=main/ietf-srv6-static:static/local-sids/sid={entry['function']}")
        times.append(time.monotonic_ns() - start)
    return statistics.median(times)


def many_sids(count):
    """Of ten, eight are End, one is End.X and one End.DT46."""
    return [([END_X, END_DT46] + [END] * 8)[n % 10] | {"function": n + 1} for n in range(count)]


def measure_scale(lab, count):
    wire, factor, rounds = Wire(lab, "xdp"), 1 if count <= 100_000 else 12, ROUNDS if count <= 100_000 else 1
    node, config = wire.node, wire.with_ports(srv6(locators=[locator(*many_sids(count), function_length=24)]))
    files = {"YAML": lab.folder / "many.yaml", "JSON": lab.folder / "many.json"}
    files["JSON"].write_text(json.dumps(config))
    files["YAML"].write_text(yaml.dump(json.loads(files["JSON"].read_text()), Dumper=yaml.CSafeDumper))
    for form, seconds in [("YAML", 5), ("JSON", 3)]:
        took, memory = first_apply(node, files[form], rounds)
        row(f"apply, {count:,} SIDs, {form}", took, seconds * 1000 * MS * factor)
        row(f"apply, {count:,} SIDs, {form}, memory", memory, 400 * MB * factor, "bytes")
    for how in ("no daemon", "daemon"):
        if how == "daemon":
            node.start_daemon(seconds=120)
            node.ctl("show", "drops")
        times = [cost(*node.options, "show", "state", "-o", "json")[0] for _ in range(rounds)]
        row(f"show state, {count:,} SIDs, {how}", statistics.median(times), 2000 * MS * factor)
    row(f"One SID over RESTCONF, among {count:,}", one_sid_changes(node, count), 10 * MS * factor)


with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, Lab(Path(folder)) as made:
    measure_scale(made, int(sys.argv[1])) if sys.argv[1:] else measure_demo(made)
