# SPDX-License-Identifier: Apache-2.0
"""Changes, restarts, crashes and upgrades under a numbered stream."""
import json
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.configs import END, service, services, sid, srv6, steer_customers
from support.lab import CHECKED, ROOT, SRV6CTL, SRV6D, run
from support.packets import customer, encapsulated, local, remote, routed
from support.restconf import Session
from support.stream import numbered_stream, shape
from support.wire import Wire

# They differ in the settings, the paths and the SIDs.
A = srv6(END, hop_limit={"propagate": True}) | steer_customers([remote(1)])
B = srv6(END, sid(9, "End"), hop_limit={"value": 7}) | steer_customers([remote(2), remote(3)])
STEERED = ("cust", customer(4))


def results(wire):
    return [shape(wire, "east", encapsulated(path, customer(4, ttl=49), hlim=hlim))
            for path, hlim in [([remote(1)], 49), ([remote(2), remote(3)], 7)]]


def large(config):
    """It needs larger maps, and so new programs."""
    return config | srv6(END, *[sid(0x100 + i, "End") for i in range(5000)], hop_limit={"value": 7})


def test_a_thousand_applies(wire):
    wire.node.start_daemon()
    wire.apply(A)
    session, count = Session(wire.node), 1000 if wire.mode == "xdp" else 100
    with numbered_stream(wire, STEERED) as seen:
        for i in range(count):
            session.put(wire.with_ports(A if i % 2 else large(B) if i % 250 == 0 else B))
    assert seen == set(results(wire))
    history = wire.node.data("history")
    assert len(history) == 50 and history[-1]["revision"] == count + 1


@pytest.mark.parametrize("cache", ["per-interface", "per-flow"])
def test_restarts_and_an_upgrade_keep_traffic_counters_caches_and_sids(wire, cache):
    node = wire.node
    daemon = node.start_daemon()
    wire.apply(A | services(service(function=None, cache=cache)))
    allocated = node.show("services", "name")["fw"]["sid"]
    chain = [allocated, remote(5)]
    wire.expect("west", routed(chain, 0, customer(4)), "out", customer(4))  # the only lesson that the cache gets
    layouts = set()
    with numbered_stream(wire, STEERED, ("back", customer(4))) as seen:
        for stop, program in [(signal.SIGTERM, SRV6D), (signal.SIGKILL, SRV6D), (signal.SIGTERM, CHECKED / "srv6d"),
                              (signal.SIGTERM, SRV6D)]:
            daemon.send_signal(stop)
            assert daemon.wait() == (0 if stop == signal.SIGTERM else -stop)
            before = node.statistics()[1]
            daemon = node.start_daemon(program=program)
            assert node.statistics()[1] > before and node.show("services", "name")["fw"]["sid"] == allocated
            layouts.add((node.pinned("state/proxy_caches-*").name, node.pinned("state/flows-*").name))
    assert len(layouts) == 2 and all(ours != theirs for ours, theirs in zip(*layouts))
    assert seen == {results(wire)[0], shape(wire, "east", routed(chain, 1, customer(4, ttl=49), hlim=59))}
    assert node.statistics()[:2] == [1, node.data("show", "policies")[0]["packets"]]


