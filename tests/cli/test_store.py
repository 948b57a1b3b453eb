# SPDX-License-Identifier: Apache-2.0
"""A full disk, and damage to what is stored."""
import json
import os

import pytest

from support.configs import END, sid, srv6
from support.lab import wait_until
from support.packets import customer, local, remote, routed
from support.restconf import SR, curl
from support.stream import numbered_stream
from support.wire import Wire

DAMAGES = {
    "cut short": lambda file: os.truncate(file, file.stat().st_size - 9),
    "header": lambda file: file.write_bytes(b"\0" * 20 + file.read_bytes()[20:]),
    "config": lambda file: file.write_text(file.read_text().replace("locators", "loc?tors")),
    "empty": lambda file: file.write_text(""),
}


def config(first, count=1):
    return srv6(*[sid(first + n, "End") for n in range(count)])


def revisions(node):
    return [row["revision"] for row in node.data("history")]


@pytest.fixture(params=["alone", "daemon"])
def cramped(lab, request):
    """A node whose disk holds about six configs of 900 SIDs."""
    node = lab.node("node")
    node.limit_disk("400k")
    if request.param == "daemon":
        node.start_daemon()
    return node


def test_old_revisions_make_room(cramped):
    for first in range(1, 13):
        cramped.apply(config(first, 900))
    kept = revisions(cramped)
    assert 2 < len(kept) < 12 and kept == list(range(kept[0], 13))
    cramped.ctl("rollback", str(kept[0]))
    assert cramped.sids()[0] == local(kept[0])


def test_an_unconfirmed_change_is_undone_on_a_disk_that_something_else_has_filled(cramped):
    cramped.apply(config(1, 900))
    cramped.ctl("apply", "-f", "-", "--confirm-timeout", "2", input=json.dumps(config(7)))
    with cramped.disk_filled():
        wait_until(lambda: cramped.sids()[0] == local(1), 10)


def test_a_config_that_cannot_fit_changes_nothing(cramped):
    for first in (1, 2, 3):
        cramped.apply(config(first))
    for flags in (["--dry-run"], []):
        failed = cramped.ctl("apply", "-f", "-", *flags, input=json.dumps(config(4, 9000)), check=False)
        assert failed.returncode == 5 and "No space left" in failed.stderr
    assert cramped.sids() == [local(3)] and revisions(cramped) == [1, 2, 3]


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_old_revision_costs_only_itself(agent, damage):
    for first in (1, 2, 3):
        agent.apply(config(first))
    DAMAGES[damage](agent.state_dir / "history/2.jsonl")
    assert {1, 3} <= set(revisions(agent))
    refused = agent.ctl("rollback", check=False)
    assert refused.returncode in (3, 5) and agent.sids() == [local(3)]
    agent.ctl("rollback", "1")
    assert agent.sids() == [local(1)]


def test_an_undo_passes_over_a_damaged_fallback(agent):
    for first in (1, 2):
        agent.apply(config(first))
    agent.ctl("apply", "-f", "-", "--confirm-timeout", "1", input=json.dumps(config(3)))
    DAMAGES["header"](agent.state_dir / "history/2.jsonl")
    wait_until(lambda: agent.sids() == [local(1)])


@pytest.mark.usefixtures("each_daemon")
def test_a_daemon_writes_a_damaged_config_again(node):
    node.start_daemon()
    node.apply(config(1))
    file = node.state_dir / "config.jsonl"
    whole = file.read_text()
    for damage in [*DAMAGES.values(), lambda file: file.unlink(),
                   lambda file: file.write_text(whole.replace('"function":1', '"function":7'))]:
        damage(file)
        assert node.sids() == [local(1)] and revisions(node) == [1]
        wait_until(lambda: file.exists() and file.read_text() == whole)
    assert curl(node, "/readyz").status == 200


def test_a_daemon_writes_a_config_again_whose_base_is_damaged(node):
    daemon = node.start_daemon()
    node.apply(config(1, 1200))
    target = f"{SR}/ietf-srv6-base:srv6/locators/locator=main/ietf-srv6-static:static/local-sids/sid=1"
    assert curl(node, target, "DELETE").status == 204
    DAMAGES["cut short"](node.state_dir / "history/1.jsonl")
    wait_until(lambda: "again from memory" in node.log_path.read_text())
    daemon.kill()
    daemon.wait()
    assert len(node.sids()) == 1199


@pytest.mark.parametrize("damage", DAMAGES)
def test_recover_takes_the_newest_whole_revision_while_forwarding_goes_on(lab, damage):
    wire = Wire(lab, "tc")
    node = wire.node
    for function in (2, 3, 4):
        wire.apply(srv6(END, sid(function, "End")))
    assert node.ctl("recover", check=False).returncode == 2
    with numbered_stream(wire, ("west", routed([local(1), remote(1)], 0, customer(4)))):
        for name in ("config.jsonl", "history/2.jsonl"):
            DAMAGES[damage](node.state_dir / name)
        for words in (["status"], ["export"], ["show", "sids"], ["doctor"], ["metrics"]):
            failed = node.ctl(*words, check=False)
            assert failed.returncode == 5 and "config.jsonl" in failed.stderr and "srv6ctl recover" in failed.stderr
        assert node.data("recover") == {"revision": 1}
    assert node.sids() == [local(1), local(2)] and node.data("history")[-1]["origin"] == "root: recovery of 1"


def test_with_no_whole_revision_recover_makes_way_for_an_apply(lab):
    wire = Wire(lab, "tc")
    wire.apply(srv6(END))
    with numbered_stream(wire, ("west", routed([local(1), remote(1)], 0, customer(4)))):
        DAMAGES["header"](wire.node.state_dir / "config.jsonl")
        assert wire.node.data("recover") == {"revision": 0}
        wire.apply(srv6(END))
    assert wire.node.sids() == [local(1)]


def test_a_missing_config_is_recovered_on_a_full_disk_and_the_history_goes_on(lab):
    node = lab.node("node")
    node.limit_disk("400k")
    for first in (1, 2, 3):
        node.apply(config(first))
    (node.state_dir / "config.jsonl").unlink()
    for words in (["status"], ["apply", "-f", "-"]):
        assert "srv6ctl recover" in node.ctl(*words, input="{}", check=False).stderr
    with node.disk_filled():
        assert node.data("recover") == {"revision": 2}
    assert revisions(node) == [2, 4]
    node.ctl("rollback")
    assert node.sids() == [local(2)]


def test_recover_passes_over_a_change_that_was_not_confirmed(node):
    node.apply(config(1))
    node.ctl("apply", "-f", "-", "--confirm-timeout", "1", input=json.dumps(config(2)))
    wait_until(lambda: revisions(node) == [1, 2, 3])
    DAMAGES["empty"](node.state_dir / "config.jsonl")
    assert node.data("recover") == {"revision": 1}


def test_a_first_config_that_was_switched_to_and_never_stored_is_taken_out(node):
    node.apply(config(1))
    (node.state_dir / "config.jsonl").rename(node.state_dir / "config.jsonl.new")
    node.start_daemon()
    assert not node.data("status")["loaded"]
