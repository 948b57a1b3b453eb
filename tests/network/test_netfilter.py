# SPDX-License-Identifier: Apache-2.0
"""Interfaces whose steered and decapsulated packets pass through Linux's own forwarding."""
import json

import pytest
from scapy.layers.inet import fragment
from scapy.layers.l2 import Ether

from support.chain import CLIENT, SERVER, Chain, demo_config
from support.configs import END, END_DT46, path, policy, sid, srv6, steer_customers, steering
from support.lab import wait_until
from support.packets import customer, encapsulated, icmp_error, local, outer, remote, with_src
from support.traffic import transfer
from support.wire import TABLE, near_address

CONFIG = srv6(END, END_DT46, sid(7, "End.DX4", paths={"path": [path("cust", 4)]})) | steer_customers([remote(1)])
FILTERED = {"cust": {"netfilter": True}}
FIREWALL = """table inet firewall {
    chain forward { type filter hook forward priority 0; udp sport 666 drop; }
}"""


def nft(node, rules):
    node.run("nft", "-f", "-", input=rules)


def expect_steered(wire, port, family=4, segment=1, **fields):
    expected = encapsulated([remote(segment)], customer(family, ttl=49, **fields))
    wire.expect(port, customer(family, **fields), "east", expected, any_label=True)


def routing_of(node):
    links = [link["ifname"] for link in json.loads(node.run("ip", "-json", "link").stdout)]
    return links, [sorted(node.run("ip", family, *words).stdout.splitlines())
                   for family in ("-4", "-6") for words in (["rule"], ["route", "show", "table", "all", "proto", "211"])]


@pytest.mark.parametrize("has_daemon", [False, True])
def test_the_forward_chain_sees_both_directions(wire, has_daemon):
    nft(wire.node, FIREWALL)
    wire.apply(CONFIG, ports=FILTERED)
    if has_daemon:
        wire.use_copy()
    for family, function in [(4, 0x46), (6, 0x46), (4, 7)]:
        expect_steered(wire, "cust", family)
        wire.expect("west", outer(local(function)) / customer(family), "cust", customer(family, ttl=49))
        assert wire.exchange("cust", customer(family, sport=666), 0) == []
        assert wire.exchange("west", outer(local(function)) / customer(family, sport=666), 0) == []
        expect_steered(wire, "out", family, sport=666)
    assert wire.node.drops() == {}


def test_a_port_of_the_core_filters_all_that_it_decapsulates(wire):
    nft(wire.node, FIREWALL)
    wire.apply(CONFIG, ports={"west": {"netfilter": True}})
    assert wire.exchange("west", outer(local(0x46)) / customer(4, sport=666), 0) == []
    wire.expect("west", outer(local(0x46)) / customer(4), "cust", customer(4, ttl=49))
    wire.expect("east", outer(local(0x46)) / customer(4, sport=666), "cust", customer(4, ttl=49, sport=666))


def test_rp_filter_and_ipsec_policy_apply(wire):
    wire.node.ip("route add 172.17.0.0/16 via 10.0.2.2")
    wire.node.sysctl({"ipv4/conf/cust/rp_filter": 1})
    wire.apply(CONFIG, ports=FILTERED)
    expect_steered(wire, "cust")
    assert wire.exchange("cust", with_src(customer(4), "192.0.2.66"), 0) == []
    wire.node.ip("xfrm policy add src 172.17.0.0/16 dst 172.16.0.0/16 dir fwd action block")
    assert wire.exchange("cust", customer(4), 0) == []
    assert wire.exchange("west", outer(local(0x46)) / customer(4), 0) == []


def test_a_tenant_stays_in_its_table(wire):
    nft(wire.node, """table ip translation {
        chain arriving { type nat hook prerouting priority -100; udp sport 53 dnat to 192.0.2.1; }
    }""")
    wire.node.ip(f"route add 10.0.0.0/24 via 10.0.2.2 table {TABLE}")
    rules = steering([policy("main", [remote(1)]), policy("tenant", [remote(2)])],
                     [{"destination": "172.16.0.0/16", "policy": "main"},
                      {"destination": "172.16.0.0/16", "table": TABLE, "policy": "tenant"}])
    wire.apply(srv6(END_DT46) | rules, ports={"cust": {"netfilter": True, "table": TABLE}, "out": {"netfilter": True}})
    expect_steered(wire, "cust", segment=2)
    expect_steered(wire, "out", segment=1)
    assert wire.exchange("west", outer(local(0x46)) / customer(4, sport=53), 0) == []
    wire.node.ip(f"route add local 172.16.9.0/24 dev lo\nroute add default via 3fff:2::2 table {TABLE}")
    for packet in (customer(4, dst=near_address("west", 4)), customer(4, dst="172.16.9.9"), customer(6, dst="3fff::")):
        wire.expect_drop("west", outer(local(0x46)) / packet, "address-clash")
    wire.expect_drop("cust", customer(4, ttl=1), "hop-limit", (11, 0, 0))


