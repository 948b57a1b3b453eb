# SPDX-License-Identifier: Apache-2.0
"""RFC 8040, with curl as the client."""
import json
import stat
import subprocess

import pytest

from support.configs import END, sid, srv6
from support.lab import CHECKED, run
from support.packets import local
from support.restconf import DATA, SR, curl

LOCATOR = f"{SR}/ietf-srv6-base:srv6/locators/locator=main"
SIDS = f"{LOCATOR}/ietf-srv6-static:static/local-sids"
DATAPLANE = f"{SR}/srv6ctl:dataplane"


@pytest.fixture
def server(node, each_daemon):
    daemon = node.start_daemon(program=CHECKED / "srv6d")
    assert curl(node, DATA, "PUT", {"ietf-restconf:data": srv6(END)}).status == 204
    yield node
    daemon.terminate()
    assert daemon.wait() == 0, node.log_path.read_text()


def entry(function, behavior="End"):
    return {"ietf-srv6-static:sid": [sid(function, f"ietf-srv6-types:{behavior}")]}


def test_discovery(server):
    assert "href='/restconf'" in curl(server, "/.well-known/host-meta").body
    assert "data" in curl(server, "/restconf").json()["ietf-restconf:restconf"]
    assert "PUT" in curl(server, DATA, "OPTIONS").headers["Allow"]
    assert stat.S_IMODE(server.socket_path.stat().st_mode) == 0o600


def test_get_subtrees(server):
    reply = curl(server, f"{LOCATOR}/prefix")
    assert reply.headers["Content-Type"] == "application/yang-data+json"
    assert reply.json() == {"ietf-srv6-base:prefix": {"address": "5f00:1:a::", "length": 48}}
    owner = curl(server, f"{SR}/ietf-srv6-base:srv6/local-sids/local-sid=5f00%3A1%3Aa%3A1%3A0%3A%3A%2F128/locator")
    assert owner.json() == {"ietf-srv6-base:locator": "main"}
    assert curl(server, f"{LOCATOR}/anycast").json() == {"ietf-srv6-base:anycast": False}


def test_content_and_depth(server):
    def members(query):
        return set(curl(server, f"{LOCATOR}?{query}").json()["ietf-srv6-base:locator"][0])

    assert members("content=nonconfig") == {"name", "operational-status", "is-in-address-conflict"}
    assert members("content=config") == {"name", "enable", "prefix", "ietf-srv6-static:static"}
    assert members("depth=1") == {"name"}
    assert curl(server, f"{LOCATOR}?depth=2").json()["ietf-srv6-base:locator"][0]["prefix"] == {}


def test_errors(server):
    for path, status in [(f"{LOCATOR}x", 404), (f"{SR}/nonsense", 400), (f"{DATA}?depth=0", 400), ("/other", 404)]:
        reply = curl(server, path)
        assert (reply.status, reply.error()["error-tag"]) == (status, "invalid-value")
    invalid = curl(server, DATA, "PUT", {"srv6": {"enable": 7}})
    assert invalid.status == 400 and invalid.error()["error-path"].endswith("srv6/enable")
    assert curl(server, DATA, "PUT", "{").error()["error-tag"] == "malformed-message"
    assert curl(server, DATA, "PUT", "<a/>", ["Content-Type: application/yang-data+xml"]).status == 415
    assert curl(server, DATA, "DELETE").status == 405
    assert len(server.data("show", "sids")) == 1


def test_post_put_patch_and_delete(server):
    created = curl(server, SIDS, "POST", entry(2))
    assert (created.status, created.headers["Location"]) == (201, f"http://localhost{SIDS}/sid=2")
    assert curl(server, created.headers["Location"]).json() == entry(2)
    again = curl(server, SIDS, "POST", entry(2))
    assert (again.status, again.error()["error-tag"]) == (409, "data-exists")
    assert [curl(server, f"{SIDS}/sid=3", "PUT", entry(3, behavior)).status for behavior in ("End", "End_PSP")] == [201, 204]
    assert curl(server, f"{SIDS}/sid=1", "DELETE").status == 204
    assert [(row["sid"], row["behavior"]) for row in server.data("show", "sids")] == [(local(2), "End"), (local(3), "End_PSP")]
    assert [each["function"] for each in curl(server, f"{SIDS}/sid").json()["ietf-srv6-static:sid"]] == [2, 3]

    assert curl(server, LOCATOR, "PATCH", {"ietf-srv6-base:locator": [{"name": "main", "anycast": True}]}).status == 204
    assert len(server.sids()) == 2 and server.data("show", "locators")[0]["anycast"]
    bare = {"name": "main", "prefix": {"address": "5f00:2::", "length": 48}}
    assert curl(server, LOCATOR, "PUT", {"ietf-srv6-base:locator": [bare]}).status == 204
    assert curl(server, f"{LOCATOR}?content=config").json() == {"ietf-srv6-base:locator": [bare]}
    assert curl(server, f"{DATAPLANE}/icmp-errors/rate", "PUT", {"srv6ctl:rate": 5}).status == 201
    assert curl(server, DATA, "PATCH", {"ietf-restconf:data": {"dataplane": {"icmp-errors": {"burst": 6}}}}).status == 204
    assert curl(server, f"{DATAPLANE}/icmp-errors").json() == {"srv6ctl:icmp-errors": {"rate": 5, "burst": 6}}
    assert curl(server, f"{DATA}/ietf-routing:routing", "DELETE").status == 204 and server.data("export") == {}


