# SPDX-License-Identifier: Apache-2.0
"""Dry runs, history, rollback, confirmed changes and drift."""
import json
import time

import pytest

from support.configs import END, service, services, sid, srv6, steer_customers
from support.lab import run, wait_until
from support.packets import customer, local, remote, routed

PORT = {"dataplane": {"interface": ["west"]}}


def config(function):
    return PORT | srv6(sid(function, "End"))


def apply(node, function, *words, **options):
    return node.ctl("apply", "-f", "-", *words, input=json.dumps(config(function)), **options)


def test_a_dry_run_shows_the_change_and_checks_the_host(agent):
    assert "+ locator main, sid 0x1" in apply(agent, 1, "--dry-run").stdout
    assert not (agent.state_dir / "bpf").exists() and agent.data("history") == []
    apply(agent, 1)
    assert apply(agent, 2, "--dry-run").stdout.splitlines() == [
        "+ locator main, sid 0x2", "    end-behavior-type: End", "- locator main, sid 0x1"]
    agent.sysctl({"ipv6/conf/all/forwarding": 0})
    refused = apply(agent, 2, "--dry-run", check=False)
    assert refused.returncode == 4 and "forwarding=1" in refused.stderr and agent.sids() == [local(1)]


def test_history_and_rollback(agent):
    assert agent.ctl("rollback", check=False).returncode == 2
    for function in (1, 2, 2, 3):
        apply(agent, function)
    assert [(row["revision"], row["state"]) for row in agent.data("history")] == [(1, None), (2, None), (3, "current")]
    assert [change["object"] for change in agent.data("history", "3")] == ["locator main, sid 3", "locator main, sid 2"]
    agent.ctl("rollback")
    assert agent.sids() == [local(2)]
    agent.ctl("rollback", "1")
    assert agent.sids() == [local(1)] and agent.data("export") == agent.data("export", "--revision", "1")
    assert agent.data("history")[-1]["origin"] == "root: rollback to 1"
    missing = agent.ctl("rollback", "77", check=False)
    assert missing.returncode == 2 and "no revision 77" in missing.stderr


def test_rollback_gives_a_service_its_sid_back(node):
    node.apply(PORT | srv6() | services(service(function=None)))
    before = node.sids()
    node.apply(PORT | srv6())
    node.ctl("rollback")
    assert node.sids() == before


def test_an_unconfirmed_change_is_undone(agent):
    apply(agent, 1)
    apply(agent, 2, "--confirm-timeout", "1m")
    apply(agent, 3, "--confirm-timeout", "2")
    assert agent.sids() == [local(3)] and agent.data("status")["unconfirmed"]["fallback"] == 1
    wait_until(lambda: agent.sids() == [local(1)])
    assert agent.data("history")[-1]["origin"] == "not confirmed: rollback to 1"
    assert agent.ctl("confirm", check=False).returncode == 2


def test_a_first_change_falls_back_to_nothing(agent):
    apply(agent, 1, "--confirm-timeout", "1")
    wait_until(lambda: agent.data("export") == {})


@pytest.mark.parametrize("confirm", [lambda node: node.ctl("confirm"), lambda node: apply(node, 2)], ids=["confirm", "apply"])
def test_a_confirmed_change_stays(agent, confirm):
    apply(agent, 1)
    apply(agent, 2, "--confirm-timeout", "3s")
    confirm(agent)
    time.sleep(3.5)
    assert agent.sids() == [local(2)] and [row["state"] for row in agent.data("history")] == [None, "current"]


@pytest.mark.parametrize("downtime", [0, 3])
def test_the_deadline_survives_a_restart(node, downtime):
    daemon = node.start_daemon()
    apply(node, 1)
    apply(node, 2, "--confirm-timeout", "3")
    daemon.kill()
    daemon.wait()
    time.sleep(downtime)
    node.start_daemon()
    assert node.sids() == [local(1 if downtime else 2)]
    wait_until(lambda: node.sids() == [local(1)])


def erase_the_sid(node):
    sids = node.pinned("programs/*/sids")
    slots = json.loads(run("bpftool", "--json", "map", "show", "pinned", sids).stdout)["max_entries"]
    for key in (1, slots // 2 + 1):  # function 1, in both generations
        run("bpftool", "map", "update", "pinned", sids, "key", *key.to_bytes(4, "little"), "value", *[0] * 32)


def detach(node):
    for link in (node.state_dir / "bpf/links").glob(f"*-{node.link('west')['ifindex']}"):
        run("bpftool", "link", "detach", "pinned", link)


@pytest.mark.parametrize("damage, report", [
    (erase_the_sid, "the map sids differs"), (detach, "detached"),
    (lambda node: node.pinned("programs/*/paths").unlink(), "not all pinned"),
    (lambda node: node.ip("rule delete preference 32765"), "own traffic")], ids=["map", "link", "pin", "rule"])
def test_drift_is_reported_and_repaired(wire, damage, report):
    node, path = wire.node, [local(1), remote(1)]
    wire.apply(srv6(END) | steer_customers([remote(1)]))
    assert node.data("status")["drift"] == {"repairs": 0}
    damage(node)
    assert report in node.ctl("status").stdout and node.ctl("doctor", check=False).returncode == 4

    node.start_daemon("--audit-interval", "1")
    assert node.data("status")["drift"] == {"repairs": 0}
    damage(node)
    drift = wait_until(lambda: (found := node.data("status")["drift"])["repairs"] and "found" not in found and found, 10)
    assert report in str(drift["last-repair"]) and "repaired a change from outside" in node.log_path.read_text()
    wire.expect("west", routed(path, 0, customer(4)), "east", routed(path, 1, customer(4), hlim=59))
