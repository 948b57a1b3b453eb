# SPDX-License-Identifier: Apache-2.0
"""What `import` keeps of Linux's order of routes, and what it says of the rest."""
import json

import pytest

from support.lab import SRV6CTL, run


def steered(dst, *segments, mode="encap", **fields):
    return {"dst": dst, "encap": "seg6", "mode": mode, "segs": list(segments or ["fc00:9::1"]), "dev": "core", **fields}


def local_sid(dst, action="End", **parameters):
    return {"dst": dst, "encap": "seg6local", "action": action, **parameters, "dev": "core", "pref": "medium"}


def plain(dst, **fields):
    return {"dst": dst, "dev": "lan", **fields}


def imported(*outputs):
    done = run(SRV6CTL, "import", "--source-address", "fd00::1", "-o", "json", input="\n".join(map(json.dumps, outputs)))
    run(SRV6CTL, "validate", "-f", "-", input=done.stdout)
    return json.loads(done.stdout), done.stderr


def rules_of(config):
    return [(rule["destination"], rule.get("source"), "native" not in rule) for rule in config["steering"]["rule"]]


def locators_of(config):
    return {each["name"]: [sid["function"] for sid in each.get("static", {"local-sids": {"sid": []}})["local-sids"]["sid"]]
            for each in config["srv6"]["locators"]["locator"]}


def test_plain_routes_inside_a_seg6_route_stay_linuxs():
    config, warnings = imported([
        steered("default"), plain("10.3.0.0/16"), plain("10.3.1.0/24"), steered("10.3.1.128/25"), plain("10.3.0.1", type="local"),
        plain("10.4.0.0/16", type="blackhole"), plain("10.5.0.0/16", metric=1), steered("10.5.0.0/16", metric=2),
        plain("224.0.0.0/24")])
    assert rules_of(config) == [("0.0.0.0/0", None, True), ("10.3.0.0/16", None, False), ("10.3.1.128/25", None, True),
                                ("10.4.0.0/16", None, False), ("10.5.0.0/16", None, False)]
    assert "left out the route to 10.5.0.0/16" in warnings


def test_sources_and_tos():
    config, warnings = imported([
        steered("2001:db8::/32", **{"from": "2001:db8:f000::/36"}), plain("2001:db8::/32", **{"from": "2001:db8:ff00::/40"}),
        steered("10.0.0.0/8", tos="0x10")])
    by_name = sorted(config["steering"]["rule"], key=lambda rule: rule["name"])
    assert [(rule.get("source"), rule.get("dscp"), "native" in rule) for rule in by_name] == [
        (None, 4, False), ("2001:db8:ff00::/40", None, True), ("2001:db8:f000::/36", None, False)]
    assert "10.0.0.0/8 with TOS 0x10 changes" in warnings


def test_nexthop_objects():
    routes = [{"dst": "10.2.0.0/24", "nhid": 3, "metric": 20}]
    member = {"encap": "seg6", "mode": "encap.red", "segs": ["fc00:2::4"], "gateway": "fe80::2"}
    objects = [{"id": 1, **member, "dev": "a"}, {"id": 2, **member, "dev": "b"}, {"id": 3, "group": [{"id": 1}, {"id": 2}]}]
    [policy] = imported(routes, objects)[0]["policies"]["policy"]
    assert policy["headend-behavior"] == "H.Encaps.Red"
    assert [each["segments"] for each in policy["segment-list"]] == [["fc00:2::4"]]
    assert "left out the route to 10.2.0.0/24: it names a nexthop object" in imported(routes)[1]


def test_a_table_that_a_rule_picks():
    routes = [steered("10.0.0.0/8", table="50"), steered("10.1.0.0/16", "fc00:9::2")]
    rules = [{"priority": 0, "src": "all", "table": "255"}, {"priority": 9, "src": "192.0.2.0", "srclen": 24, "table": "50"}]
    config, warnings = imported(routes, rules)
    assert rules_of(config) == [("10.1.0.0/16", None, True), ("10.0.0.0/8", "192.0.2.0/24", True),
                                ("10.1.0.0/16", "192.0.2.0/24", True)]
    assert config["steering"]["rule"][2]["policy"] == "10.0.0.0/8 in 50" and "changes" not in warnings
    assert "10.0.0.0/8 in table 50 changes: it steers only interfaces" in imported(routes)[1]
    assert "rule of priority 9 is not kept" in imported(routes, [rules[1] | {"fwmark": "0x1"}])[1]


