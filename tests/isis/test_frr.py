# SPDX-License-Identifier: Apache-2.0
"""What the agent does to FRR's config, and what it makes of FRR's answers."""
import json
import re
import socket
import threading

import pytest

from support.configs import locator, srv6
from support.frr import Frr, isis
from support.lab import SRV6CTL, run, wait_until
from support.labels import prefix_sid, sr_mpls

SRV6 = srv6()


def test_it_changes_only_what_it_owns(node):
    frr = Frr(node, "r1").start()
    frr.vty("isisd", "configure terminal", "router isis theirs", "exit", "interface back", "ip router isis theirs",
            "isis metric 5", "end")
    untouched = frr.vty("isisd", "show running-config")
    node.apply(SRV6 | isis(1, {"west": {"metric": {"value": 7}, "passive": True}, "east": {}}, frr.sockets,
                           authentication={"key": "s3cr3t"}))
    frr.vty("isisd", "configure terminal", "router isis core", "log-adjacency-changes", "end")
    changed = srv6(locators=[locator(address="5f00:1:b::")]) | isis(2, {"west": {}}, frr.sockets, authentication={"key": "0ther"})
    assert "0ther" not in node.ctl("diff", "-f", "-", input=json.dumps(changed), check=False).stdout
    node.apply(changed)
    running = frr.vty("isisd", "show running-config")
    assert all(line in running for line in ["log-adjacency-changes", "net 49.0001.0000.0000.0002.00",
                                            "domain-password md5 0ther", "isis metric 5"])
    assert not any(line in running for line in ["0001.00\n", "isis metric 7", "isis passive", "east\n ip"])
    assert "prefix 5f00:1:b::/48" in frr.vty("zebra", "show running-config")

    refused = node.apply(SRV6 | isis(2, {"back": {}}, frr.sockets), check=False)
    assert refused.returncode == 4 and "back belongs to another IS-IS instance" in refused.stderr
    assert "interface west\n ip router isis core" in frr.vty("isisd", "show running-config")
    node.apply({})
    assert "router isis core\n log-adjacency-changes\n" in frr.vty("isisd", "show running-config")
    frr.vty("isisd", "configure terminal", "no router isis core", "end")
    node.apply(changed)
    node.apply({})
    assert re.sub(r"interface \w+\nexit\n!\n", "", frr.vty("isisd", "show running-config")) == untouched
    assert "locator main" not in frr.vty("zebra", "show running-config")


def test_labels_and_a_lan(lab):
    nodes, switch = {n: lab.node(f"r{n}") for n in (1, 2, 3)}, lab.namespace("switch")
    switch.ip("link add lan up type bridge")
    for n, node in nodes.items():
        node.cable("eth0", switch, f"port{n}")
        switch.ip(f"link set port{n} master lan")
        node.ip(f"address add 10.0.0.{n}/24 dev eth0\naddress add 192.0.2.{n}/32 dev lo")
        frr = Frr(node, f"r{n}").start()
        node.apply(srv6(locators=[locator(address=f"fc00:0:{n}::")])
                   | sr_mpls(srgb=[(20000 * n, 20000 * n + 999)],
                             connected=[prefix_sid(f"192.0.2.{n}/32", n, last_hop_behavior="no-php")])
                   | isis(n, {"eth0": {"interface-type": "broadcast"}, "lo": {"passive": True}}, frr.sockets,
                          segment_routing={"enabled": True}))
    node = nodes[1]
    node.start_daemon()
    wait_until(lambda: [node.show("labels", "label").get(20000 + n, {}).get("to") for n in (2, 3)] == [
        ["swap 40002 via 10.0.0.2 on eth0"], ["swap 60003 via 10.0.0.3 on eth0"]], 60)
    wait_until(lambda: {row["target"] for row in node.data("show", "labels") if row["type"] == "adjacency"} == {"r2", "r3"}, 10)
    wait_until(lambda: [len(row["end-x-sids"]) for row in node.data("show", "isis", "neighbors")] == [1, 1], 10)
    database = node.state()["ietf-segment-routing-mpls:sr-mpls"]["sid-db"]["sid"]
    assert ("192.0.2.3/32", 3, "core") in [(each["target"], each["sid"], each["source-protocol"]) for each in database]


@pytest.mark.parametrize("fields, locators, named", [
    ({"srv6_cfg": {"enable": True, "locator-name": "main", "persistent-end-x-sid": True}}, [locator()], "persistent-end-x-sid"),
    ({"srv6_cfg": {"enable": True, "locator-name": ["main", "b"]}}, [locator(), locator(name="b", address="5f00:2::")],
     "several locators"),
    ({}, [locator(algorithm=128)], "Flex-Algo"), ({}, [locator(anycast=True)], "anycast"),
    ({"segment_routing": {"bindings": {"advertise": {"policies": "m"}}}}, [locator()], "mapping server")])
def test_what_frr_cannot_do_is_valid_but_refused(node, fields, locators, named):
    config = srv6(locators=locators) | isis(1, {"west": {}}, **fields)
    run(SRV6CTL, "validate", "-f", "-", input=json.dumps(config))
    refused = node.apply(config, check=False)
    assert refused.returncode == 4 and named in refused.stderr and node.data("export") == {}


@pytest.mark.parametrize("text", ["a\nno router isis x", "two words", "what?", ""])
def test_no_text_becomes_a_command(text):
    config = SRV6 | isis(1, {}, authentication={"key": text})
    config["control-plane-protocols"]["control-plane-protocol"][0]["name"] = "x " + text
    done = run(SRV6CTL, "validate", "-f", "-", input=json.dumps(config, indent=1), check=False)
    assert done.returncode == 3 and "cannot take this key" in done.stderr and "cannot take the name" in done.stderr


def pretend_frr(lab, version, database):
    def serve(connection):
        with connection:
            while command := connection.recv(1000).rstrip(b"\0").decode():
                answer = {"show version": f"FRRouting {version} (x)", "show isis database detail json": database}.get(command,
                                                                                                                      "{}")
                connection.sendall(answer.encode() + bytes(4))

    def accept(listener):
        try:
            while True:
                threading.Thread(target=serve, args=[listener.accept()[0]], daemon=True).start()
        except OSError:
            pass

    for name in ("zebra", "isisd"):
        listener = lab.enter_context(socket.create_server(str(lab.folder / f"{name}.vty"), family=socket.AF_UNIX))
        lab.callback(listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=accept, args=[listener], daemon=True).start()


@pytest.mark.parametrize("version, database, status", [
    (None, "", "does not answer at"), ("10.1.3", "{}", "'10.1.3' is too old"), ("10.3", "% Unknown", "not as expected"),
    ("10.3", '{"areas": [{"area": {"name": "core"}, "levels": [{"id": 2, "lsps": [{"lsp": 7}]}]}]}', "not as expected")])
def test_a_missing_old_or_odd_frr_is_a_status(lab, agent, version, database, status):
    if version:
        pretend_frr(lab, version, database)
    agent.apply(SRV6 | isis(1, {"west": {}}, lab.folder))
    wait_until(lambda: status in " ".join(agent.data("status").get("warning", [])))
    assert status in agent.ctl("show", "isis", "neighbors").stderr
