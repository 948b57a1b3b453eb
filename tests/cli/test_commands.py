# SPDX-License-Identifier: Apache-2.0
"""Each command gives the same answers with the daemon and without."""
import json

import yaml

from support.configs import END, END_DT46, END_X, service, services, sid, srv6, steer_customers
from support.lab import ROOT, run
from support.packets import local, remote

MODULES = [path for path in sorted(ROOT.glob("yang/modules/*.yang")) if path.read_text().startswith("module")]
CONFIG = ({"dataplane": {"interface": ["west"]}} | srv6(END, END_X, END_DT46) | services(service())
          | steer_customers([remote(1), remote(2), remote(1)]))
YUMA = "/usr/share/yuma"


def diff(node, config, *words):
    return node.ctl("diff", "-f", "-", *words, input=json.dumps(config), check=False)


def test_diff(agent):
    assert diff(agent, CONFIG).returncode == 1
    agent.apply(CONFIG)
    assert (diff(agent, CONFIG).returncode, diff(agent, CONFIG).stdout) == (0, "")
    changed = diff(agent, CONFIG | srv6(END_X, END_DT46, sid(7, "End"), hop_limit={"value": 9}))
    assert changed.returncode == 1
    assert changed.stdout.splitlines() == [
        "~ settings", "    srv6/encapsulation/hop-limit/value: 64 -> 9",
        "+ locator main, sid 0x7", "    end-behavior-type: End", "- locator main, sid 0x1"]


def test_export_can_be_applied_again(agent):
    agent.apply(CONFIG)
    for output in ("json", "yaml"):
        exported = agent.ctl("export", "-o", output).stdout
        assert yaml.safe_load(exported) == agent.data("export")
        assert agent.ctl("diff", "-f", "-", input=exported).stdout == ""
        assert "no change" in agent.ctl("apply", "-f", "-", input=exported).stdout


def test_views(agent):
    for view in ("sids", "locators", "labels", "services", "policies"):
        assert agent.data("show", view) == []
    agent.apply(CONFIG)
    assert agent.ctl("show", "sids").stdout.splitlines() == [
        "SID            BEHAVIOR  LOCATOR  OWNER             INSTALLED  PACKETS  BYTES  TO",
        "5f00:1:a:1::   End       main     static            yes              0      0  -",
        "5f00:1:a:2::   End.X     main     static            yes              0      0  3fff:2::2 on cust",
        "5f00:1:a:46::  End.DT46  main     static            yes              0      0  IPv4 table 77, IPv6 table 77",
        "5f00:1:a:ad::  End.AD    main     service-function  yes              0      0  out"]
    assert agent.show("locators", "prefix")["5f00:1:a::/48"]["status"] == "up"
    assert agent.show("services", "name")["fw"]["sid"] == local(0xad)
    assert agent.data("show", "policies")[0]["segments"] == [remote(1), remote(2), remote(1)]
    assert agent.show("capabilities", "name")["End.DT46"]["supported"] is True
    assert agent.show("drops", "reason")["no-route"]["packets"] == 0
    assert [each["name"] for each in agent.data("status")["interface"]] == ["back", "out", "west"]


def test_state_is_valid_against_the_modules(agent, tmp_path):
    agent.apply(CONFIG | {"interfaces": {"interface": [{"name": "west", "type": "ethernetCsmacd"}]}})
    (state := tmp_path / "state.json").write_text(agent.ctl("show", "state", "-o", "json").stdout)
    done = run("yanglint", "-ii", "--present", "-F", "ietf-interfaces:", "-t", "data",
               "-p", ROOT / "yang/modules", "-p", f"{YUMA}/nmda-modules/ietf", "-p", f"{YUMA}/modules/ietf",
               f"{YUMA}/nmda-modules/ietf/ietf-interfaces@2018-02-20.yang",
               f"{YUMA}/modules/ietf/iana-if-type@2014-05-08.yang", *MODULES, state)
    assert "err" not in done.stderr


def test_errors_keep_their_exit_codes(agent):
    bad = agent.ctl("apply", "-f", "-", input="\nsrv6: {enable: maybe}", check=False)
    assert bad.returncode == 3 and "<stdin>:2:16" in bad.stderr
    assert agent.apply({"dataplane": {"interface": ["lo"]}}, check=False).returncode == 4


def test_reset(agent):
    agent.apply(CONFIG)
    agent.ctl("reset", "--yes")
    assert agent.data("export") == {} and not agent.data("status")["loaded"]
    assert not (agent.state_dir / "bpf").exists()
