# SPDX-License-Identifier: Apache-2.0
"""Fleets, and the other commands that need no node."""
import json
import re
import xml.etree.ElementTree as ElementTree

import jsonschema
import pytest
import yaml

from support.configs import END, END_DT4, END_DT46, locator, path, policy, service, services, sid, srv6, static_service, steering
from support.lab import ROOT, SRV6CTL, run

FLEETS = [ROOT / "examples/demo", ROOT / "deploy/kubernetes/fleet"]


def at(node, function):
    return f"5f00:1:{node}:{function}::"


def member(name, *sids, **fields):
    return {"srv6": {"locators": {"locator": [locator(*sids, **{"address": f"5f00:1:{name}::", **fields})]}}}


def sending(*lists, to="2001:db8:16::/48", **fields):
    return steering([policy(f"p{i}", each, **fields) for i, each in enumerate(lists)],
                    [{"destination": to, "dscp": i, "policy": f"p{i}"} for i in range(len(lists)) if to])


def write_fleet(folder, **nodes):
    (folder / "nodes").mkdir(parents=True)
    common = {"dataplane": {"interface": ["core*"]}, "srv6": {"enable": True, "encapsulation": {"source-address": "2001:db8::1"}}}
    (folder / "common.yaml").write_text(yaml.safe_dump(common))
    for name, config in nodes.items():
        (folder / f"nodes/{name}.yaml").write_text(yaml.safe_dump(config))
    return folder


def errors(folder):
    done = run(SRV6CTL, "validate", "--fleet", folder, "-o", "json", check=False)
    found = json.loads(done.stdout).get("errors", [])
    assert done.returncode == (3 if found else 0)
    return found


B = member("b", END, END_DT4, END_DT46, sid(2, "End_PSP"), sid(3, "End_USD"))
MICRO = {name: member(name, sid(0xe046, "End.DT46", lookup_table_ipv4=1, lookup_table_ipv6=1),
                      sid(0xe001, "End.X", paths={"path": [path("east")]}), csid_flavor="next") for name in "bc"}
STATIC = B | services(static_service([at("b", 46)], "IPv6", function=0xa5))
CASES = {
    "a good chain": ({"a": sending([at("b", 1), "5f00:9::1", at("b", 46)], [at("b", 3)]), "b": B}, []),
    "overlap": ({"a": member("a", address="5f00:1::", length=32), "b": B}, [("a", "overlaps"), ("b", "overlaps")]),
    "anycast": ({"a": member("b", anycast=True), "b": member("b", anycast=True)}, []),
    "no SID": ({"a": sending([at("b", 7), at("b", 46)]), "b": B}, [("a", "is no SID there")]),
    "stray bits": ({"a": sending(["5f00:1:b:46::1"]), "b": B}, [("a", "is no SID there")]),
    "disabled": ({"a": sending([at("b", 46)]), "b": member("b", END_DT46, enable=False)}, [("a", "not enabled")]),
    "ends in End": ({"a": sending([at("b", 1)]), "b": B}, [("a", "cannot decapsulate")]),
    "wrong family": ({"a": sending([at("b", 4)]), "b": B}, [("a", "carries IPv6")]),
    "frames": ({"a": sending([at("b", 46)], to=None, behavior="H.Encaps.L2"), "b": B}, [("a", "carries Ethernet")]),
    "ends in a proxy": ({"a": sending([at("b", "ad")]), "b": B | services(service())}, [("a", "cannot decapsulate")]),
    "decapsulates early": ({"a": sending([at("b", 46), at("b", 3)]), "b": B}, [("a", "must be the last")]),
    "a binding SID's list": ({"a": member("a", sid(6, "End.B6.Encaps", policy_name="x", source_address="::2", paths={
        "path": [{"sid-list": {"out-sid": [at("b", 4)]}}]})), "b": B}, [("a", "carries IPv6")]),
    "containers": ({"a": sending(["5f00:1:b:c:e046::"], ["5f00:1:b:e001:c::"], ["5f00:1:b::", "5f00:1:e046::"]), **MICRO}, []),
    "no SID in a container": ({"a": sending(["5f00:1:b:c:e047::"]), **MICRO}, [("a", "5f00:1:c:e047:: is in locator")]),
    **{leaf: ({"a": sending([at("b", 1), at("b", first), at("b", 46)]), "b": B} | {
        node: (B if node == "b" else sending([at("b", 1), at("b", first), at("b", 46)])) | {"dataplane": {"msd": {leaf: 1}}}},
        [("a", f"needs {leaf}")])
       for leaf, node, first in [("max-h-encap", "a", 1), ("max-sl", "b", 1), ("max-end-pop", "b", 2), ("max-end-d", "b", 1)]},
    "one chain twice": ({"a": sending([at("b", "a5")], [at("b", "a5"), at("b", 46)]), "b": STATIC}, []),
    "two chains": ({"a": sending([at("b", "a5"), at("b", 46)]), "c": sending([at("b", "a5"), at("b", 3)]), "b": STATIC},
                   [("a", "serves two chains"), ("c", "serves two chains")]),
    **{f"two chains, cache {cache}": ({"a": sending([at("b", "ad"), at("b", 46)], [at("b", "ad"), at("b", 3)]),
                                       "b": B | services(service(inner_packet_type="IPv6", cache=cache))}, wanted)
       for cache, wanted in [(None, [("a", "dynamic proxy 'fw'")] * 2), ("per-flow", [])]},
    "a conflict with the common file": ({"a": {"srv6": {"enable": False}}}, [("common", "differs"), ("a", "differs")])}


