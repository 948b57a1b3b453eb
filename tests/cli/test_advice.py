# SPDX-License-Identifier: Apache-2.0
"""What a newcomer is told of a slip, or of a config that does nothing."""
import json

import pytest

from support.configs import locator, policy, service, services, sid, srv6, steering
from support.lab import SRV6CTL, run
from support.packets import remote


def with_info(**changes):
    config = srv6() | services(service())
    info = config["service-programming"]["service-program"][0]["service-programming-info"]
    info.update(changes)
    return config, info


@pytest.mark.parametrize("config, meant", [
    (srv6(sid(1, "End") | {"end-behavior-type": "uDT4"}), "End.DT4"),
    (with_info(behaviour="End.AD")[0], "dynamic-proxy"),
    (with_info(**{"service-type": "NAT"})[0], "napt44"),
    (srv6() | steering([policy("p", [remote(1)], behavior="inline")], []), "H.Insert"),
    (srv6() | {"policies": {"policy": [{"name": "p", "segment-list": [{"name": "l", "segs": [remote(1)]}]}]}}, "segments"),
])
def test_the_fields_own_words_are_understood(config, meant):
    assert f"'{meant}'" in run(SRV6CTL, "validate", "-f", "-", input=json.dumps(config), check=False).stderr


@pytest.mark.parametrize("words, meant", [(["aply"], "apply"), (["show", "sid"], "sids")])
def test_a_mistyped_command_is_named(words, meant):
    done = run(SRV6CTL, *words, check=False)
    assert done.returncode == 2 and f"no command '{words[-1]}'; did you mean '{meant}'?" in done.stderr


def test_a_service_that_is_down_by_default_is_named():
    config, info = with_info(**{"admin-status": "down"})
    assert "admin-status" not in run(SRV6CTL, "validate", "-f", "-", input=json.dumps(config)).stderr
    del info["admin-status"]
    assert "add 'admin-status: up'" in run(SRV6CTL, "validate", "-f", "-", input=json.dumps(config)).stderr


def test_rules_that_never_match_are_named(node):
    node.apply(srv6() | {"dataplane": {"interface": ["cust"]}} | steering([policy("p", [remote(1)])], [
        {"destination": "239.1.0.0/16", "policy": "p"},
        {"destination": "10.0.0.0/8", "interface": "cust", "table": 7, "policy": "p"}]))
    assert [each.split(",")[0] for each in node.warnings()] == [
        "rules of table 7 match no packet from cust", "rules within 224.0.0.0/4 never match"]


def test_ping_along_a_container(lab):
    near, middle, far = (lab.node(name) for name in ("near", "middle", "far"))
    near.cable("core0", middle, "core0")
    middle.cable("core1", far, "core0")
    near.ip("address add 3fff:1::1/64 dev core0\nroute add default via 3fff:1::2")
    far.ip("address add 3fff:2::1/64 dev core0\nroute add default via 3fff:2::2")
    middle.ip("address add 3fff:1::2/64 dev core0\naddress add 3fff:2::2/64 dev core1\nroute add 5f00:bb:2::/48 via 3fff:2::1")
    for node, number in [(middle, 9), (far, 2)]:
        own = locator(sid(0xe001, "End"), address=f"5f00:bb:{number}::", csid_flavor="next")
        node.apply(srv6(locators=[own]) | {"dataplane": {"interface": ["core*"]}})
    for container, last in [("5f00:bb:9:2::", "5f00:bb:2::"), ("5f00:bb:9:2:e001::", "5f00:bb:2:e001::")]:
        done = near.ctl("ping", "--segments", container, "--csid-block", "5f00:bb::/32", "-c", "3", "-i", "0.2", "-W", "2")
        assert f"reply from {last} " in done.stdout
