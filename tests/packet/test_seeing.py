# SPDX-License-Identifier: Apache-2.0
"""trace and explain."""
import json
import signal
import subprocess
from datetime import datetime, timezone

import pytest

from support.configs import END, END_DT46, service, services, srv6, steer_customers
from support.lab import SRV6CTL, run, wait_until
from support.packets import customer, local, remote, routed
from support.stream import numbered_stream
from support.wire import Wire, far_address

CONFIG = srv6(END, END_DT46) | services(service()) | steer_customers([remote(1), remote(2)])
TO_END = routed([local(1), remote(1)], 0, customer(4))
TO_SERVICE = routed([local(0xad), remote(1)], 0, customer(4))
UNKNOWN = routed([local(0x77), remote(1)], 0, customer(6))
EXPIRING = routed([local(1), remote(1)], 0, customer(6, sport=77), hlim=1)
TRAFFIC = [("west", TO_END), ("west", UNKNOWN), ("west", TO_SERVICE), ("back", customer(4)), ("cust", customer(6)),
           ("west", EXPIRING), ("west", customer(4, dst="10.0.1.2"))]


def start_trace(node, *words):
    tracer = subprocess.Popen([SRV6CTL, *node.options, "trace", *words], text=True, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE)
    node.lab.callback(tracer.communicate, timeout=20)
    node.lab.callback(tracer.terminate)
    assert (first := tracer.stderr.readline()).startswith("tracing"), first
    return tracer


def traced(wire, *words):
    tracer = start_trace(wire.node, *words)
    for port, packet in TRAFFIC:
        wire.exchange(port, packet, 0)
    wire.receive(0, quiet=0.3)
    tracer.send_signal(signal.SIGINT)
    assert tracer.wait(10) == 0
    return tracer.stdout.read().splitlines()


def attached_programs(node):
    """Version 7.5 of bpftool prints a pinned link, and then exits as if it had failed."""
    return {link.name: json.loads(run("bpftool", "-j", "link", "show", "pinned", link, check=False).stdout)["prog_id"]
            for link in (node.state_dir / "bpf/links").iterdir()}


@pytest.mark.parametrize("with_daemon", [False, True])
def test_trace(wire, with_daemon, tmp_path):
    if with_daemon:
        wire.node.start_daemon()
    wire.apply(CONFIG)
    plain = attached_programs(wire.node)
    lines = traced(wire, "-w", tmp_path / "trace.pcapng")
    assert [line.split(" => ")[1] for line in lines] == [
        f"End {local(1)}, sent on east via 3fff:1::2", "dropped: unknown-sid", f"End.AD {local(0xad)} service fw, sent on out",
        "End.AD from service fw, sent on east via 3fff:1::2", "H.Encaps policy p list list0, sent on east via 3fff:1::2",
        f"End {local(1)}, dropped: hop-limit; ICMP error on west"]
    assert lines[0].split(" ", 1)[1].startswith(
        f"{wire.mode} west: 2001:db8:e::9 > {local(1)} hlim 60 SRH [{local(1)} {remote(1)}] left 1 "
        "| 172.17.0.9 > 172.16.5.5 ttl 50 UDP 1234 > 4321 =>")
    wait_until(lambda: attached_programs(wire.node) == plain)

    fields = ["frame.interface_name", "frame.packet_flags_direction", "frame.len", "ipv6.routing.segleft", "frame.comment"]
    decoded = run("tshark", "-r", tmp_path / "trace.pcapng", "-T", "fields",
                  *[f"-e{field}" for field in fields]).stdout.splitlines()
    assert len(decoded) == 11 and decoded[:2] == [
        f"{port}\t0x0000000{direction}\t{len(TO_END) + 14}\t{left}\t{lines[0].split(' => ')[1]}"
        for port, direction, left in [("west", 1, 1), ("east", 2, 0)]]


def test_trace_filters(wire):
    wire.node.start_daemon()
    wire.apply(CONFIG)
    for words, wanted in [(["--drops"], [1, 5]), (["--reason", "hop-limit"], [5]), (["--sid", local(1)], [0, 5]),
                          (["-i", "back"], [3]),
                          (["--dst", "172.16.0.0/16", "--protocol", "udp"], [0, 2, 3]), (["--port", "77"], [5]),
                          (["--dst", "10.0.1.2"], [6])]:
        seen = [json.loads(line)["in"]["bytes"] for line in traced(wire, "-o", "json", *words)]
        assert seen == [wire.arriving(*TRAFFIC[i]).hex() for i in wanted], words
        wait_until(lambda: not (wire.node.state_dir / "bpf/tap").exists())
    for words in (["--reason", "hoplimit"], ["--sid", "banana"], ["-i", "lo"]):
        assert wire.node.ctl("trace", *words, check=False).returncode == 2


