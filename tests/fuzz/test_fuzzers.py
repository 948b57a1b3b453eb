# SPDX-License-Identifier: Apache-2.0
"""Runs each libFuzzer target briefly. For longer, set FUZZ_SECONDS."""
import json
import os

import pytest

from support.lab import CHECKED, ROOT, run
from support.packets import customer, frame, local, remote, routed, with_frame

SECONDS = int(os.environ.get("FUZZ_SECONDS", 8))
SR = "/ietf-routing:routing/ietf-segment-routing:segment-routing"
EXAMPLES = [path.read_text() for path in sorted(ROOT.glob("examples/**/*.yaml"))]
FRR = json.loads((ROOT / "tests/fixtures/frr-ring.json").read_text())
SEEDS = {
    "config": [*EXAMPLES, f"{EXAMPLES[0]}\f{EXAMPLES[0]}", '{"srv6": {"enable": true}}', "{}".encode("utf-16")],
    "request": [
        f'0\n{SR}/dataplane\ninsert=after&point={SR}/dataplane/interface=core0\n"a", "b"\n{{"interface": [{{"name": "x"}}]}}',
        f'1\n{SR}/srv6/locators/locator=main/static/local-sids/sid=1\n\n\n'
        '{"sid": [{"function": 1, "end-behavior-type": "End"}]}',
        f'2\n{SR}/steering/rule=site-b\ndepth=1\nsrv6ctl.yang\n{{"rule": [{{"name": "site-b", "l2-interface": "x"}}]}}',
        f"3\n{SR}/policies/policy=via%2Dscrubber/segment-list=primary/segments=2", '2\n\n\n\n{"srv6": {"enable": false}}',
        'explain\n\n\n\n{"srv6ctl:input": {"segments": ["::1"], "protocol": "tcp"}}'],
    "frame": [bytes(frame(vlan=5, inner=routed([local(1), remote(1)], 0, customer(4)))),
              bytes(frame(inner=with_frame(routed([local(1)], 0, b""), frame(inner=customer(6)))))],
    "stored": [(ROOT / "tests/fixtures/state-v1/config.jsonl").read_text().splitlines()[0], "4 .a:0:4\n16 .b:8:8 .a:0:8"],
    "routes": [
        '[{"dst":"10.2.0.0/16","nexthops":[{"encap":"seg6","mode":"encap","segs":["::1"],"dev":"a","weight":2}]}]\n'
        '[{"dst":"5f00:1:3:3::","encap":"seg6local","action":"End.T","table":"7","dev":"a","table":"9"}]',
        '[{"dst":"5f00:b:3::/48","encap":"seg6local","action":"End","flavors":["next-csid"],"lblen":32,"nflen":16},'
        '{"dst":"5f00:b:e001::/48","encap":"seg6local","action":"End.X","nh6":"fe80::1","flavors":["next-csid","psp"]}]'],
    "frr": ["\f".join([json.dumps(FRR["database"], separators=",:"), FRR["neighbors"], FRR["hostnames"]])],
    "address": ["2001:db8::/32", "192.0.2.0/24", "02:00:00:00:00:01"]}


@pytest.mark.parametrize("target", SEEDS)
def test_fuzzer(target, tmp_path):
    for i, seed in enumerate(SEEDS[target]):
        (tmp_path / str(i)).write_bytes(seed if isinstance(seed, bytes) else seed.encode())
    done = run(CHECKED / f"fuzz_{target}", f"-max_total_time={SECONDS}", "-timeout=20", "-seed=1", tmp_path,
               cwd=tmp_path, check=False, timeout=SECONDS + 120, errors="replace")
    assert done.returncode == 0 and "\nDone " in done.stderr, done.stderr[-6000:]
