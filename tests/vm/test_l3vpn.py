# SPDX-License-Identifier: Apache-2.0
"""Real BGP L3VPN, accelerated with no config. One router has a classic locator, and the other a uSID one."""
from collections import Counter

import pytest

from support.lab import wait_until
from support.route_copy import await_copy
from support.vpn import CORE, VRFS, Vpn, host_at


@pytest.fixture(scope="module")
def vpn(new_lab):
    with new_lab() as lab:
        yield Vpn(lab, ["classic", "usid"])


def counts(edge):
    """Of the kernel's policies and decapsulating SIDs."""
    samples = dict(line.rsplit(" ", 1) for line in edge.ctl("metrics").stdout.splitlines() if not line.startswith("#"))
    assert {value for series, value in samples.items() if series.startswith("srv6ctl_dropped_packets")} <= {"0"}
    return Counter({series: float(value) for series, value in samples.items()
                    if series.startswith("srv6ctl_kernel_policy_packets") or "sid_packets" in series and "End.DT" in series})


def check_accelerated(vpn, edges):
    before = [counts(edge) for edge in edges]
    for vrf in VRFS:
        for family in (4, 6):
            vpn.carry_tcp(vrf, family)
    for edge, earlier in zip(edges, before):
        assert len(counts(edge) - earlier) == 6, edge.ctl("status").stdout  # three each way


def test_one_edge_is_accelerated(vpn):
    vpn.edges[0].accelerate()
    await_copy(vpn.edges[0], 120)
    check_accelerated(vpn, vpn.edges[:1])


def test_a_firewall_keeps_its_packets_until_the_operator_says(vpn):
    edge = vpn.edges[1]
    edge.guest.sh("ip netns exec pe2 tc qdisc add dev to-red clsact\n"
                  "ip netns exec pe2 tc filter add dev to-red ingress protocol ip bpf da bytecode '1,6 0 0 2'")
    said = edge.accelerate()
    assert "to-red" in said.stdout + said.stderr and "--force" in said.stdout + said.stderr
    await_copy(edge, 120)
    assert (vpn.lost("red", 4, 2), vpn.lost("blue", 4)) == (2, 0)
    edge.ctl("accelerate", "--force", "to-red")
    wait_until(lambda: vpn.lost("red", 4) == 0, 60)
    edge.guest.sh("ip netns exec pe2 tc filter delete dev to-red ingress")
    vpn.settle()


def test_both_edges_are_accelerated(vpn):
    check_accelerated(vpn, vpn.edges)


def test_a_withdrawn_route_carries_nothing(vpn):
    near, far = vpn.edges
    family = "router bgp 65000 vrf red; address-family ipv4 unicast;"
    far.configure("bgpd", family + "no redistribute connected")
    wait_until(lambda: len(near.routes_to_peer("red")) == 1, 60)
    assert (vpn.lost("red", 4, 2), vpn.lost("red", 6), vpn.lost("blue", 4)) == (2, 0, 0)
    far.configure("bgpd", family + "redistribute connected")
    wait_until(lambda: len(near.routes_to_peer("red")) == 2, 60)
    assert vpn.lost("red", 4) == 0


def test_packets_move_with_the_kernels_routes_at_a_flap(vpn):
    def has_routes_by(edge, links):
        locators = edge.guest.sh(f"ip -n {edge.name} -6 route show proto isis root fc00:0:{3 - edge.number}::/48").stdout
        ways = [locators, *(str(route) for vrf in VRFS for route in edge.routes_to_peer(vrf))]
        return len(ways) == 5 and all([link for link in CORE if link in way] == links for way in ways)

    for cut, other in (CORE, CORE[::-1]):
        vpn.edges[0].ip(f"link set {cut} down")
        wait_until(lambda: all(has_routes_by(edge, [other]) for edge in vpn.edges), 120)  # noqa: B023
        assert vpn.lost("red", 4) == vpn.lost("blue", 6) == 0
        vpn.edges[0].ip(f"link set {cut} up")
        wait_until(lambda: all(has_routes_by(edge, CORE) for edge in vpn.edges), 120)


def test_frr_restarts_with_another_locator(vpn):
    edge = vpn.edges[0]
    edge.kill_frr()
    edge.start_frr()
    edge.configure_frr("usid")
    vpn.settle()
    check_accelerated(vpn, vpn.edges)


def test_killing_the_daemons_loses_nothing(vpn):
    report = vpn.guest.sh(f"""(sleep 1; kill -KILL $(cat /run/pe1.pid /run/pe2.pid)) &
        ip netns exec red1 ping -q -c 150 -i 0.02 -W 5 {host_at(2, 4)}""").stdout
    assert "150 received" in report and not vpn.edges[0].data("status")["daemon"]
    vpn.carry_tcp("blue", 6)
