# SPDX-License-Identifier: Apache-2.0
"""Three sites on one emulated LAN, from the example's file."""
import itertools
import re

import pytest

from support.lab import ROOT
from support.traffic import transfer

EXAMPLE = (ROOT / "examples/emulated-lan.yaml").read_text()


def config_of(site, mode):
    """The example is site 1's. The others differ by a rotation of the numbers."""
    text = EXAMPLE
    for template in ("fc00:0:{}:", "2001:db8:ff::{}"):
        for n in (1, 2, 3):
            text = text.replace(template.format(n), template.format(f"<{(n + site - 2) % 3 + 1}>"))
    return re.sub("<(.)>", r"\1", text).replace("[core0]", f"[{{name: '*0', mode: {mode}}}]")


@pytest.mark.parametrize("mode", ["auto", "xdp"])
def test_sites_reach_each_other(lab, mode):
    core, sites, edges = lab.namespace("core").forward(), {}, {}
    for n in (1, 2, 3):
        sites[n], edges[n] = site, edge = lab.namespace(f"site{n}"), lab.node(f"edge{n}")
        site.cable("eth0", edge, "ce0")
        edge.cable("core0", core, f"to{n}", 1700)
        site.ip(f"address add 192.0.2.{n}/24 dev eth0\naddress add 2001:db8::{n}/64 dev eth0")
        edge.ip(f"address add 3fff:{n}::1/64 dev core0\nroute add default via 3fff:{n}::2")
        core.ip(f"address add 3fff:{n}::2/64 dev to{n}\nroute add fc00:0:{n}::/48 via 3fff:{n}::1")
        if mode == "xdp":
            edge.run("ethtool", "-K", "ce0", "rxvlan", "off")
            site.run("ethtool", "-K", "eth0", "tx", "off", "gro", "on")
            core.run("ethtool", "-K", f"to{n}", "gro", "on")
        edge.ctl("apply", "-f", "-", input=config_of(n, mode))

    for source, target in itertools.permutations(sites, 2):
        assert sites[source].pings(f"192.0.2.{target}") and sites[source].pings(f"2001:db8::{target}")
    flooded_to_bystander = edges[3].show("sids", "behavior")["End.DT2M"]["packets"]
    transfer(sites[1], sites[2], "192.0.2.2")
    transfer(sites[2], sites[1], "2001:db8::1")
    assert edges[3].show("sids", "behavior")["End.DT2M"]["packets"] < flooded_to_bystander + 20
    learned = {row["address"]: row["interface"] or row["peer"] for row in edges[1].data("show", "macs")}
    assert learned == {sites[n].link("eth0")["address"]: "ce0" if n == 1 else f"2001:db8:ff::{n}" for n in sites}
