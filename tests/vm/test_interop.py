# SPDX-License-Identifier: Apache-2.0
"""Against Linux 6.12's own seg6, with TCP. Each transfer goes both ways.

    site 1 -- product 1 -- Linux -- product 2 -- site 2
                             |
                           site 3
"""
from types import SimpleNamespace

import pytest

from support.configs import END, locator, policy, sid, srv6, steering
from support.guest import Guest
from support.traffic import transfer

DT46 = sid(0xe046, "End.DT46", lookup_table_ipv4=100, lookup_table_ipv6=100)
LINUX_SIDS = """
route add 5f00:1:3:1::/128 encap seg6local action End dev west
route add 5f00:1:3:2::/128 encap seg6local action End flavors psp dev west
route add 5f00:1:3:31::/128 encap seg6local action End.X nh6 3fff:1::1 dev west
route add 5f00:1:3:32::/128 encap seg6local action End.X nh6 3fff:2::1 dev east
route add 5f00:1:3:e046::/128 encap seg6local action End.DT46 vrftable 100 dev red
route add 5f00:bb:3::/48 encap seg6local action End flavors next-csid lblen 32 nflen 16 dev west
route add 5f00:bb:3:e046::/64 encap seg6local action End.DT46 vrftable 100 dev red
"""


def prefixes(site):
    return f"10.{site}.0.0/24", f"2001:db8:{site}::/64"


def address_site(site, n, interface):
    site.ip(f"address add 10.{n}.0.2/24 dev {interface}\naddress add 2001:db8:{n}::2/64 dev {interface} nodad\n"
            f"route add default via 10.{n}.0.1\nroute add default via 2001:db8:{n}::1")


@pytest.fixture(scope="module")
def net(new_lab):
    with new_lab() as lab:
        sites, nodes = {n: lab.namespace(f"site{n}") for n in (1, 2, 3)}, {n: lab.node(f"product{n}") for n in (1, 2)}
        linux = Guest(lab, "6.12", {"west": ("06:00:00:00:09:01", nodes[1]), "east": ("06:00:00:00:09:02", nodes[2]),
                                    "cust": ("06:00:00:00:09:03", sites[3])})
        linux.sysctl({"vrf/strict_mode": 1})
        linux.ip("link add red up type vrf table 100\nlink set cust master red\naddress add 10.3.0.1/24 dev cust\n"
                 "address add 2001:db8:3::1/64 dev cust nodad\nsr tunsrc set 3fff:1::2")
        address_site(sites[3], 3, "cust")
        sites[3].ip("link set cust mtu 1380")  # Linux's headend has no other way to leave room
        for n, link in ((1, "west"), (2, "east")):
            sites[n].cable("eth0", nodes[n], "ce0")
            address_site(sites[n], n, "eth0")
            nodes[n].ip(f"address add 10.{n}.0.1/24 dev ce0\naddress add 2001:db8:{n}::1/64 dev ce0\n"
                        f"address add 3fff:{n}::1/64 dev {link} nodad\nroute add default via 3fff:{n}::2\n"
                        + "".join(f"route add {prefix} dev ce0 table 100\n" for prefix in prefixes(n)))
            linux.ip(f"address add 3fff:{n}::2/64 dev {link} nodad\n"
                     + "".join(f"route add 5f00:{block}:{n}::/48 via 3fff:{n}::1\n" for block in ("1", "bb")))
        linux.ip(LINUX_SIDS)
        yield SimpleNamespace(sites=sites, nodes=nodes, linux=linux)


def apply(net, n, mode, toward=None, segments=None, **fields):
    locators = [locator(END, DT46, sid(2, "End_PSP"), address=f"5f00:1:{n}::"),
                locator(DT46, name="usid", address=f"5f00:bb:{n}::", csid_flavor="next")]
    config = srv6(locators=locators, source_address=f"3fff:{n}::1")
    if toward:
        config |= steering([policy("p", segments, **fields)], [{"destination": each, "policy": "p"} for each in prefixes(toward)])
    net.nodes[n].apply(config | {"dataplane": {"interface": [{"name": "ce0"}, {"name": "*st", "mode": mode}]}})


def check_tcp(net, a, b):
    for source, target in ((a, b), (b, a)):
        for address in (f"10.{target}.0.2", f"2001:db8:{target}::2"):
            transfer(net.sites[source], net.sites[target], address, 300_000)


def xdp_ready(net, mode):
    """The guest's checksums must be complete before XDP forwards its packets."""
    for link in ("west", "east"):
        net.linux.run("ethtool", "-K", link, "tx", "off" if mode == "xdp" else "on")


@pytest.mark.parametrize("middle, block, fields", [
    ("5f00:1:3:1::", "1", {}), ("5f00:1:3:2::", "1", {"behavior": "H.Encaps.Red"}), ("5f00:1:3:3{}::", "1", {}),
    ("5f00:bb:3::", "bb", {"behavior": "H.Encaps.Red", "compression": {"block": "5f00:bb::/32"}}),
], ids=["End", "PSP", "End.X", "uN"])
def test_linux_as_midpoint(net, mode, middle, block, fields):
    xdp_ready(net, mode)
    for n, other in ((1, 2), (2, 1)):
        apply(net, n, mode, other, [middle.format(other), f"5f00:{block}:{other}:e046::"], **fields)
    check_tcp(net, 1, 2)


@pytest.mark.parametrize("encap, outward, homeward", [
    ("encap", ["5f00:1:1:1::", "5f00:1:2:e046::"], ["5f00:1:1:1::", "5f00:1:3:e046::"]),
    ("encap.red", ["5f00:1:1:2::", "5f00:1:2:e046::"], ["5f00:1:1:2::", "5f00:1:3:e046::"]),
    ("encap.red", ["5f00:bb:1:2:e046::"], ["5f00:bb:1:3:e046::"]),
], ids=["End", "PSP", "uN"])
def test_linux_as_headend_and_tail_end(net, mode, encap, outward, homeward):
    xdp_ready(net, mode)
    net.linux.ip("".join(f"route replace {prefix} vrf red encap seg6 mode {encap} segs {','.join(outward)} dev west\n"
                         for prefix in prefixes(2)) + "route replace 5f00::/16 vrf red via 3fff:1::1 dev west")
    apply(net, 1, mode)
    apply(net, 2, mode, 3, homeward, behavior="H.Encaps.Red" if encap.endswith("red") else "H.Encaps")
    before = sum(row["packets"] for row in net.nodes[1].data("show", "sids"))
    check_tcp(net, 3, 2)
    assert sum(row["packets"] for row in net.nodes[1].data("show", "sids")) > before + 800
