# SPDX-License-Identifier: Apache-2.0
"""The product itself on Debian's kernels, which have VRF, VLAN and bond devices. 6.1 has no tcx."""
import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import Dot1Q, Ether

from support import everything
from support.configs import END, policy, service, services, sid, srv6, steering
from support.guest import GuestWire
from support.lab import SRV6CTL, wait_until
from support.packets import customer, encapsulated, frame, local, outer, remote, routed, srh, with_frame
from support.route_copy import asked, await_copy
from support.wire import far_mac, near_mac, without_label

TENANTS = {"red": 10, "blue": 20}  # each is a VLAN on the trunk, and a VRF with the table of that number
TRUNK_MAC = "06:00:00:00:09:09"
# A veth behind a bridge stands for a NIC that strips tags, which virtio-net does not.
# The bridge takes its ports' lowest MAC, by which its own frames are told apart, so none is random.
DEVICES = f"""
link set out promisc on
link add trunk address {TRUNK_MAC} up type veth peer trunk-far address 06:00:00:00:09:0a
link add switch up type bridge mcast_snooping 0
link set trunk-far up master switch
address flush dev cust
link set cust master switch
link add pair address {near_mac("back")} up type bond mode active-backup
link set back down
address flush dev back
link set back master pair
address add 3fff:4::1/64 dev pair nodad
neighbour add 3fff:4::2 lladdr {far_mac("back")} dev pair
route add {remote(4)}/128 via 3fff:4::2
""" + "".join(f"""
link add {name} up type vrf table {vlan}
link add link trunk name trunk.{vlan} master {name} up type vlan id {vlan}
address add 10.9.0.1/24 dev trunk.{vlan}
neighbour add 10.9.0.2 lladdr {far_mac("cust")} dev trunk.{vlan}
route add 172.16.0.0/16 via 10.9.0.2 vrf {name}
link add link trunk name trunk.{vlan + 1} up type vlan id {vlan + 1}
""" for name, vlan in TENANTS.items())
CONFIG = srv6(END, sid(2, "End_PSP"), sid(3, "End.DX2", path={"l2-interface": "out"}),
              *[sid(vlan, "End.DT4", lookup_table_ipv4=vlan) for vlan in TENANTS.values()]) | services(*[
                  service(name, 0x100 + vlan, out_interface_name=f"trunk.{vlan + 1}", in_interface_name=f"trunk.{vlan + 1}",
                          next_hop=far_mac("cust")) for name, vlan in TENANTS.items()]) | steering(
    [*[policy(name, [remote(vlan)]) for name, vlan in TENANTS.items()], policy("wire", [remote(1)], behavior="H.Encaps.L2")],
    [*[{"destination": "172.16.0.0/12", "interface": f"trunk.{vlan}", "policy": name} for name, vlan in TENANTS.items()],
     {"l2_interface": "out", "policy": "wire"}])


@pytest.fixture(scope="module", params=["6.1", "6.12"])
def guest(request, new_lab):
    with new_lab() as lab:
        wire = GuestWire(lab, request.param)
        wire.node.ip(DEVICES)
        interfaces = [{"name": "west", "mode": "xdp"}, {"name": "east", "mode": "xdp"}, {"name": "trunk", "mode": "xdp"}]
        # The programs keep the parts that they once needed, so each kernel verifies them all.
        wire.node.apply(everything.CONFIG | everything.REMAINING_SERVICES
                        | {"dataplane": {"interface": [{"name": "west", "mode": "xdp"}], "follow-kernel": True}})
        wire.node.apply(CONFIG | {"dataplane": {"interface": interfaces}})
        yield wire


def to_trunk(vlan, packet):
    return Ether(src=far_mac("cust"), dst=TRUNK_MAC) / Dot1Q(vlan=vlan) / packet


def from_trunk(vlan, packet):
    return Ether(src=TRUNK_MAC, dst=far_mac("cust")) / Dot1Q(vlan=vlan) / packet


def test_the_programs_leave_the_verifier_room(guest):
    guest.node.check_verifier_cost()


def test_midpoint_and_errors(guest):
    for target, port in [(remote(1), "east"), (remote(4), "back")]:
        guest.expect("west", routed([local(1), target], 0, customer(4)),
                     port, routed([local(1), target], 1, customer(4), hlim=59))
    guest.expect("west", routed([local(2), remote(1)], 0, customer(4)), "east", outer(remote(1), 59) / customer(4))
    guest.expect_drop("west", routed([local(1), remote(1)], 0, customer(4), hlim=1), "hop-limit", (3, 0, 0))


def test_layer_2(guest):
    for carried in (frame(), frame(vlan=7)):
        guest.expect("west", with_frame(outer(local(3)), carried), "out", carried)
        expected = with_frame(outer(remote(1), 64, "2001:db8:f::1") / srh([remote(1)], 0), carried)
        guest.expect("out", carried, "east", expected, any_label=True)