@pytest.mark.parametrize("new", [B, large(B)], ids=["same maps", "new maps"])
def test_killed_at_each_step_of_an_apply(lab, new):
    wire = Wire(lab, "xdp")
    node, file = wire.node, lab.folder / "new.json"
    file.write_text(json.dumps(wire.with_ports(new)))

    def traced_apply(*options):
        return run("strace", "-o", lab.folder / "calls", *options, SRV6CTL, *node.options, "apply", "-f", file, check=False)

    wire.apply(A)
    exports = [node.data("export")]
    traced_apply("-e", "trace=bpf,link,rename,fsync,write,unlinkat")
    exports.append(node.data("export"))
    calls = [line for line in (lab.folder / "calls").read_text().splitlines() if "(" in line]
    # Calls that change something. Of a run of the same kind, the first, the second and the last.
    steps, counts = [], {}
    for line in calls:
        name = line.split("(")[0]
        counts[name] = counts.get(name, 0) + 1
        kind = line.split(",")[0].split("(")[1] if name == "bpf" else name
        if name != "bpf" or any(word in kind for word in ("UPDATE", "DELETE", "PIN")):
            steps.append((kind, name, counts[name]))
    chosen = [step for kind in {step[0] for step in steps} for same in [[each for each in steps if each[0] == kind]]
              for step in {*same[:2], same[len(same) // 2], same[-1]}]
    assert len(chosen) >= 10
    outcomes = set()
    with numbered_stream(wire, STEERED) as seen:
        for _, name, number in sorted(chosen):
            wire.apply(A)
            traced_apply("-e", f"inject={name}:signal=KILL:when={number}")
            daemon = node.start_daemon()
            outcomes.add(exports.index(node.data("export")))
            assert node.data("status")["drift"].get("found", []) == [], (name, number)
            daemon.terminate()
            daemon.wait()
    assert outcomes == {0, 1} and seen == set(results(wire))


def test_a_full_disk_leaves_the_old_config(wire, lab):
    node = wire.node
    node.state_dir.mkdir()
    run("mount", "-t", "tmpfs", "-o", "size=256k", "small", node.state_dir)
    lab.callback(run, "umount", node.state_dir)
    lab.callback(node.ctl, "reset", "--yes")
    wire.apply(A)
    before = node.data("export")
    run("dd", "if=/dev/zero", f"of={node.state_dir}/filler", "bs=4k", "count=100", check=False)
    with numbered_stream(wire, STEERED) as seen:
        refused = node.apply(wire.with_ports(B), check=False)
        assert refused.returncode == 5 and "No space left" in refused.stderr
        node.start_daemon()
        assert node.apply(wire.with_ports(B), check=False).returncode == 5
    assert seen == {results(wire)[0]} and node.data("export") == before
    (node.state_dir / "filler").unlink()
    wire.apply(B)
    assert [row["revision"] for row in node.data("history")] == [1, 2]


def test_applies_at_once_are_serialized(agent):
    configs = [srv6(sid(i, "End"), sid(0x100 + i, "End")) | {"dataplane": {"interface": ["west"]}} for i in range(1, 9)]
    with ThreadPoolExecutor(len(configs)) as threads:
        list(threads.map(agent.apply, configs))
    assert [row["revision"] for row in agent.data("history")] == list(range(1, 9))
    assert agent.sids() in [[local(i), local(0x100 + i)] for i in range(1, 9)]
    assert "found" not in agent.data("status")["drift"]


def test_a_state_of_format_version_1_opens_whole(wire):
    node = wire.node
    shutil.copytree(ROOT / "tests/fixtures/state-v1", node.state_dir)
    node.start_daemon()
    assert [(row["revision"], row["origin"]) for row in node.data("history")] == [(1, "root"), (2, "root")]
    assert node.sids() == [local(1), local(0x4001)]
    wire.expect("west", routed([local(0x4001), remote(1)], 0, customer(4)), "out", customer(4))
    node.ctl("rollback")
    assert node.sids() == [local(1), local(0x4000), local(0x4001)]


@pytest.mark.parametrize("damage, code, message", [
    (lambda text: text.replace('"format-version":1', '"format-version":2'), 4, "upgrade srv6ctl"),
    (lambda text: text[:-20], 5, "cut short"), (lambda text: text[5:], 5, "damaged")])
def test_a_state_that_cannot_be_read_is_left_alone(node, damage, code, message):
    node.apply(A)
    file = node.state_dir / "config.jsonl"
    file.write_text(damaged := damage(file.read_text()))
    refused = node.apply(B, check=False)
    assert refused.returncode == code and message in refused.stderr and file.read_text() == damaged
