# SPDX-License-Identifier: Apache-2.0
"""Metrics, logs, systemd, top and doctor."""
import json
import os
import socket
import uuid

from support.configs import END, END_DT46, policy, service, services, sid, srv6, steer_customers, steering
from support.lab import SRV6CTL, is_due_to_container, run
from support.packets import customer, local, remote, routed
from support.restconf import SR, curl
from support.stream import numbered_stream
from support.wire import PORTS

TO_END = routed([local(1), remote(1)], 0, customer(4))


def samples(text):
    assert run("promtool", "check", "metrics", input=text).stderr == ""
    return {series: float(value) for line in text.splitlines() if line[0] != "#" for series, value in [line.rsplit(" ", 1)]}


def test_metrics(wire):
    node = wire.node
    node.start_daemon("--metrics-listen", "127.0.0.1:9100", "--max-series", "3")
    wire.apply(srv6(*[sid(i, "End") for i in range(1, 11)]) | services(service()) | steer_customers([remote(1)]))
    curl(node, "/restconf/data", "PUT", "{")
    for port, packet in [("west", TO_END), ("west", routed([local(9), remote(1)], 0, customer(4))), ("cust", customer(4)),
                         ("west", routed([local(0xad), remote(1)], 0, customer(4)))]:
        assert wire.exchange(port, packet)
    wire.expect_drop("west", routed([local(0x77), remote(1)], 0, customer(4)), "unknown-sid")

    def get(path):
        return node.run("curl", "-sS", "--fail", "--noproxy", "*", f"http://127.0.0.1:9100{path}", check=False)

    found = samples(get("/metrics").stdout)
    assert found.items() >= {
        f'srv6ctl_sid_bytes_total{{sid="{local(1)}",behavior="End",locator="main"}}': len(TO_END),
        'srv6ctl_behavior_packets_total{behavior="End"}': 2, 'srv6ctl_omitted_objects{kind="sid"}': 7,
        'srv6ctl_service_packets_total{service="fw",direction="in"}': 1, 'srv6ctl_service_up{service="fw"}': 1,
        'srv6ctl_policy_packets_total{policy="p",segment_list="list0"}': 1,
        'srv6ctl_dropped_packets_total{reason="unknown-sid"}': 1,
        'srv6ctl_applies_total{result="changed"}': 1, 'srv6ctl_applies_total{result="invalid"}': 1}.items()
    assert sum(series.startswith("srv6ctl_sid_packets_total") for series in found) == 3
    assert get("/healthz").stdout == get("/readyz").stdout == "ok\n" and get("/restconf/data").returncode != 0


def test_names_stay_text(node):
    name = 'a"b\'c\nd\u009b31m/e,f=g%\\'
    node.start_daemon("--log-format", "json")
    node.apply(srv6() | services(service(name)) | steering([policy(name, [remote(1)])], []))
    for view in ("services", "policies"):
        table = node.ctl("show", view).stdout
        assert len(table.splitlines()) == 2 and "\u009b" not in table
    assert node.data("show", "services")[0]["name"] == name
    assert any(r"""policy="a\"b'c\nd""" in series for series in samples(node.ctl("metrics").stdout))
    created = curl(node, f"{SR}/srv6ctl:policies", "POST", {"policy": [policy(name + "2", [remote(1)])]})
    assert curl(node, created.headers["Location"]).json()["srv6ctl:policy"][0]["name"] == name + "2"
    records = [json.loads(line) for line in node.log_path.read_text().splitlines()]
    assert all(record.keys() >= {"time", "level", "msg"} for record in records)
    assert name in [each.get("name") for record in records for each in json.loads(record.get("content", "{}")).values()]
    refused = node.apply(srv6() | services(service("red\x1b[31m")), check=False)
    assert refused.returncode == 3 and "control character" in refused.stderr and "\x1b" not in refused.stderr


def test_systemd_is_told(node):
    systemd, name = node.socket(socket.AF_UNIX, socket.SOCK_DGRAM), uuid.uuid4().hex
    systemd.bind(f"\0{name}")
    systemd.settimeout(5)
    daemon = node.start_daemon(env={**os.environ, "NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "1000000"})
    assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
    daemon.terminate()
    assert next(message for message in iter(lambda: systemd.recv(100), b"") if message != b"WATCHDOG=1") == b"STOPPING=1"


def test_top(wire):
    wire.apply(srv6(END, END_DT46) | steer_customers([remote(1)]))
    with numbered_stream(wire, ("west", TO_END), ("west", TO_END), ("cust", customer(4))):
        busiest, other = wire.node.data("top", "--count", "1")
    assert [busiest["name"], other["name"]] == [f"{local(1)} End", "p list0"]
    assert 1.6 < busiest["packets/s"] / other["packets/s"] < 2.4
    assert abs(busiest["bits/s"] / 8 / busiest["packets/s"] - len(TO_END)) < 2
    assert "no traffic" in wire.node.ctl("top", "-c", "1", "-d", "0.1").stderr


def complaints(node, *words, **options):
    done = node.ctl("doctor", "-o", "json", *words, check=False, **options)
    found = [each for each in json.loads(done.stdout) if each["status"] != "ok" and not is_due_to_container(each["detail"])]
    assert done.returncode == (4 if any(each["status"] == "error" for each in found) else 0)
    return found


def test_doctors_fixes_work(agent):
    agent.ip("link set cust down")
    agent.sysctl({"ipv4/ip_forward": 0})
    agent.ip("route add unreachable 5f00:9::/32")
    config = json.dumps(srv6(sid(4, "End.DT4", lookup_table_ipv4=5)) | steer_customers([remote(1), remote(2)], ["5f00:9::1"])
                        | {"dataplane": {"interface": PORTS}})
    fixes = [each["fix"] for each in complaints(agent, "-f", "-", input=config)]
    assert fixes == ["sysctl -w net.ipv4.ip_forward=1", "ip link set cust up", "ip -6 route add 5f00:9::1 via NEXT-HOP",
                     "ip -4 route add PREFIX via NEXT-HOP table 5", "ip link set east mtu 1580"]
    for fix in fixes:
        agent.run(*fix.replace("NEXT-HOP", "3fff:1::2" if "-6" in fix else "10.0.1.2").replace("PREFIX", "default").split())
    agent.apply(json.loads(config))
    assert complaints(agent) == [] and "ok      kernel: Linux" in agent.ctl("doctor").stdout


def test_doctor_names_foreign_programs_and_offloads(node, lab):
    foreign = [SRV6CTL, "--netns", node.name, "--state-dir", lab.folder / "foreign"]
    lab.callback(run, *foreign, "reset", "--yes")
    run(*foreign, "apply", "-f", "-", input="dataplane: {interface: [{name: west, mode: xdp}]}")
    node.apply({"dataplane": {"interface": ["west", {"name": "east", "mode": "xdp"}]}})
    details = [each["detail"] for each in complaints(node)]
    assert len(details) == 3 and details[0].startswith("east is a veth under XDP")
    assert details[1].startswith("west has the XDP program 'srv6ctl_xdp'")
    assert details[2].startswith("west has the tcx program 'srv6ctl_tc'")
