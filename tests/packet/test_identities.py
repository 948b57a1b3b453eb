# SPDX-License-Identifier: Apache-2.0
"""Each identity of ietf-srv6-types is said to be supported, and a packet shows that it is."""
import re

from support.configs import END, services, srv6
from support.everything import CONFIG, ROUTES, SAMPLES, SERVICES, passing
from support.lab import ROOT
from support.packets import local


def identities(kind):
    text = (ROOT / "yang/modules/ietf-srv6-types.yang").read_text()
    return re.findall(rf"identity (\S+) {{ base srv6-{kind}-type; }}", text)


def check(wire, samples):
    for sample in samples:
        is_ipv6 = wire.leaving(sample.out_port, sample.expected)[12:14] == b"\x86\xdd"
        wire.expect(sample.port, sample.packet, sample.out_port, sample.expected, any_label=is_ipv6)


def test_every_behavior(wire):
    names = identities("endpoint") + identities("headend")
    assert len(names) >= 53 and set(names) <= {*SAMPLES, *SERVICES}
    wire.node.ip(ROUTES)
    wire.apply(CONFIG)
    for samples in SAMPLES.values():
        check(wire, samples)
    assert all(row["packets"] for row in wire.node.data("show", "sids"))
    for program, samples in SERVICES.values():
        wire.apply(srv6() | services(program))
        check(wire, samples)
    capabilities = wire.node.show("capabilities", "name")
    assert all(capabilities[name]["supported"] is True for name in [*names, *identities("security"), *identities("counter")])


def test_every_security_rule_and_counter(wire):
    wire.apply(srv6(END), ports={"cust": {"external": True}}, security={"internal-source": ["2001:db8:bad::/48"]})
    for name in identities("security"):
        wire.expect_drop({"SEC-1": "cust", "SEC-2": "west"}[name], passing(1).packet, name.lower())
    assert identities("counter") == ["LocalSID"]
    wire.apply(srv6(END))
    check(wire, [passing(1)])
    row = wire.node.show("sids", "sid")[local(1)]
    assert (row["packets"], row["bytes"]) == (1, len(passing(1).packet))
