# SPDX-License-Identifier: Apache-2.0
"""Five label switches, a firewall and real TCP. The topology is exported from the nodes' own configs.

    client -- a ---- b ---- e -- server
               \\          /
                c ------ d -- firewall
"""
import json

import pytest

from support.chain import add_sites
from support.configs import policy, steering
from support.lab import SRV6CTL, run, wait_until
from support.labels import adjacencies, adjacency, labelled_in, labelled_out, prefix_sid, ranges, sr_mpls, static_program
from support.packets import customer
from support.traffic import transfer
from support.wire import Wire

NAMES = "abcde"
LINKS = {"ab": 900, "be": 900, "ac": 10, "cd": 10, "de": 10}  # with their delays
NEXT = {"a": "-bccb", "b": "a-aee", "c": "aa-dd", "d": "cec-e", "e": "bbdd-"}  # toward each of NAMES
SERVER = {4: "198.51.100.2", 6: "2001:db8:b::2"}
FIREWALL = "table inet f { chain c { type filter hook forward priority 0; tcp dport 23 drop; }; }"


def number(name):
    return NAMES.index(name) + 1


def address(of, toward):
    return f"10.{min(number(of), number(toward))}.{max(number(of), number(toward))}.{number(of)}"


def neighbours(name):
    return {link.replace(name, ""): delay for link, delay in LINKS.items() if name in link}


def node_config(name):
    """Each has an SRGB of its own, and e asks for explicit null."""
    firewall = static_program(15100, out_interface_name="svc0", in_interface_name="svc1", next_hop=None,
                              next_hop_address=["10.9.0.2", "3fff:9::2"])
    own = prefix_sid(f"192.0.2.{number(name)}/32", number(name), last_hop_behavior="explicit-null" if name == "e" else "php")
    return {"dataplane": {"interface": ["ce0"] if name in "ae" else [f"to-{other}" for other in neighbours(name)]}} | sr_mpls(
        srgb=[(20000 * number(name), 20000 * number(name) + 99)], connected=[own], programs=[firewall] if name == "d" else []
    ) | adjacencies(*[{"interface": f"to-{other}", "next-hop": address(other, name), "node": other, "label": 15000
                       + number(other),
                       "link": {"delay": delay}} for other, delay in neighbours(name).items()])


class Network:
    def __init__(self, lab):
        self.nodes = {name: lab.node(name) for name in NAMES}
        for one, other in LINKS:
            self.nodes[one].cable(f"to-{other}", self.nodes[other], f"to-{one}", 1600)
        for name, node in self.nodes.items():
            node.ip(f"address add 192.0.2.{number(name)}/32 dev lo\n"
                    + "".join(f"address add {address(name, other)}/24 dev to-{other}\n" for other in neighbours(name))
                    + "".join(f"route add 192.0.2.{i + 1}/32 via {address(via, name)}\n" for i, via in enumerate(NEXT[name])
                              if via != "-"))
        self.client, self.server, firewall = add_sites(lab, self.nodes["a"], self.nodes["e"], self.nodes["d"])
        firewall.run("nft", "-f", "-", input=FIREWALL)

        (fleet := lab.folder / "fleet/nodes").mkdir(parents=True)
        for name in NAMES:
            (fleet / f"{name}.json").write_text(json.dumps(node_config(name)))
        self.topology = json.loads(run(SRV6CTL, "topology", "export", "--fleet", fleet.parent, "-o", "json").stdout)
        for name in "bcd":
            self.nodes[name].apply(node_config(name) | self.topology)
        self.steer("e", "a", ["203.0.113.0/24", "2001:db8:a::/64"], metric="delay")

    def steer(self, name, destination="e", prefixes=("198.51.100.0/24", "2001:db8:b::/64"), **request):
        computed = {"computed": {"destination": destination, "dataplane": "mpls", **request}}
        self.nodes[name].apply(node_config(name) | self.topology
                               | steering([policy("p", computed)],
                                          [{"destination": prefix, "policy": "p"} for prefix in prefixes]))
        return self.nodes[name].data("show", "policies")[0]["segments"]

    def packets_at_b(self):
        return sum(row["packets"] for row in self.nodes["b"].data("show", "labels"))


