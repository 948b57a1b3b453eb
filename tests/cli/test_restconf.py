"""RFC 8040, with curl as the client."""
import stat

import pytest

from support.configs import END, srv6
from support.restconf import DATA, SR, curl

LOCATOR = f"{SR}/ietf-srv6-base:srv6/locators/locator=main"


@pytest.fixture
def server(node):
    node.start_daemon()
    assert curl(node, DATA, "PUT", {"ietf-restconf:data": srv6(END)}).status == 204
    return node


def test_discovery(server):
    assert "href='/restconf'" in curl(server, "/.well-known/host-meta").body
    assert "data" in curl(server, "/restconf").json()["ietf-restconf:restconf"]
    assert "PUT" in curl(server, DATA, "OPTIONS").headers["Allow"]
    assert stat.S_IMODE(server.socket_path.stat().st_mode) == 0o600


def test_get_subtrees(server):
    reply = curl(server, f"{LOCATOR}/prefix")
    assert reply.headers["Content-Type"] == "application/yang-data+json"
    assert reply.json() == {"ietf-srv6-base:prefix": {"address": "5f00:1:a::", "length": 48}}
    sid = curl(server, f"{SR}/ietf-srv6-base:srv6/local-sids/local-sid=5f00%3A1%3Aa%3A1%3A0%3A%3A%2F128/locator")
    assert sid.json() == {"ietf-srv6-base:locator": "main"}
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
