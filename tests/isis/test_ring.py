# SPDX-License-Identifier: Apache-2.0
"""The ring of support.ring. Its tests share it, and each leaves it whole."""
import re

import pytest

from support.configs import policy, sid
from support.lab import wait_until
from support.ring import SERVER, Ring
from support.traffic import numbered_datagrams, transfer


@pytest.fixture(scope="module")
def ring(new_lab):
    with new_lab() as lab:
        yield Ring(lab)


def end_x(ring, n, interface):
    [[address]] = [row["end-x-sids"] for row in ring.nodes[n].data("show", "isis", "neighbors") if row["interface"] == interface]
    return address


def looped(ring):
    return sum(int(re.search(r"Ip6InHdrErrors\s+(\d+)", ring.nodes[n].run("cat", "/proc/thread-self/net/snmp6").stdout)[1])
               + ring.nodes[n].drops().get("hop-limit", 0) for n in (1, 5))


def test_the_chain_carries_tcp(ring):
    for server in SERVER.values():
        transfer(ring.client, ring.server, server, 1_000_000)
    assert ring.nodes[2].statistics()[1] > 1300


@pytest.mark.parametrize("n, end", [(1, "fc00:0:1::"), (4, "fc00:0:4::/48")])
def test_sids_are_installed_and_in_the_state(ring, n, end):
    node = ring.nodes[n]
    learned = {address: (row["behavior"], row["installed"]) for address, row in node.show("sids", "sid").items()
               if row["owner"] == "isis"}
    neighbors = node.data("show", "isis", "neighbors")
    assert {row["neighbor"] for row in neighbors} == ({"r2", "r5"} if n == 1 else {"r3", "r5"})
    assert learned.pop(end)[1] and learned == {row["end-x-sids"][0]: ("End.X", True) for row in neighbors}
    told = node.data("explain", "--segments", f"{neighbors[0]['end-x-sids'][0]},fc00:0:2::")
    assert told["out"]["interface"] == neighbors[0]["interface"]

    state = node.ctl("show", "state", "-o", "json").stdout
    assert "secret" not in state and "secret" not in node.log_path.read_text()
    [protocol] = node.data("show", "state")["ietf-routing:routing"]["control-plane-protocols"]["control-plane-protocol"]
    lsp = protocol["ietf-isis:isis"]["database"]["levels"][0]["lsp"][3]
    end_sids = lsp["ietf-isis-srv6:srv6-locators"]["locator"][0]["srv6-end-sids"]["end-sid"]
    assert (lsp["lsp-id"], end_sids) == ("0000.0000.0004.00-00", [
        {"sid": "fc00:0:4::", "endpoint-func": {"undefined-endpoint-func": 43},
         "srv6-sid-structure": {"lb-length": 32, "ln-length": 16, "fun-length": 16, "arg-length": 0}}])


def test_a_static_sid_wins_a_clash(ring):
    address, next_notification = end_x(ring, 5, "to1"), ring.nodes[5].monitor()
    ring.apply(5, sids=[sid(int(address.split(":")[3], 16), "End")])
    name, content = next_notification()
    assert (name, content["sid"]) == ("srv6-sid-collision-event", f"{address}/128")
    [entry] = [each for each in ring.nodes[5].state()["ietf-srv6-base:srv6"]["local-sids"]["local-sid"]
               if each["sid"] == f"{address}/128"]
    assert {each["type"].split(":")[1]: each["is-winner"] for each in entry["owner"]} == {"static": True, "isis": False}
    ring.apply(5)


def test_a_router_that_advertises_no_depths_is_told(ring):
    assert [n for n, node in ring.nodes.items() if "no MSDs" in " ".join(node.warnings())] == [5]


def test_ti_lfa(ring):
    repair = ring.repairs(1)["fc00:0:2::/48"]
    assert (repair["protects"], repair["interface"], repair["segments"]) == ("to2", "to5", [end_x(ring, 4, "to3")])
    for n in ring.nodes:
        ring.delay_spf(n, 1500)  # so that only a repair can be quick
    for _ in range(3):  # a busy machine may hold the daemon up once
        gap = ring.gap_at_a_cut(1)
        ring.settle()
        if gap < 0.05:
            break
    assert gap < 0.05
    with ring.cut():
        transfer(ring.client, ring.server, SERVER[4], 1_000_000, seconds=1.5)
    for n in ring.nodes:
        ring.delay_spf(n, 0)
    ring.settle()


def test_sids_topology_and_policies_follow_a_flap(ring):
    ring.apply(5, more={"policies": {"policy": [policy("p", {"computed": {"destination": "r2", "avoid": {"node": "r3"}}})]}})
    node, lost = ring.nodes[5], end_x(ring, 1, "to2")
    assert node.data("show", "policies")[0]["segments"] == ["fc00:0:2::"] and node.ctl("topology",
                                                                                       "graph").stdout.count("->") == 10
    with ring.cut():
        wait_until(lambda: node.data("show", "policies")[0]["segments"] == [] and lost not in ring.nodes[1].sids(), 20)
        assert len(node.data("topology", "show")["links"]) == 8
    ring.settle()
    assert node.data("show", "policies")[0]["active"] and end_x(ring, 1, "to2") in ring.nodes[1].sids()
    ring.apply(5)


@pytest.mark.parametrize("avoid_loops", [False, True])
def test_packets_loop_unless_it_is_avoided(ring, avoid_loops):
    ring.apply(1, avoid_loops=avoid_loops)
    ring.apply(5, ti_lfa=False)
    ring.delay_spf(5, 4000)
    before = looped(ring)
    gap = ring.gap_at_a_cut(3.5)
    assert (looped(ring) == before and gap < 0.5) if avoid_loops else looped(ring) > before
    ring.delay_spf(5, 0)
    ring.apply(1)
    ring.apply(5)
    ring.settle()


def test_sids_outlive_frr_and_the_agent(ring):
    node = ring.nodes[2]
    sids = node.sids()
    with numbered_datagrams(ring.client, ring.server, SERVER[6]):
        ring.frr[2].kill()
        wait_until(lambda: "does not answer" in " ".join(node.data("status").get("warning", [])))
        ring.daemons[2].kill()
        ring.daemons[2].wait()
        node.start_daemon()
        wait_until(lambda: ring.client.run("ping", "-c", "5", "-i", "0.05", SERVER[4]))
        assert node.sids() == sids and node.data("explain", "--segments",
                                                 f"{end_x(ring, 2, 'to3')},fc00:0:1::")["out"]["interface"] == "to3"
    ring.frr[2].start()
    wait_until(lambda: "isis password md5 hello-secret" in ring.frr[2].vty("isisd", "show running-config"), 10)
    wait_until(lambda: all("static SIDs" in each for each in node.warnings()))
    ring.settle()
    wait_until(lambda: ring.client.pings(SERVER[4]), 20)