def test_the_o_flag_makes_limited_copies(wire):
    wire.apply(CONFIG, oam_copies={"rate": 1, "burst": 3})
    path, flagged = [local(1), remote(1)], {"srh_fields": {"oam": 1}}
    tracer = start_trace(wire.node, "--oam", "-o", "json")
    before = datetime.now(timezone.utc)
    wire.expect("west", TO_END, "east", routed(path, 1, customer(4), hlim=59))
    for _ in range(20):
        wire.send("west", routed(path, 0, customer(4), **flagged))
    assert wire.receive(20, quiet=0.3) == [("east", wire.leaving("east", routed(path, 1, customer(4), hlim=59, **flagged)))] * 20
    after = datetime.now(timezone.utc)
    tracer.send_signal(signal.SIGINT)
    copies = [json.loads(line) for line in tracer.stdout]
    assert 3 <= len(copies) <= 4 + (after - before).seconds
    for copy in copies:
        assert copy["oam"] and copy["in"]["bytes"] == wire.arriving("west", routed(path, 0, customer(4), **flagged)).hex()
        assert before <= datetime.fromisoformat(copy["time"]) <= after


def test_tracing_loses_nothing_and_outlasts_applies_and_its_own_death(wire):
    wire.apply(CONFIG)
    plain = attached_programs(wire.node)
    with numbered_stream(wire, ("west", TO_END)):
        tracer = start_trace(wire.node, "--drops")
        assert "another trace" in wire.node.ctl("trace", check=False).stderr
        wire.apply(CONFIG | srv6(END))
        wire.send("west", routed([local(0x46)], 0, customer(4)))
        assert "unknown-sid" in tracer.stdout.readline()
        tracer.kill()
        tracer.wait()
        wire.apply(CONFIG)
    assert attached_programs(wire.node) == plain


@pytest.fixture
def explained(lab):
    wire = Wire(lab, "xdp")
    wire.apply(CONFIG)
    return wire


def test_explain_agrees_with_the_wire_and_leaves_no_mark(explained):
    node = explained.node
    for port, packet in TRAFFIC[:-1]:
        before = node.state()
        told = node.data("explain", "-i", port, "--frame", explained.arriving(port, packet).hex())
        assert explained.receive(0) == [] and node.state() == before
        expected = [(told["out"]["interface"], told["out"]["bytes"][24:])] if "out" in told else []
        assert [(where, frame[12:].hex()) for where, frame in explained.exchange(port, packet, len(expected))] == expected


def test_explain_a_described_packet(explained):
    def explain(*words):
        return explained.node.ctl("explain", *words).stdout.splitlines()

    assert explain("-i", "cust", "--src", "172.17.0.9", "--dst", "172.16.5.5", "--protocol", "tcp", "--dport", "443") == [
        "in      cust, 114 bytes: 172.17.0.9 > 172.16.5.5 ttl 64 TCP 49152 > 443", "step    H.Encaps policy p list list0",
        f"result  sent on east via {far_address('east')}",
        f"out     east, 194 bytes: 2001:db8:f::1 > {remote(1)} hlim 64 SRH [{remote(1)} {remote(2)}] left 1 "
        "| 172.17.0.9 > 172.16.5.5 ttl 63 TCP 49152 > 443"]
    for words, result in [
            (["--segments", f"{local(1)},{local(0x46)}", "--dst", "172.16.5.5"], "sent on cust via 10.0.2.2"),
            (["--segments", f"{remote(1)},{local(0x46)}", "--segments-left", "0", "--dst", "10.9.9.9"], "dropped: no-route"),
            (["--dst", "172.16.5.5", "--size", "9000"], "dropped: too-big; ICMP error on cust"),
            (["--dst", "10.0.1.2"], "not ours, left to the kernel"), (["--dst", "172.16.5.5", "--vlan", "5"], "not ours"),
            (["-i", "back", "--dst", "172.16.5.5"], "dropped: cache-empty")]:
        assert any(line.startswith(f"result  {result}") for line in explain(*words)), words
    for words in ([], ["--dst", "x"], ["--dst", "::1", "--src", "10.0.0.1"], ["--frame", "0g"],
                  ["--dst", "::1", "--frame", "00" * 60]):
        assert explained.node.ctl("explain", *words, check=False).returncode == 2