def test_tcp_takes_the_computed_path(lab):
    net = Network(lab)
    assert net.steer("a", via=["fw"]) == ["20004", "15100", "80005"]
    for server in SERVER.values():
        transfer(net.client, net.server, server, 3_000_000)
    blocked = net.client.socket()
    blocked.settimeout(0.3)
    with pytest.raises(TimeoutError):
        blocked.connect((SERVER[4], 23))
    assert net.nodes["d"].statistics()[1] > 4000 and net.packets_at_b() == 0
    assert net.steer("a") == ["20005"]
    transfer(net.client, net.server, SERVER[4], 1_000_000)
    assert net.packets_at_b() > 600 and [node.drops() for node in net.nodes.values()] == [{}] * 5

    # The list follows the node's own links, and the topology.
    net.nodes["a"].start_daemon()
    net.nodes["b"].ip("link set to-a down")
    wait_until(lambda: net.nodes["a"].data("show", "policies")[0]["segments"] != ["20005"])
    transfer(net.client, net.server, SERVER[6], 100_000)
    [network] = net.topology["ietf-network:networks"]["network"]
    network["ietf-network-topology:link"] = [link for link in network["ietf-network-topology:link"]
                                             if not link["link-id"].startswith("d,")]
    assert net.steer("a") == [] and "every path from 'a' to 'e' crosses" in net.nodes["a"].data("status")["warning"][0]


def test_a_prefix_sid_follows_its_route_and_neighbour(lab):
    wire = Wire(lab, "tc")
    wire.answer_for_neighbours()
    wire.far.ip("address add fe80::2/64 dev out nodad")
    wire.node.start_daemon()
    wire.apply(sr_mpls(mapped=[prefix_sid("192.0.2.2/32", 2)]))
    for route, port in [("192.0.2.0/24 via 10.0.1.2", "east"), ("192.0.2.2/32 via 10.0.2.2", "cust"),
                        ("192.0.2.2/32 via inet6 fe80::2 dev out", "out")]:
        wire.node.ip(f"route replace {route}")
        expected = [(port, bytes(labelled_out(port, [16002], customer(4))))]
        wait_until(lambda: wire.exchange("west", labelled_in("west", [16002], customer(4)),
                                         patience=0.1) == expected)  # noqa: B023
    assert wire.node.run("ip", "neighbour").stdout.count("managed") == 1
    wire.node.ctl("reset", "--yes")
    assert "managed" not in wire.node.run("ip", "neighbour").stdout


def router(name, router_id, value, srgb=((16000, 16999),), **fields):
    sid = {key: each for key, each in prefix_sid("", value, **fields).items() if key != "prefix"}
    return {"node-id": name, "l3-node-attributes": {"router-id": router_id, "sr-mpls": {"srgb": ranges(*srgb)},
                                                    "prefix": [{"prefix": f"{router_id}/32",
                                                                "sr-mpls": {"sids": {"sid": [sid]}}}]}}


def networks(*routers, links=()):
    return {"networks": {"network": [{"network-id": "n", "node": routers, "link": [
        {"link-id": f"{a}-{b}", "source": {"source-node": a}, "destination": {"dest-node": b}} for a, b in links]}]},
            "topology": {"node": "me"}}


def test_notifications(node):
    node.start_daemon()
    next_notification = node.monitor()
    node.apply(networks(router("me", "192.0.2.1", 1), router("late", "192.0.2.9", 2), router("early", "192.0.2.2", 2),
                        router("far", "192.0.2.10", 1000), router("odd", "192.0.2.11", 11, [(100, 200), (200, 300)])))
    source = {"routing-protocol": "topology"}
    assert dict(next_notification() for _ in range(3)) == {
        "segment-routing-global-sid-collision": {"received-target": "192.0.2.9/32", "new-sid-rtr-id": "192.0.2.9", "index": 2,
                                                 "original-target": "192.0.2.2/32", "original-sid-rtr-id": "192.0.2.2", **source},
        "segment-routing-index-out-of-range": {"received-target": "192.0.2.10/32", "received-index": 1000, **source},
        "segment-routing-srgb-collision": {"srgb-collisions": [each | {"originating-rtr-id": "192.0.2.11", **source}
                                                               for each in ranges((100, 200), (200, 300))]}}
    assert node.show("labels", "label")[16002]["target"] == "192.0.2.2/32"


def test_strict_spf_ignores_a_route_off_the_shortest_path(node):
    routers = [router("me", "192.0.2.1", 1), router("next", "192.0.2.2", 2, [(30000, 30999)]), router("loose", "192.0.2.3", 3),
               router("strict", "192.0.2.4", 4, algorithm="prefix-sid-algorithm-strict-spf")]
    node.apply(networks(*routers, links=[("me", "next"), ("next", "loose"), ("next", "strict")])
               | adjacencies(adjacency("east", node="next")))
    labels = node.show("labels", "label")
    assert (labels[16003]["to"], labels[16004]["to"]) == (["swap 16003 via 10.0.0.2 on west"],
                                                          ["swap 30004 via 10.0.1.2 on east"])
