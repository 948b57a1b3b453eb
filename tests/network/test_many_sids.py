# SPDX-License-Identifier: Apache-2.0
"""Single SIDs are changed among many, which takes another way through the daemon than a whole config does."""
import json

import pytest
import yaml

from support.configs import END, END_DT46, END_X, locator, path, service, services, sid, srv6
from support.packets import customer, local, outer, remote, routed
from support.restconf import SR, Session, curl
from support.stream import numbered_stream
from support.wire import Wire

SIDS = f"{SR}/ietf-srv6-base:srv6/locators/locator=main/ietf-srv6-static:static/local-sids"
MANY = [END, END_X, END_DT46, *[sid(n, "End") for n in range(0x100, 0x600)]]


def adjacent(function, port):
    return sid(function, "End.X", paths={"path": [path(port, backup_path_index=2), path("back", role="BACKUP")]})


def edit(node, method, function, entry=None, below=""):
    target = SIDS if method == "POST" else f"{SIDS}/sid={function}{below}"
    return curl(node, target, method, entry if below or not entry else {"ietf-srv6-static:sid": [entry]})


def passes(wire, function, port):
    way = [local(function), remote(1)]
    wire.expect("west", routed(way, 0, customer(4)), port, routed(way, 1, customer(4), hlim=59))


def is_amended(node):
    return "base" in json.loads((node.state_dir / "config.jsonl").read_text().partition("\n")[0])


@pytest.fixture
def wire(lab):
    wire = Wire(lab, "xdp")
    wire.daemon = wire.node.start_daemon()
    wire.apply(srv6(*MANY) | services(service()))
    return wire


def test_edits_forward_count_and_are_stored(wire):
    node = wire.node
    # Functions that are 4,096 apart share a slot in a table of this size, so some go to the overflow map.
    crowded = [0x100 + 0x1000 * n + offset for n in (1, 2) for offset in range(0, 4096, 700)]
    for function in crowded:
        assert edit(node, "POST", function, adjacent(function, "cust")).status == 201
    passes(wire, 0x100, "east")
    assert edit(node, "PUT", 0x101, adjacent(0x101, "out")).status == 204
    assert edit(node, "PATCH", 2, {"ietf-srv6-static:paths": {"path": [{"path-index": 1, **path("out")}]}},
                "/end-x/paths").status == 204
    for function in [*range(0x102, 0x130), crowded.pop()]:
        assert edit(node, "DELETE", function).status == 204
    assert edit(node, "PUT", 0x102, sid(0x102, "End")).status == 201 and is_amended(node)
    gone = sorted({*range(0x100, 0x600)} - {int(each.split(":")[3], 16) for each in node.sids()})

    def check(packets):
        for function, port in [(0x101, "out"), (2, "out"), (0x102, "east"), *[(each, "cust") for each in crowded]]:
            passes(wire, function, port)
        wire.expect_drop("west", outer(local(0x103)) / customer(4), "unknown-sid")
        assert node.show("sids", "sid")[local(0x101)]["packets"] == packets

    check(1)
    assert gone == list(range(0x103, 0x130))
    config = node.data("export")
    wire.daemon.kill()
    wire.daemon.wait()
    assert node.data("export") == config
    node.start_daemon()
    check(2)
    revisions = [row["revision"] for row in node.data("history")]
    node.apply(config)
    assert [row["revision"] for row in node.data("history")] == revisions and revisions[:2] == [1, revisions[-1] - 49]
    node.ctl("rollback")
    wire.expect_drop("west", outer(local(0x102)) / customer(4), "unknown-sid")
    assert not is_amended(node)


def test_refusals_and_edits_that_need_the_whole_config(wire):
    node = wire.node
    assert edit(node, "PUT", 0x100, adjacent(0x100, "out")).status == 204 and is_amended(node)
    before = node.data("export"), node.data("history")
    assert edit(node, "PUT", 0x100, adjacent(0x100, "out")).status == 204
    assert edit(node, "POST", 0x101, sid(0x101, "End")).status == 409
    assert edit(node, "DELETE", 0x999).status == 404
    assert "End.X needs" in edit(node, "PUT", 0x101, sid(0x101, "End.X")).body
    assert curl(node, f"{SIDS}/sid=1", "DELETE", headers=['If-Match: "other"']).status == 412
    assert (node.data("export"), node.data("history")) == before and node.data("status")["drift"] == {"repairs": 0}

    assert edit(node, "DELETE", 0x102).status == 204
    assert node.data("explain", "-i", "west", "--segments", f"{local(0x100)},{remote(1)}")["out"]["interface"] == "out"
    assert edit(node, "PUT", 0xad, sid(0xad, "End")).status == 201
    assert node.show("services", "name")["fw"]["status"] == "sid-allocation-conflict"
    assert edit(node, "PUT", 7, sid(7, "End.MAP", mapped_sid=remote(7))).status == 201
    wire.expect("west", outer(local(7)) / customer(4), "east", outer(remote(7), 59) / customer(4))


def test_no_packet_is_lost(wire):
    session = Session(wire.node)
    with numbered_stream(wire, ("west", routed([local(0x100), remote(1)], 0, customer(4)))) as shapes:
        for n in range(400):
            entry = [adjacent(0x100, "cust"), sid(0x100, "End"), adjacent(0x100, "out")][n % 3]
            session.put({"ietf-srv6-static:sid": [entry]}, f"{SIDS}/sid=256")
    assert {port for port, _ in shapes} == {"cust", "east", "out"} and len(shapes) == 3


def test_every_way_to_the_state_agrees(wire):
    node = wire.node
    wire.apply(srv6(locators=[locator(*MANY), locator(END, name='a "b": [c]\u0085', address="5f00:2::")]) | services(service()))
    state = node.data("show", "state")
    assert yaml.safe_load(node.ctl("show", "state").stdout) == state
    srv6_state = state["ietf-routing:routing"]["ietf-segment-routing:segment-routing"]["ietf-srv6-base:srv6"]
    assert len(srv6_state["local-sids"]["local-sid"]) == len(MANY) + 2
    for depth in ("unbounded", "20"):  # the second is made of nodes, and the first of text
        assert curl(node, f"{SR}/ietf-srv6-base:srv6?depth={depth}").json()["ietf-srv6-base:srv6"] == srv6_state