def test_vrfs_keep_one_prefix_apart(guest):
    for vlan in TENANTS.values():
        guest.expect("west", outer(local(vlan)) / customer(4), "cust", from_trunk(vlan, customer(4, ttl=49)))
        guest.expect("cust", to_trunk(vlan, customer(4)), "east", encapsulated([remote(vlan)], customer(4, ttl=49)), True)
        guest.expect_drop("west", outer(local(vlan)) / customer(4, dst="192.0.2.1"), "no-route")
        [(port, reply)] = guest.exchange("west", outer(local(vlan)) / IP(src="10.9.0.2", dst="10.9.0.1") / ICMP())
        assert (port, Ether(reply).vlan, Ether(reply)[ICMP].type) == ("cust", vlan, 0)


def test_fragmentation(guest):
    pieces = guest.exchange("cust", to_trunk(10, customer(4, size=1472)), 2)
    assert [(port, len(piece)) for port, piece in pieces] == [("east", 14 + 64 + 1436), ("east", 14 + 64 + 84)]


@pytest.mark.parametrize("offload", ["on", "off"])
def test_proxies_on_two_vlans_of_one_port_never_cross(guest, offload):
    guest.node.sh(f"ethtool -K trunk rxvlan {offload}; ethtool -K trunk-far txvlan {offload}")
    guest.node.ctl("apply", "-f", "-", input=guest.node.ctl("export", "-o", "json").stdout)
    chains = {vlan + 1: [local(0x100 + vlan), remote(vlan)] for vlan in TENANTS.values()}
    for vlan, chain in chains.items():
        guest.expect("west", routed(chain, 0, customer(4)), "cust", from_trunk(vlan, customer(4)))
    for vlan, chain in chains.items():
        [(port, returned)] = guest.exchange("cust", to_trunk(vlan, customer(4)))
        assert (port, without_label(returned)) == ("east", guest.leaving("east", routed(chain, 1, customer(4, 49), hlim=59)))


def test_the_observed_programs_load_and_report(guest):
    node, path = guest.node, [local(1), remote(1)]
    assert node.data("explain", "-i", "west", "--segments", ",".join(path), "--size", "1400")["out"]["interface"] == "east"
    node.sh(f"{SRV6CTL} --state-dir /run/srv6ctl trace -c 1 --sid {local(1)} >/run/trace 2>&1 &\n"
            "until grep -q tracing /run/trace; do kill -0 $!; sleep 1; done")
    guest.expect("west", routed(path, 0, customer(4)), "east", routed(path, 1, customer(4), hlim=59))
    traced = node.sh("until grep -q missed /run/trace; do sleep 1; done; cat /run/trace").stdout
    assert f"=> End {local(1)}, sent on east" in traced


TAGGED_EGRESS = f"""
link add link east name east.30 up type vlan id 30
address add 3fff:30::1/64 dev east.30 nodad
neighbour add fe80::30 lladdr {far_mac("east")} dev east.30
route add {remote(30)}/128 via fe80::30 dev east.30
"""


def test_the_copy_serves_vrfs_vlans_and_bonds(guest):
    node = guest.node
    node.ip(TAGGED_EGRESS)
    interfaces = [{"name": name, "mode": "xdp"} for name in ("west", "east", "trunk", "pair")]
    node.apply(CONFIG | {"dataplane": {"interface": interfaces}})
    node.start_daemon()
    await_copy(node, 240)

    def to_segment(number, step=0):
        return routed([local(1), remote(number)], step, customer(4), hlim=60 - step)

    tagged = Ether(src=near_mac("east"), dst=far_mac("east")) / Dot1Q(vlan=30) / to_segment(30, 1)

    def is_sent_by_xdp(packet, port, expected):
        before = node.deferred()
        guest.expect("west", packet, port, expected)
        return node.deferred() == before

    # An emulated CPU may miss a lease, and tc then sends the same bytes.
    wait_until(lambda: is_sent_by_xdp(to_segment(30), "east", tagged), 60)
    wait_until(lambda: is_sent_by_xdp(to_segment(4), "back", to_segment(4, 1)), 60)
    for vlan in TENANTS.values():
        guest.expect("west", outer(local(vlan)) / customer(4), "cust", from_trunk(vlan, customer(4, ttl=49)))
        guest.expect_drop("west", outer(local(vlan)) / customer(4, dst="192.0.2.1"), "no-route")
    assert set(asked(node)) <= {"no-lease", "neighbour"}

    node.sh("tc qdisc add dev east.30 root pfifo")
    await_copy(node, 60)
    assert not is_sent_by_xdp(to_segment(30), "east", tagged)
    node.sh("kill $(cat /run/srv6d.pid); while [ -e /run/srv6ctl/srv6d.sock ]; do sleep 1; done")


def test_reset_leaves_nothing(guest):
    guest.node.ctl("reset", "--yes")
    left = guest.node.sh("ip link; mount; for link in west out trunk.10; do tc filter show dev $link ingress; done").stdout
    assert not any(word in left for word in ("xdp", "srv6ctl"))
