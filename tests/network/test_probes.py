# SPDX-License-Identifier: Apache-2.0
"""ping and traceroute along the demo's chain."""
import json

import pytest

from support.chain import SERVER, Chain, demo_config

SEGMENTS = ["fc00:0:2:ad::", "fc00:0:3:46::"]
SOURCES = {4: "192.0.2.1", 6: "2001:db8:a::1"}


@pytest.fixture
def chain(lab):
    chain = Chain(lab).apply()
    chain.proxy.ip("route add 2001:db8:ff::1 via 2001:db8:12::1")
    chain.tailend.ip("route add 2001:db8::/32 via 2001:db8:23::2")
    assert all(chain.client.pings(address, "-w", "5") for address in SERVER.values())
    return chain


def probe(chain, command, *words):
    done = chain.headend.ctl(command, "-o", "json", "-W", "0.5", *words, check=False)
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()], done.stderr


def told(records):
    return [(each["result"], each.get("from")) for each in records]


def test_a_whole_chain_answers(chain):
    for along in (["--policy", "eastbound"], ["--segments", ",".join(SEGMENTS)]):
        code, records, _ = probe(chain, "ping", *along, "-c", "2", "-i", "0.01")
        assert (code, told(records)) == (0, [("reply", SEGMENTS[1])] * 2)
    for family, server in SERVER.items():
        served = chain.proxy.statistics("firewall-eastbound")[1]
        code, records, _ = probe(chain, "ping", server, "--policy", "eastbound", "--source", SOURCES[family], "-c", "1")
        assert (code, told(records)) == (0, [("reply", server)])
        assert chain.proxy.statistics("firewall-eastbound")[1] == served + 1
    code, records, _ = probe(chain, "traceroute", SERVER[4], "--policy", "eastbound", "--source", SOURCES[4])
    assert (code, told(records)) == (0, [("time-exceeded", "2001:db8:12::2"), ("reply", SEGMENTS[1]), ("reply", SERVER[4])])
    assert records[0]["segment"] == SEGMENTS[0] and chain.client.pings(SERVER[4])


def test_traceroute_names_the_break(chain):
    words = [SERVER[4], "--policy", "eastbound", "--source", SOURCES[4]]
    chain.firewall.run("nft", "insert rule inet filter forward iifname west drop")
    code, _, complaint = probe(chain, "traceroute", *words)
    assert code == 5 and "any stateful service" in complaint
    chain.firewall.run("nft", "insert rule inet filter forward iifname east accept")
    code, _, complaint = probe(chain, "traceroute", *words)
    assert code == 5 and f"through the service at segment 1 ({SEGMENTS[0]})" in complaint
    assert probe(chain, "ping", *words, "-c", "1")[:2] == (5, [{"sequence": 1, "result": "timeout"}])

    without_sid = demo_config("tailend")
    without_sid["srv6"]["locators"]["locator"][0].pop("static")
    chain.tailend.apply(without_sid)
    code, _, complaint = probe(chain, "traceroute", *words)
    assert code == 5 and f"breaks after 2001:db8:12::2, before segment 2 ({SEGMENTS[1]})" in complaint


def test_usage(chain):
    for words in ([], ["--policy", "none"], ["--segments", "banana"], ["--segments", "16001"],
                  ["--segments", SEGMENTS[0], "--source", SOURCES[4]], ["--policy", "eastbound", "--list", "none"]):
        assert probe(chain, "ping", *words)[0] == 2, words