def test_what_no_rule_takes_stays_linuxs(wire):
    nft(wire.node, """table ip translation {
        chain leaving { type nat hook postrouting priority 100; oifname west masquerade; }
    }""")
    rules = steering([policy("p", [remote(1)])], [
        {"destination": "0.0.0.0/0", "interface": "cust", "protocol": "udp", "source_port": "1000-1999", "policy": "p"}])
    wire.apply(srv6(END) | rules, ports=FILTERED | {"out": {"netfilter": True}})
    expect_steered(wire, "cust")
    for port, sport in [("cust", 2000), ("out", 1500)]:
        translated = with_src(customer(4, ttl=49, sport=sport), near_address("west", 4))
        wire.expect(port, customer(4, sport=sport), "west", translated)


def test_what_a_native_rule_takes_stays_linuxs(wire):
    nft(wire.node, "table ip translation { chain leaving { type nat hook postrouting priority 100; oifname west masquerade; }; }")
    rules = [{"destination": "172.16.0.0/16", "policy": "p"}, {"destination": "172.16.5.0/24", "native": True},
             {"destination": "172.16.5.128/25", "policy": "p"}]
    wire.apply(srv6(END) | steering([policy("p", [remote(1)])], rules), ports=FILTERED)
    wire.expect("cust", customer(4), "west", with_src(customer(4, ttl=49), near_address("west", 4)))
    for destination, link in [("172.16.5.5", "west"), ("172.16.5.200", "srv6ctl"), ("172.16.6.1", "srv6ctl")]:
        assert f"dev {link}" in wire.node.run("ip", "route", "get", destination).stdout  # for the node's own packets
    expect_steered(wire, "cust", dst="172.16.5.200")

    rules[1]["source"] = "192.0.2.0/24"
    refused = wire.node.apply(wire.with_ports(srv6(END) | steering([policy("p", [remote(1)])], rules), FILTERED), check=False)
    assert refused.returncode == 4 and "can have no conditions" in refused.stderr


def test_nothing_is_left_behind(wire):
    before = routing_of(wire.node)
    wire.apply(CONFIG)
    without = routing_of(wire.node)
    narrow = {"destination": "172.16.0.0/16", "source": "172.17.0.0/16", "protocol": "udp", "policy": "p"}
    wide = {"destination": "172.16.0.0/16", "source": "172.17.0.0/16", "policy": "p"}
    for rules in ([narrow], [narrow, wide], [narrow], [wide]):
        wire.apply(srv6(END_DT46) | steering([policy("p", [remote(1)])], rules), ports=FILTERED)
        assert wire.node.findings("dataplane") == []
        expect_steered(wire, "cust")
    wire.apply(CONFIG)
    assert routing_of(wire.node) == without
    wire.apply(CONFIG, ports=FILTERED)
    wire.node.ctl("reset", "--yes")
    assert routing_of(wire.node) == before


@pytest.mark.parametrize("damage", ["rule del priority 900", f"route flush table {0xa0000000 + 254}", "link set srv6t254 down"])
def test_the_daemon_puts_its_routing_back(wire, damage):
    wire.apply(CONFIG, ports=FILTERED)
    whole = routing_of(wire.node)
    wire.use_copy()
    wire.node.ip("rule add priority 5000 to 192.0.2.99 lookup 9\nrule del priority 5000\n" + damage)
    wait_until(lambda: routing_of(wire.node) == whole, 15)
    expect_steered(wire, "cust")


def test_a_link_that_is_down_lets_nothing_out_bare(wire):
    wire.apply(CONFIG, ports=FILTERED)
    wire.node.ip("link set srv6t254 down")
    for family in (4, 6):
        assert wire.exchange("cust", customer(family), 0) == []


def test_its_rules_stay_ahead_of_the_operators(wire):
    wire.apply(CONFIG, ports=FILTERED)
    wire.node.ip(f"rule add iif cust lookup {TABLE}")
    assert "priority 899 comes before" in wire.node.findings("leaks")[0][1]
    wire.node.start_daemon()
    for _ in range(2):
        wait_until(lambda: wire.node.findings("leaks") == [])
        expect_steered(wire, "cust")
        wire.node.ip("rule add iif cust lookup main")