@pytest.mark.parametrize("routes, locators", [
    ([local_sid("fc00:0:1:1::"), local_sid("fc00:0:1:1:7::", "End.DT6", table="0")], {"fc00:0:1:1::/64": ["0x0", "0x7"]}),
    ([local_sid("fd00:9:200::"), steered("10.0.0.0/8", "fd00:9:100::")], {"fd00:9:200::/48": ["0x0"]}),
    ([local_sid("fd00:9:200::"), plain("fd00:9:5::/64")], {"fd00:9:200::/48": ["0x0"]}),
    ([local_sid("fd00:9:200::"), plain("fd00::/16"), plain("fd00:9::/32", type="blackhole")], {"fd00:9::/32": ["0x200"]}),
])
def test_a_locator_covers_no_peer(routes, locators):
    assert locators_of(imported(routes)[0]) == locators


def test_one_route_is_left_out_rather_than_all():
    config, warnings = imported([
        local_sid("fc00::1"), steered("10.1.0.0/16", "fc00::2"), local_sid("fc01:0:1:5::"), local_sid("fc01:0:1:6::", "End.BPF"),
        steered("10.2.0.0/16", *[f"fc00:9::{n}" for n in range(1, 20)]), steered("10.3.0.0/16")])
    assert [line.split(": ")[1] for line in warnings.splitlines() if "left out" in line] == [
        "left out the route to 10.2.0.0/16", "left out the route to fc00::1/128", "left out the route to fc01:0:1:6::/128"]
    assert [destination for destination, *_ in rules_of(config)] == ["10.1.0.0/16", "10.3.0.0/16"]


def test_rules_that_repeat_reject_or_throw():
    routes = [steered("10.0.0.0/8", table="50"), plain("10.1.0.0/16", table="50", type="throw"), steered("10.9.0.0/16")]
    picking = {"priority": 0, "src": "all", "iif": "lan", "table": "50"}
    config, warnings = imported(routes, [picking], [picking])
    assert [(destination, steers) for destination, _, steers in rules_of(config)] == [
        ("10.9.0.0/16", True), ("10.0.0.0/8", True), ("10.1.0.0/16", False), ("10.9.0.0/16", True)]
    refusing = {"priority": 5, "src": "192.0.2.1", "action": "prohibit"}
    assert "10.9.0.0/16 changes: the routing rule of priority 5 is not kept" in imported(routes, [refusing])[1]


def test_a_rule_wins_over_a_route_of_the_same_source():
    routes = [steered("2001:db8::/32", table="50"), steered("2001:db8::/32", "fc00:9::2", **{"from": "3fff::/20"})]
    config, _ = imported(routes, [{"priority": 9, "src": "3fff::", "srclen": 20, "table": "50"}])
    assert [rule["policy"] for rule in config["steering"]["rule"]] == ["2001:db8::/32 in 50"]


def test_an_appended_route_is_a_backup():
    config, warnings = imported([steered("10.0.0.0/8"), steered("10.0.0.0/8", "fc00:9::2"), steered("239.1.0.0/16")])
    first, second = config["policies"]["policy"][0]["segment-list"]
    assert first["preference"] > second["preference"] and "left out the route to 239.1.0.0/16" in warnings


def test_a_locator_covers_no_gateway():
    routes = [local_sid("3fff:1::100"), plain("3fff:1::/64"), plain("2001:db8::/32", gateway="3fff:1::2")]
    assert "left out the route to 3fff:1::100/128" in imported(routes)[1]
    assert "3fff:1::/64 changes: its hosts in the locator" in imported(routes[:2])[1]


def test_with_no_input_it_reads_the_host(node):
    done = node.ctl("import", "-o", "json", input="")
    assert "this host's routes" in done.stderr and json.loads(done.stdout)["srv6"] == {"enable": True}