@pytest.mark.parametrize("method, path, body, status", [
    ("DELETE", f"{SIDS}/sid=9", None, 404), ("PATCH", f"{SIDS}/sid=9", entry(9), 404),
    ("PUT", f"{LOCATOR}x/enable", {"enable": True}, 404), ("PUT", f"{SIDS}/sid=9", entry(8), 400),
    ("POST", SIDS, {"sid": [sid(7, "End"), sid(8, "End")]}, 400), ("POST", SIDS, entry(0x10000), 400),
    ("POST", SIDS, entry(5, "End.DT4"), 400), ("DELETE", f"{SIDS}/sid=1/end-behavior-type", None, 400),
    ("DELETE", f"{LOCATOR}/name", None, 405), ("PUT", f"{LOCATOR}/operational-status", {"operational-status": "up"}, 405),
    ("PUT", DATA, "", 400), ("POST", f"{SIDS}?insert=first", entry(4), 400), ("POST", f"{SIDS}?dry-run=true", entry(4), 204),
    ("POST", "/restconf/operations/srv6ctl:reset?dry-run=true", None, 400),
    ("POST", DATAPLANE, {"interface": [{"name": "lo"}]}, 409)], ids=lambda value: str(value)[-20:])
def test_edits_that_change_nothing(server, method, path, body, status):
    before = server.data("export")
    reply = curl(server, path, method, body)
    assert reply.status == status and (status == 204 or reply.error()["error-message"])
    assert server.data("export") == before


def test_insert_keeps_the_users_order(server):
    point = f"{DATAPLANE}/interface=a".removeprefix(DATA).replace("/", "%2F")
    for name, query in [("a", ""), ("b", "?insert=first"), ("c", f"?insert=before&point={point}"), ("d", "?insert=last")]:
        assert curl(server, DATAPLANE + query, "POST", {"srv6ctl:interface": [{"name": name}]}).status == 201
    assert curl(server, f"{DATAPLANE}/interface=c", "PUT", {"srv6ctl:interface": [{"name": "c", "mode": "tc"}]}).status == 204
    assert [each["name"] for each in curl(server, f"{DATAPLANE}/interface").json()["srv6ctl:interface"]] == list("bcad")


def test_entity_tags(server):
    first = curl(server, SIDS, "HEAD").headers
    assert curl(server, f"{DATA}?content=config", headers=[f"If-None-Match: {first['ETag']}"]).status == 304
    changed = curl(server, SIDS, "POST", entry(2), [f'If-Match: "other", {first["ETag"]}'])
    assert changed.status == 201 and changed.headers["ETag"] == curl(server, DATA).headers["ETag"] != first["ETag"]
    for condition in (f"If-Match: {first['ETag']}", "If-None-Match: *", "If-Unmodified-Since: Mon, 01 Jan 2001 00:00:00 GMT"):
        assert curl(server, f"{SIDS}/sid=2", "PUT", entry(2, "End_PSP"), [condition]).status == 412
    assert curl(server, f"{SIDS}/sid=3", "PUT", entry(3), ["If-Match: *"]).status == 412
    assert curl(server, f"{SIDS}/sid=3", "PUT", entry(3), ["If-None-Match: *"]).status == 201


def test_the_library_has_all_that_it_takes_to_validate_the_data(server, tmp_path):
    library = curl(server, f"{DATA}/ietf-yang-library:yang-library").json()["ietf-yang-library:yang-library"]["module-set"][0]
    modules = library["module"] + library["import-only-module"]
    (folder := tmp_path / "modules").mkdir()
    for each in modules + [part for module in modules for part in module.get("submodule", [])]:
        reply = curl(server, each["location"][0])
        assert reply.headers["Content-Type"] == "application/yang"
        (folder / f"{each['name']}@{each['revision']}.yang").write_text(reply.body)
    (data := tmp_path / "data.json").write_text(json.dumps(curl(server, DATA).json()["ietf-restconf:data"]))
    ours = [folder / f"{each['name']}@{each['revision']}.yang" for each in library["module"] if each["name"] != "yang"]
    assert "err" not in run("yanglint", "-y", "-ii", "--present", "-t", "data", "-p", folder, *ours, data).stderr
    assert curl(server, "/yang/..%2Fsrv6ctl.yang").status == 404


def test_the_event_stream(server, lab):
    stream = curl(server, f"{DATA}/ietf-restconf-monitoring:restconf-state/streams/stream=NETCONF/access=json/location")
    client = subprocess.Popen(["curl", "-sN", "--max-time", "20", "-H", "Accept: text/event-stream", "--unix-socket",
                               server.socket_path.name, *stream.json().values()], cwd=server.state_dir, stdout=subprocess.PIPE)
    lab.callback(client.communicate)
    lab.callback(client.terminate)
    assert client.stdout.readline() == b":\n"
    curl(server, f"{LOCATOR}/enable", "PUT", {"ietf-srv6-base:enable": False})
    event = json.loads(next(line for line in client.stdout if line.startswith(b"data: "))[6:])["ietf-restconf:notification"]
    assert event["ietf-srv6-base:srv6-locator-status-event"] == {"operational-status": "down", "locator": "main"}
