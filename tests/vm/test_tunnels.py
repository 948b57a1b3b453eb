# SPDX-License-Identifier: Apache-2.0
"""The devices that only the guests' kernels have: tunnels as ports, and hosts' tunnels as payload."""
import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE, Ether

from support.configs import END, END_DT46, policy, service, services, sid, srv6, steer_customers, steering
from support.guest import GuestWire
from support.packets import customer, encapsulated, local, outer, remote
from support.wire import TABLE, far_address, far_mac, near_address, near_mac

NEAR, FAR = ({family: address("cust", family) for family in (4, 6)} for address in (near_address, far_address))
# Each with its type, and the headers that its far end sends.
TUNNELS = {"ipip": (f"ipip local {NEAR[4]} remote {FAR[4]}", IP(src=FAR[4], dst=NEAR[4])),
           "gre": (f"gre local {NEAR[4]} remote {FAR[4]}", IP(src=FAR[4], dst=NEAR[4]) / GRE()),
           "ip6tnl": (f"ip6tnl mode any local {NEAR[6]} remote {FAR[6]} encaplimit none", IPv6(src=FAR[6], dst=NEAR[6]))}
# Two hosts and a firewall, in the guest. The hosts' packets take a chain that starts and ends on the node.
SITES = "".join(f"""
ip netns add {name}
ip link add {name} up type veth peer eth0 netns {name}
ip address add 10.{number}.0.1/24 dev {name}
ip route add 10.{number}.0.0/24 dev {name} table {TABLE}
ip -n {name} -batch - <<END
link set eth0 up
address add 10.{number}.0.2/24 dev eth0
route add default via 10.{number}.0.1
END
""" for number, name in [(21, "left"), (22, "right"), (23, "wall")]) + """
ip netns exec wall sysctl -q net.ipv4.ip_forward=1 net.ipv4.conf.all.send_redirects=0 net.ipv4.conf.eth0.send_redirects=0
"""
TRANSFER = """
timeout 120 ip netns exec right nc -l -p 5001 | md5sum > /run/received &
until ip netns exec right ss -Hltn | grep -q 5001; do sleep 0.2; done
timeout 120 ip netns exec left nc -N {0} 5001 < /run/sent
wait $!
md5sum < /run/sent | cmp - /run/received
"""


@pytest.fixture(scope="module", params=["6.1", "6.12"])
def guest(request, new_lab):
    with new_lab() as lab:
        wire = GuestWire(lab, request.param)
        wire.node.sh(SITES + "head -c 1000000 /dev/urandom > /run/sent")
        yield wire


def test_ip_tunnels_are_ports(guest):
    guest.node.ip("\n".join(f"link add t-{name} up type {kind}\nroute add 172.16.{i}.0/24 dev t-{name} table {TABLE}"
                            for i, (name, (kind, _)) in enumerate(TUNNELS.items())))
    guest.node.apply(srv6(END, END_DT46) | steer_customers([remote(1)]) | {"dataplane": {"interface": ["west", "t-*"]}})
    for i, (_, headers) in enumerate(TUNNELS.values()):
        guest.expect("cust", headers / customer(4), "east", encapsulated([remote(1)], customer(4, ttl=49)), any_label=True)
        for _ in range(2):  # the second time, the kernel has a neighbour entry
            [(port, frame)] = guest.exchange("west", outer(local(0x46)) / customer(4, dst=f"172.16.{i}.9"))
            assert (port, Ether(frame).payload.dst) == ("cust", headers.src)
            assert frame.endswith(bytes(customer(4, ttl=49, dst=f"172.16.{i}.9")))
    assert guest.node.drops() == {}


def chain_between(*prefixes, interfaces):
    return (srv6(END_DT46) | services(service(out_interface_name="wall", in_interface_name="wall", next_hop=None,
                                              next_hop_address=["10.23.0.2"], inner_packet_type="IPv4"))
            | steering([policy("p", [local(0xad), local(0x46)])], [{"destination": each, "policy": "p"} for each in prefixes])
            | {"dataplane": {"interface": interfaces}})


@pytest.mark.parametrize("kind", ["gre local {near} remote {far}", "ipip local {near} remote {far}", "geneve id 5 remote {far}"],
                         ids=["GRE", "ipip", "Geneve"])
def test_tcp_in_a_hosts_tunnel(guest, kind):
    node = guest.node
    node.apply(chain_between("10.21.0.0/24", "10.22.0.0/24", interfaces=["left", "right"]))
    before = node.statistics()[1]
    for name, near, far, number in [("left", 21, 22, 1), ("right", 22, 21, 2)]:
        node.sh(f"""ip -n {name} link del overlay || true
                    ip -n {name} link add overlay mtu 1400 up type {kind.format(near=f"10.{near}.0.2", far=f"10.{far}.0.2")}
                    ip -n {name} address add 10.77.0.{number}/24 dev overlay""")
    node.sh(TRANSFER.format("10.77.0.2"))
    assert node.drops() == {} and node.statistics()[1] - before > 700


def test_wireguard_is_a_port(guest):
    node = guest.node
    node.sh(f"""cd /run; umask 077; wg genkey > node.key; wg genkey > left.key
        ip link add wg0 up type wireguard
        wg set wg0 listen-port 51820 private-key node.key peer $(wg pubkey < left.key) allowed-ips 10.24.0.2/32
        ip address add 10.24.0.1/24 dev wg0
        ip route add 10.24.0.0/24 dev wg0 table {TABLE}
        ip -n left link add wg0 up type wireguard
        ip netns exec left wg set wg0 private-key left.key peer $(wg pubkey < node.key) endpoint 10.21.0.1:51820 \\
            allowed-ips 10.22.0.0/24
        ip -n left address add 10.24.0.2/24 dev wg0
        ip -n left route add 10.22.0.0/24 dev wg0""")
    node.apply(chain_between("10.24.0.0/24", "10.22.0.0/24", interfaces=["wg0", "right"]))
    before = node.statistics()[1]
    node.sh(TRANSFER.format("10.22.0.2"))
    assert node.drops() == {} and node.statistics()[1] - before > 700


def test_a_bond_in_a_vrf_keeps_its_members_to_its_table(guest):
    guest.node.ip(f"""link add red up type vrf table 10
                      link add pair address {near_mac("back")} master red up type bond mode active-backup
                      link set back down
                      link set back master pair
                      address add 10.0.4.1/24 dev pair
                      neighbour add 10.0.4.2 lladdr {far_mac("back")} dev pair
                      route add 172.17.0.0/16 via 10.0.4.2 vrf red""")
    config = srv6(sid(10, "End.DT4", lookup_table_ipv4=10)) | steering(
        [policy("main", [remote(1)]), policy("red", [remote(2)])],
        [{"destination": "172.16.0.0/16", "policy": "main"}, {"destination": "172.16.0.0/16", "table": 10, "policy": "red"}])
    for fields in ({}, {"netfilter": True}):
        guest.node.apply(config | {"dataplane": {"interface": ["west", {"name": "back", **fields}]}})
        guest.expect("back", customer(4), "east", encapsulated([remote(2)], customer(4, ttl=49)), any_label=True)
        guest.expect("west", outer(local(10)) / customer(4, dst="172.17.0.1"), "back", customer(4, 49, dst="172.17.0.1"))
        guest.expect_drop("back", outer(local(10)) / customer(4), "sec-1")
