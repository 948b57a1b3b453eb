# SPDX-License-Identifier: Apache-2.0
"""Linux's own seg6 routes are imported, and srv6ctl then does what Linux did."""
import yaml

from support.guest import GuestWire
from support.lab import SRV6CTL, run
from support.packets import SOURCE, customer, local, outer, remote, routed, with_src
from support.wire import Wire, far_mac

ROUTES = f"""
sr tunsrc set {SOURCE}
neighbour add 172.16.5.5 lladdr {far_mac("cust")} dev cust
link add red up type vrf table 100
route add 172.16.0.0/16 via 10.0.3.2 dev out table 100
route add 5f00:1:200::/48 via 3fff:3::2 table 9
route add {local(1)} encap seg6local action End count dev west
route add {local(2)} encap seg6local action End flavors psp dev west
route add {local(3)} encap seg6local action End.X nh6 3fff:2::2 dev cust
route add {local(4)} encap seg6local action End.T table 9 dev west
route add {local(5)} encap seg6local action End.DX4 nh4 10.0.2.2 dev cust
route add {local(6)} encap seg6local action End.DT6 table 77 dev cust
route add {local(7)} encap seg6local action End.DT4 vrftable 100 dev red
route add {local(8)} encap seg6local action End.B6.Encaps srh segs {remote(1)},{remote(2)} dev east
route add {local(9)} encap seg6local action End.DX2 oif back dev west
route add 5f00:2::100 encap seg6local action End dev west
route add 5f00:bb:a::/48 encap seg6local action End flavors next-csid lblen 32 nflen 16 dev west
route add 5f00:bb:e001::/48 encap seg6local action End.X nh6 3fff:2::2 flavors next-csid lblen 32 nflen 16 dev cust
route add 2001:db8:16::/48 encap seg6 mode encap segs {remote(1)},{remote(2)} dev east metric 5
route add 2001:db8:16::/48 encap seg6 mode encap segs {remote(3)} dev east metric 9
route add 2001:db8:18::/48 encap seg6 mode encap.red segs {remote(1)},{remote(2)} dev east
route add 10.2.0.0/16 table 5 nexthop encap seg6 mode encap segs ::2 dev east weight 3 \
    nexthop encap seg6 mode encap segs ::3 dev east
route add 2001:db8:19::/48 encap seg6 mode inline segs {remote(1)} dev east
route add 2001:db8:18:5::/64 via 3fff:3::2
route add 2001:db8:1a::/48 from 2001:db8:99::/48 encap seg6 mode encap.red segs {remote(4)} dev east
route add 172.18.0.0/16 encap seg6 mode l2encap segs {remote(1)} dev east
route add {local(0)} encap seg6local action End dev west
route add {local(10)} encap seg6local action End.DT6 table 0 dev west
"""
PACKETS = [
    *[routed([local(n), remote(1)], 0, customer(4)) for n in (1, 2, 3, 8)], routed([local(4), remote(0x100)], 0, customer(4)),
    *[routed([local(n)], 0, customer(family)) for n, family in [(5, 4), (6, 6), (7, 4)]],
    routed(["5f00:2::100", remote(1)], 0, customer(4)), outer("5f00:bb:a:b::") / customer(4),
    outer("5f00:bb:e001:b::") / customer(4),
    customer(6), *[customer(6, dst=each) for each in ("2001:db8:18::1", "2001:db8:18:5::1", "2001:db8:19::1")],
    with_src(customer(6, dst="2001:db8:1a::1"), "2001:db8:99::1"), customer(6, dst="2001:db8:1a::1"),
    customer(4, dst="172.18.0.1"),
    routed([local(0), remote(1)], 0, customer(4)), routed([local(10)], 0, customer(6, dst="2001:db8:18:5::1"))]


def fate(wire, packet):
    """Linux and srv6ctl choose hop limits and flow labels differently, so: the port, length and destination."""
    [(port, frame)] = wire.exchange("west", packet)
    return port, len(frame), frame[30:34] if frame[12] == 8 else frame[38:54]


def test_import(lab):
    linux = GuestWire(lab, "6.12")
    linux.node.sysctl({"vrf/strict_mode": 1, "ipv4/conf/all/rp_filter": 0})
    linux.node.ip(ROUTES)
    routes = linux.node.sh("ip -4 -j route show table all; ip -6 -j -p route show table all").stdout
    done = run(SRV6CTL, "import", "--source-address", SOURCE, input=routes)
    assert "left out" not in done.stderr
    from_host = linux.node.ctl("import")
    assert "left out" not in from_host.stderr and yaml.safe_load(from_host.stdout) == yaml.safe_load(done.stdout)
    config = yaml.safe_load(done.stdout)
    assert [each["weight"] for each in config["policies"]["policy"][0]["segment-list"]] == [3, 1]
    assert config["steering"]["rule"][0]["table"] == 5

    ours = Wire(lab, "tc")
    ours.node.ip("route add 172.16.0.0/16 via 10.0.3.2 table 100\nroute add 5f00:1:200::/48 via 3fff:3::2 table 9\n"
                 "route add 2001:db8:18:5::/64 via 3fff:3::2")
    ours.node.apply(config)
    assert ours.node.show("sids", "sid")[local(9)]["to"] == ["back"]
    for packet in PACKETS:
        assert fate(ours, packet) == fate(linux, packet), packet.summary()