@pytest.mark.parametrize("case", CASES)
def test_fleet_checks(tmp_path, case):
    nodes, wanted = CASES[case]
    found = errors(write_fleet(tmp_path, **nodes))
    assert len(found) == len(wanted), found
    for error, (name, cause) in zip(found, wanted):
        assert error["file"].endswith(f"/{name}.yaml") and error["line"] > 1 and cause in error["cause"] and error["fix"]


@pytest.mark.parametrize("folder", FLEETS, ids=str)
def test_the_projects_fleets_are_valid(folder):
    assert errors(folder) == []


def test_diff_needs_no_node(tmp_path):
    old = write_fleet(tmp_path / "old", a=member("a"), b=B)
    new = write_fleet(tmp_path / "new", b=B, a=member("a", END), c=member("c"))
    assert run(SRV6CTL, "diff", old, old).stdout == ""
    changes = json.loads(run(SRV6CTL, "diff", "--fleet", old, new, "-o", "json", check=False).stdout)
    assert {(each["node"], each["object"]) for each in changes} >= {("a", "locator main, sid 1"), ("c", "locator main")}
    assert "b" not in [each["node"] for each in changes]
    for words in ([old / "nodes/a.yaml", new / "nodes/a.yaml"], ["--node", "a", "-f", old, "-f", new]):
        done = run(SRV6CTL, "diff", *words, check=False)
        assert (done.returncode, done.stdout) == (1, "+ locator main, sid 0x1\n    end-behavior-type: End\n")
    assert "no file for the node 'c'" in run(SRV6CTL, "validate", "-f", old, "--node", "c", check=False).stderr


def test_annotations_stay_one_line(tmp_path):
    (file := tmp_path / "a,b.yaml").write_text('"100%\\n::error::x": 1')
    assert run(SRV6CTL, "validate", file, "-o", "github", check=False).stdout.startswith(
        f"::error file={tmp_path}/a%2Cb.yaml,line=1,col=1::unknown name '100%25\\n::error::x'%0Afix: ")


def test_graphs(tmp_path):
    name = 'say "hi" <b> & \\N'
    folder = write_fleet(tmp_path, a=sending([at("b", "ad"), "5f00:9::1"]), b=B | services(service(name)))
    picture = run("dot", "-Tsvg", input=run(SRV6CTL, "graph", "--fleet", folder).stdout).stdout
    texts = [each.text for each in ElementTree.fromstring(picture).iter("{http://www.w3.org/2000/svg}text")]
    assert {"a", "b", name, "p0", f"End.AD {at('b', 'ad')}", "5f00:9::1"} <= set(texts)
    assert "say #34;hi#34; #60;b#62; #38; #92;N" in run(SRV6CTL, "graph", "--fleet", folder, "--format", "mermaid").stdout


def test_the_readme_shows_the_demos_graph():
    [shown] = re.findall(r"```mermaid\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert shown == run(SRV6CTL, "graph", "--fleet", FLEETS[0], "--format", "mermaid").stdout


def test_the_schema_takes_every_example_and_catches_typos():
    schema = json.loads(run(SRV6CTL, "schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for example in [*ROOT.glob("examples/**/*.yaml"), *FLEETS[1].glob("**/*.yaml")]:
        validator.validate(yaml.safe_load(example.read_text()))
    validator.validate(json.loads((ROOT / "tests/fixtures/state-v1/config.jsonl").read_text().splitlines()[1]))
    for wrong in ({"srv6": {"enabel": True}}, srv6(sid(1, "Edn")), srv6(hop_limit={"value": 300}), {"status": {}},
                  {"policies": {"policy": [{"on-failure": "drop"}]}}):
        assert not validator.is_valid(wrong)


def test_init_gives_a_valid_commented_config():
    starter = run(SRV6CTL, "init").stdout
    assert starter.startswith("#") and run(SRV6CTL, "validate", "-f", "-", input=starter).stderr == ""


@pytest.mark.parametrize("text, code, message", [
    ("default via 10.0.0.1", 3, "ip -j"), ("{}", 3, "not a list of routes"), ("", 3, "not valid JSON"),
    ('[{"dst": "10.0.0.0/8", "encap": {"encap_type": "seg6", "mode": "encap", "segs": ["::2"]}}]', 2, "--source-address")])
def test_import_refuses(text, code, message):
    done = run(SRV6CTL, "import", "-f", "-", input=text, check=False)
    assert (done.returncode, done.stdout) == (code, "") and message in done.stderr
