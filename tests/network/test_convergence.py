# SPDX-License-Identifier: Apache-2.0
"""Any sequence of applies leaves the tables that the last one alone would."""
import json
import random
import shutil

import pytest

from support.configs import locator, path, policy, service, services, sid, srv6, static_service, steering
from support.lab import run, wait_until
from support.packets import remote
from support.wire import PORTS, Wire

TABLES = ["ports", "sids", "labels", "paths", "policies", "rules", "circuits", "services"]
KEYED_TABLES = ["port_overflow", "sid_overflow", "presences", "numbers", "places"]
LEARNS = 1 << 4 | 1 << 5


def random_config(choose):
    def some(items):
        return choose.sample(items, choose.randint(0, len(items)))

    def segments():
        return [remote(choose.randint(1, 4)) for _ in range(choose.randint(1, 4))]

    def random_sid(function):
        return choose.choice([sid(function, "End"), sid(function, "End.DT6", lookup_table_ipv6=choose.randint(1, 3)),
                              sid(function, "End.X", paths={"path": [path(port) for port in choose.sample(PORTS, 2)]})])

    functions = [1, 2, 3, 0x1001, 0x2001, 0x3002]  # some share a slot
    locators = [locator(*map(random_sid, some(functions)))] + some(
        [locator(*map(random_sid, some(functions)), name="other", address="5f00:1:b::")])
    policies = [policy(f"p{i}", segments(), segments()) for i in range(choose.randint(1, 3))]
    rules = [{**rule, "policy": choose.choice(policies)["name"]} for rule in some(
        [{"destination": "172.16.0.0/16"}, {"destination": "172.16.0.0/16", "dscp": 4}, {"destination": "172.16.5.0/24"},
         {"destination": "2001:db8:16::/48"}, {"destination": "2001:db8:16::/64", "protocol": "tcp"}])]
    programs = some([service(cache=choose.choice(["per-flow", "per-interface"]), admin=choose.choice(["up", "down"])),
                     static_service(segments(), name="as", function=0xa5, in_interface_name="out")])
    ports = [{"name": port, "mode": choose.choice(["xdp", "tc"])} for port in some(PORTS)]
    return (srv6(locators=locators, hop_limit={"value": choose.randint(1, 3)}) | steering(policies, rules) | services(*programs)
            | {"dataplane": {"interface": ports}})


def tables(node):
    """Counters and caches have slots that depend on history, so these are replaced by their owners."""
    def raw_words(name):
        dump = run("bpftool", "-j", "map", "dump", "pinned", node.pinned(f"state/{name}")).stdout
        return [entry["value"] for entry in json.loads(dump)]

    counters, caches = raw_words("counter_owners"), raw_words("cache_owners")

    def named(value):
        if isinstance(value, list):
            return [named(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "in_counter" in value and int(str(value["flags"]), 0) & LEARNS:
            value = {**value, "": caches[value[""]["cache"]]}
        return {key: counters[item] if key.endswith("counter") else named(item) for key, item in value.items()}

    found = {name: named(node.map_entries(f"programs/*/{name}")) for name in ["settings", *TABLES]}
    found |= {name: sorted(named(node.map_entries(f"programs/*/{name}")), key=str) for name in KEYED_TABLES}
    found["links"] = sorted(link.name for link in (node.state_dir / "bpf/links").glob("*"))
    return found


@pytest.mark.parametrize("seed", range(4))
def test_history_leaves_no_trace(lab, seed):
    node, choose = Wire(lab, "tc").node, random.Random(seed)
    for _ in range(12):
        node.apply(config := random_config(choose))
    after_many = tables(node)
    assert any(entry["value"]["id"] for entry in after_many["ports"])

    # Not by reset, so that the instance's veth pair keeps its indexes and MACs.
    run("umount", node.state_dir / "bpf")
    shutil.rmtree(node.state_dir)
    wait_until(lambda: not any("xdp" in node.link(port) for port in PORTS))
    node.apply(config)
    for name, fresh in tables(node).items():
        assert fresh == after_many[name], name