def test_a_rule_still_holds_after_snat_and_reassembly(wire):
    nft(wire.node, """table ip translation {
        chain leaving { type nat hook postrouting priority 100; udp sport 1234 snat to 192.0.2.9; }
    }""")
    rules = steering([policy("p", [remote(1)])], [
        {"destination": "172.16.0.0/16", "source": "172.17.0.0/16", "protocol": "udp", "destination_port": "4321",
         "policy": "p"}])
    wire.apply(srv6(END) | rules, ports=FILTERED)
    expected = encapsulated([remote(1)], with_src(customer(4, ttl=49), "192.0.2.9"))
    wire.expect("cust", customer(4), "east", expected, any_label=True)
    for piece in fragment(customer(4, size=1500, sport=9), 800):
        wire.send("cust", piece)
    assert [port for port, _ in wire.receive(2)] == ["east", "east"]


@pytest.mark.parametrize("condition, named", [({"dscp": 46}, "dscp"),
                                              ({"protocol": "tcp", "source_port": "1024-65535"}, "1-65534")])
def test_a_rule_that_linux_cannot_match_is_refused(wire, condition, named):
    rules = steering([policy("p", [remote(1)])], [{"destination": "0.0.0.0/0", "policy": "p", **condition}])
    refused = wire.node.apply(wire.with_ports(srv6(END) | rules, FILTERED), check=False)
    assert refused.returncode == 4 and named in refused.stderr


def test_a_loose_rp_filter_passes_what_has_a_route(wire):
    wire.node.sysctl({"ipv4/conf/all/rp_filter": 2})
    wire.apply(srv6(END_DT46, sid(7, "End.DX4", paths={"path": [path("cust", 4)]})), ports=FILTERED)
    for function in (0x46, 7):
        wire.expect("west", outer(local(function)) / customer(4), "cust", customer(4, ttl=49))


@pytest.mark.parametrize("has_netfilter", [False, True])
def test_a_relayed_error_passes_a_stateful_firewall(wire, has_netfilter):
    nft(wire.node, """table inet firewall {
        chain forward { type filter hook forward priority 0; policy drop; iifname cust accept; ct state related accept; }
    }""")
    wire.node.ip("route add 172.17.0.0/16 via 10.0.2.2")
    wire.apply(CONFIG, ports={"cust": {"netfilter": has_netfilter}, "out": {"netfilter": True}})
    [(_, frame)] = wire.exchange("cust", customer(4, size=1300, flags="DF"))
    error = icmp_error("2001:db8:e::77", Ether(frame).payload, 2, 0, 1300)
    assert [(port, reply[34:36]) for port, reply in wire.exchange("east", error)] == [("cust", b"\3\4")]


@pytest.mark.parametrize("command, named", [
    (["nft", FIREWALL], "the netfilter chain 'forward' of table 'firewall'"),
    ("ip xfrm policy add src 10.0.0.0/8 dst 10.0.0.0/8 dir fwd action block".split(), "an IPsec policy"),
    ("sysctl net.ipv4.conf.cust.rp_filter=1".split(), "rp_filter")])
def test_what_would_be_skipped_is_named_once(wire, command, named):
    wire.apply(CONFIG)
    assert wire.node.warnings() == [] and wire.node.findings("netfilter") == []
    wire.node.run(*command)
    [warning] = wire.node.warnings()
    assert named in warning and "'netfilter: true'" in warning
    assert [named in detail for _, detail, _ in wire.node.findings("netfilter")] == [True]
    wire.apply(CONFIG, ports={port: {"netfilter": port == "cust"} for port in wire.sockets})
    assert wire.node.warnings() == []


@pytest.fixture
def filtering_chain(lab):
    chain = Chain(lab).apply()
    for name in ("headend", "tailend"):
        interfaces = [{"name": "ce0", "netfilter": True}, {"name": "core0"}]
        chain.routers[name].apply(demo_config(name) | {"dataplane": {"interface": interfaces}})
    return chain


@pytest.mark.parametrize("family, gateway, table", [(4, "192.0.2.1", "ip"), (6, "2001:db8:a::1", "ip6")])
def test_tcp_is_translated_to_a_steered_prefix(filtering_chain, family, gateway, table):
    chain = filtering_chain
    nft(chain.headend, f"""table {table} translation {{
        chain arriving {{ type nat hook prerouting priority -100; iifname ce0 meta l4proto tcp dnat to {SERVER[family]}; }}
    }}""")
    assert transfer(chain.client, chain.server, gateway, listen_on=SERVER[family]) == CLIENT[family]
    assert chain.drops() == {}


@pytest.mark.parametrize("family, gateway", [(4, "198.51.100.1"), (6, "2001:db8:b::1")])
def test_decapsulated_tcp_is_masqueraded(filtering_chain, family, gateway):
    chain = filtering_chain
    nft(chain.tailend, """table inet translation {
        chain leaving { type nat hook postrouting priority 100; oifname ce0 masquerade; }
        chain forward {
            type filter hook forward priority 0; policy drop; ct state established,related accept; oifname ce0 accept;
        }
    }""")
    assert transfer(chain.client, chain.server, SERVER[family]) == gateway
    assert not chain.server.pings(CLIENT[family])
