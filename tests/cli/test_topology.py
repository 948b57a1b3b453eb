# SPDX-License-Identifier: Apache-2.0
"""The topology commands, which need no root."""
import json

import pytest

from support.lab import ROOT, SRV6CTL, run

EXAMPLE = ROOT / "examples/topology.yaml"
YUMA = "/usr/share/yuma/modules/ietf"


def topology(*words, source=EXAMPLE, **options):
    return run(SRV6CTL, "topology", *words, "-f", source, **options)


def paths(*words):
    found = json.loads(topology("path", "--from", "paris", "--to", "milan", "-o", "json", *words).stdout)["paths"]
    return [(path["cost"], path["nodes"][1:-1], [each["segment"] for each in path["segments"]]) for path in found]


def test_paths():
    direct, around = (10, [], ["fc00:0:3:1::"]), (20, ["lyon"], ["fc00:0:2:1::", "fc00:0:3:1::"])
    assert paths() == [direct] and paths("--disjoint") == [direct, around]
    assert paths("--metric", "delay") == [(4500, *around[1:])]
    assert paths("--avoid-srlg", "7") == paths("--avoid-link", "milan-paris") == [around]
    assert paths("--via", "firewall") == [(20, ["lyon"], ["fc00:0:2:ad::", "fc00:0:3:1::"])]


@pytest.mark.parametrize("words, code, why", [
    (["--avoid-srlg", "7", "--avoid-node", "lyon"], 5, "crosses an avoided"),
    (["--via", "dpi"], 5, "no node has a service 'dpi'"),
    (["--via", "firewall", "--msd", "1"], 5, "takes 2 segments, and the MSD of 'paris' is 1"),
    (["--disjoint", "--avoid-node", "lyon"], 5, "share a link"), (["--dataplane", "mpls"], 5, "lack the labels"),
    (["--avoid-node", "lion"], 2, "did you mean 'lyon'?")])
def test_it_says_why_there_is_none(words, code, why):
    done = topology("path", "--from", "paris", "--to", "milan", *words, check=False)
    assert (done.returncode, done.stdout) == (code, "") and why in done.stderr


@pytest.mark.parametrize("form", [[], ["--state"]])
def test_an_export_is_valid_and_reads_back(form, tmp_path):
    (exported := tmp_path / "topology.json").write_text(topology("export", *form, "-o", "json").stdout)
    names = ["ietf-l3-unicast-topology", "ietf-te-topology", "ietf-sr-mpls-topology", "srv6ctl-topology"]
    modules = [ROOT / (f"yang/state-modules/{name}-state.yang" if form else f"yang/modules/{name}.yang") for name in names]
    done = run("yanglint", "-ii", "-t", "data", "-p", ROOT / "yang/modules", "-p", ROOT / "yang/state-modules", "-p", YUMA,
               *modules, exported)
    assert "err" not in done.stderr and ("ietf-network-state:networks" in exported.read_text()) == bool(form)
    assert topology("show", "-o", "json", source=exported).stdout == topology("show", "-o", "json").stdout


def test_show_and_graph():
    assert json.loads(topology("show", "-o", "json").stdout)["links"][4] == {
        "link": "paris-milan", "from": "paris", "to": "milan", "metric": 10, "te": None, "delay": 9000, "admin-groups": [],
        "srlgs": [7],
        "label": None, "end-x-sid": "fc00:0:1:e3::"}
    drawn = json.loads(run("dot", "-Tjson", input=topology("graph").stdout).stdout)
    assert (len(drawn["objects"]), len(drawn["edges"])) == (4, 7)
