# SPDX-License-Identifier: Apache-2.0
"""Files as people save them, folders of them, and input past the limits."""
import json
import resource
import subprocess

import pytest
import yaml

from support.configs import END, policy, service, services, sid, srv6, steering
from support.lab import ROOT, SRV6CTL, run
from support.packets import remote

CLEAN = (ROOT / "examples/all-in-one.yaml").read_text()
AS_JSON = json.dumps(yaml.safe_load(CLEAN), indent="\t")
MAC = "02:00:00:00:03:02"
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"), "UTF-16": CLEAN.encode("utf-16"), "UTF-16BE": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n"), "markers": f"---\n{CLEAN}...\n", "an empty second document": CLEAN + "---\n",
    "tabs after colons": CLEAN.replace("enable: ", "enable:\t"), "JSON with tabs": AS_JSON,
    "UTF-16 JSON": AS_JSON.encode("utf-16"),
    "upper-case hex": CLEAN.replace("0xad", "0XAD").replace("fc00", "FC00"),
    "dashes": CLEAN.replace(MAC, MAC.replace(":", "-")), "dots": CLEAN.replace(MAC, "0200.0000.0302"),
    "merge keys": CLEAN.replace("{lookup-table-ipv4: 100, lookup-table-ipv6: 100}",
                                "{<<: {lookup-table-ipv4: &table 100, lookup-table-ipv6: 1}, lookup-table-ipv6: *table}")}
REFUSED = {
    "tab in the indentation": CLEAN.replace("  enable: true", "\tenable: true", 1), "second YAML document": CLEAN + "---\n{}",
    "the nearest is 'End.DT46'": CLEAN.replace("End.DT46", "end.dt46"), "trailing comma": AS_JSON[:-2] + ",}",
    "the document is empty": "# nothing yet\n", "not valid UTF-8": "# caf\xe9\n{}".encode("latin-1")}


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_variants_give_the_same_config_or_name_their_fault(node, tmp_path):
    node.ctl("apply", "-f", "-", input=CLEAN)
    for name, content in SAME.items():
        assert content != CLEAN and node.ctl("diff", "-f", write(tmp_path / "config", content), check=False).returncode == 0, name
    for cause, content in REFUSED.items():
        refused = node.ctl("apply", "-f", write(tmp_path / ("a.json" if "comma" in cause else "a.yaml"), content), check=False)
        assert refused.returncode == 3 and cause in refused.stderr
    assert len(node.data("history")) == 1


def test_exported_yaml_survives_pyyaml(node):
    node.apply(srv6() | services(service("no", next_hop="52:54:00:44:49:56"))
               | steering([policy(name, [remote(1)]) for name in ("0123", "1e3", "~", "12:30", "2026-01-01", "a: b")], []))
    assert yaml.safe_load(node.ctl("export", "-o", "yaml").stdout) == node.data("export")


def test_a_conflict_in_a_folder_is_reported_at_both_places(tmp_path):
    for name, hops, segments in [("a.yaml", 5, [remote(1)]), ("b.yaml", 6, [remote(1), remote(2)])]:
        write(tmp_path / name, yaml.safe_dump(srv6(END, hop_limit={"value": hops}) | steering([policy("p", segments)], [])))
    done = run(SRV6CTL, "validate", "-f", tmp_path, check=False)
    assert done.returncode == 3
    assert [(line.split(":")[0], line.split(": ")[1]) for line in done.stderr.splitlines() if line[0] != " "] == [
        (f"{tmp_path}/{here}", f"the {what} differs from the one in {tmp_path}/{there}")
        for here, there in [("a.yaml", "b.yaml"), ("b.yaml", "a.yaml")] for what in ("list 'segments'", "value of 'value'")]


def validate_capped(path, megabytes):
    """CPU time is what is capped, so that a busy machine does not matter."""
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (1 if megabytes < 1000 else 30,) * 2)

    done = run(SRV6CTL, "validate", "-f", path, check=False, preexec_fn=cap)
    assert done.returncode == 3, done.stderr[:500]
    return done.stderr


@pytest.mark.parametrize("content, cause", [
    ("[" * 1_000_000, "nested deeper"), ('{"a":' * 1_000_000, "nested deeper"), ("- " * 1_000_000, "nested deeper"),
    ("".join(" " * i + "a:\n" for i in range(2000)), "nested deeper"),
    ("a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)), "aliases expand"),
    ("a0: &a0 {x: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(30)), "aliases expand"),
    ("a: [" + "0," * 5_000_000 + "]", "more than the limit"), (None, "larger than the limit")],
    ids=["brackets", "JSON", "dashes", "indentation", "aliases", "merges", "flow list", "size"])
def test_hopeless_input_is_refused_at_once(tmp_path, content, cause):
    path = write(tmp_path / "config", content or "")
    if content is None:
        subprocess.run(["truncate", "--size", "257M", path], check=True)
    assert cause in validate_capped(path, 200)


@pytest.mark.parametrize("make, cause", [
    (lambda: '{"a":[' + "0," * 40_000_000 + "0]}", "more than the limit of"),
    (lambda: json.dumps(srv6(*[{"x": 0}] * 500_000)), "errors after the first 10000"),
    (lambda: json.dumps(srv6(sid(1, "End")) | steering([policy("p", [remote(1)] * 17)], [])), "16"),
    (lambda: json.dumps(srv6() | services(*[service(f"s{i}", None, in_interface_name=f"i{i}") for i in range(16385)])), "16384")],
    ids=["values", "errors", "segments", "services"])
def test_input_past_a_limit_is_refused_within_bounded_memory(tmp_path, make, cause):
    assert cause in validate_capped(write(tmp_path / "config.json", make()), 2000)
