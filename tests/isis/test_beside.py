# SPDX-License-Identifier: Apache-2.0
"""Beside an FRR that its operator configures too."""
import json
import time

from support.configs import END, locator, srv6
from support.frr import Frr, isis
from support.lab import wait_until

TI_LFA = {"fast-reroute": {"srv6-ti-lfa": {"enable": True}}}


def configure(frr, number, interfaces, *lines):
    frr.vty("isisd", "configure terminal", "router isis core", "lsp-timers gen-interval 1 refresh-interval 900 max-lifetime 1200",
            *lines, f"net 49.0001.0000.0000.000{number}.00", "end")
    for name in interfaces:
        frr.vty("isisd", "configure terminal", f"interface {name}", "ipv6 router isis core", "isis network point-to-point",
                "isis hello-interval 1", "end")


def give_locator(node, frr, number):
    node.ip("link add sr0 up type veth peer sr0p\nlink set sr0p up")
    frr.vty("zebra", "configure terminal", "segment-routing", "srv6", "locators", "locator main",
            f"prefix fc00:0:{number}::/48 block-len 32 node-len 16 func-bits 16", "end")
    frr.vty("isisd", "configure terminal", "router isis core", "segment-routing srv6", "locator main", "end")


def repairs(node):
    return {row["prefix"]: row for row in node.data("show", "isis", "repairs")}


def test_the_operators_lines_stay_and_its_own_come_back(node):
    frr = Frr(node, "r1").start()
    configure(frr, 1, ["west"], "is-type level-2-only", "domain-password md5 theirs", "set-overload-bit on-startup 120")
    frr.vty("isisd", "configure terminal", "interface west", "isis metric 500", "isis password md5 theirs", "end")
    theirs = frr.vty("isisd", "show running-config")
    node.start_daemon()
    node.apply(srv6(END) | isis(1, {"west": {"metric": {"value": 7}}, "east": {}}, frr.sockets)
               | {"dataplane": {"msd": {"max-sl": 9, "max-h-encap": 2}}})
    running = frr.vty("isisd", "show running-config")
    assert set(theirs.splitlines()) <= set(running.splitlines()) and "isis metric 7" not in running
    wait_until(lambda: len(node.warnings()) == 2)
    assert "keeps its own 'isis metric' under 'interface west'" in node.warnings()[0] and "static SIDs" in node.warnings()[1]
    wait_until(lambda: "9 127 2 127" in " ".join(frr.vty("isisd", "show isis segment-routing srv6 node").split()), 20)

    frr.vty("isisd", "configure terminal", "interface east", "no ipv6 router isis core", "no isis hello-interval", "end")
    wait_until(lambda: frr.vty("isisd", "show running-config") == running, 20)
    node.apply({})
    left = [line for line in frr.vty("isisd", "show running-config").splitlines() if line not in theirs.splitlines()]
    assert {line.strip() for line in left} <= {"interface east", "segment-routing srv6", "node-msd", "exit"}


def test_the_operators_instance_outlives_restarts_and_flaps(node):
    def load_theirs():
        configure(frr, 1, ["west"], "domain-password md5 theirs")
        frr.vty("isisd", "configure terminal", "interface west", "isis password md5 theirs", "end")

    def running():
        return frr.vty("isisd", "show running-config")

    frr = Frr(node, "r1").start()
    load_theirs()
    theirs = set(running().splitlines())
    node.start_daemon()
    node.apply(srv6() | isis(1, {"west": {}, "east": {}}, frr.sockets))
    assert "is-type" not in running()
    frr.kill()
    frr.start()
    wait_until(lambda: "interface east" in running(), 20)  # sooner than the operator's config is read
    load_theirs()
    frr.vty("isisd", "configure terminal", "interface east", "isis metric 500", "end")
    node.apply(srv6() | isis(1, {"west": {}}, frr.sockets))
    assert "isis metric 500" in running()
    wait_until(lambda: "FRR keeps IS-IS on 'interface east'" in " ".join(node.warnings()))
    node.apply({})
    assert theirs <= set(running().splitlines())


def test_learning_from_two_levels_and_two_topologies(lab):
    """r1 is in a level 1 square with r2, r3 and r4, which have namesakes' hostnames, and has r5 in level 2."""
    nodes = {n: lab.node(f"r{n}") for n in range(1, 6)}
    names = {1: "hub", 2: "edge-router-fra-01", 3: "edge-router-fra-02", 4: "edge-router-fra-01", 5: "core"}
    links = [(1, 2), (2, 3), (3, 4), (1, 4), (1, 5)]
    for a, b in links:
        nodes[a].cable(f"to{b}", nodes[b], f"to{a}")
    frrs = {n: Frr(node, names[n], f"frr{n}").start() for n, node in nodes.items()}
    for n, frr in frrs.items():
        level = {1: "level-1-2", 5: "level-2-only"}.get(n, "level-1")
        configure(frr, n, [f"to{a + b - n}" for a, b in links if n in (a, b)], f"is-type {level}", "topology ipv6-unicast")
        give_locator(nodes[n], frr, n)
    frrs[5].vty("isisd", "configure terminal", "router isis core",
                "lsp-timers gen-interval 1 refresh-interval 4 max-lifetime 1200", "end")
    node, theirs = nodes[1], frrs[1].vty("isisd", "show running-config")

    def learn(**more):
        instance = {"frr": {"socket-directory": str(frrs[1].sockets), "learn-only": True, **more}, **TI_LFA,
                    "srv6-cfg": {"enable": True, "locator-name": "main"}}
        protocols = {"control-plane-protocol": [{"type": "isis", "name": "core", "isis": instance}]}
        node.apply(srv6(locators=[locator(address="fc00:0:1::")])
                   | {"dataplane": {"interface": ["to*"]}, "control-plane-protocols": protocols})

    node.start_daemon()
    learn(**{"decapsulating-node": ["0000.0000.0003", "0000.0000.0004"]})
    wait_until(lambda: sorted(row["to"][0].split()[-1] for row in node.data("show", "sids") if row["behavior"] == "End.X")
               == ["to2", "to4", "to5"], 60)
    neighbors = node.data("show", "isis", "neighbors")
    assert {row["interface"]: row["system-id"][-1] for row in neighbors} == {"to2": "2", "to4": "4", "to5": "5"}
    wait_until(lambda: repairs(node).get("fc00:0:2::/48", {}).get("protects") == "to2", 60)
    assert repairs(node)["fc00:0:2::/48"]["interface"] == "to4" and repairs(node)["fc00:0:2::/48"]["segments"]

    # Linux's own SIDs would drop what a repair brings them.
    learn()
    wait_until(lambda: "fc00:0:2::/48" not in repairs(node), 20)
    assert frrs[1].vty("isisd", "show running-config") == theirs

    def is_refreshed_for_free():
        stored, sequence = (node.state_dir / "isis.json").stat().st_mtime_ns, sequence_of_core()
        wait_until(lambda: sequence_of_core() > sequence + 1, 30)
        return (node.state_dir / "isis.json").stat().st_mtime_ns == stored

    def sequence_of_core():
        time.sleep(0.2)
        return next(int(str(row["sequence"]), 0) for row in node.data("show", "isis", "database") if "core" in json.dumps(row)
                    and "0005.00-00" in json.dumps(row))

    wait_until(is_refreshed_for_free, 60)
