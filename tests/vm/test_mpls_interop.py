# SPDX-License-Identifier: Apache-2.0
"""Linux's own MPLS as the neighbour on either side, with TCP.

    site -- product -- Linux, which pushes, swaps and pops -- far product -- far site
"""
from support.configs import policy, steering
from support.guest import Guest
from support.labels import prefix_sid, sr_mpls
from support.traffic import transfer

LINUX = """
address add 10.0.1.2/24 dev west
address add 10.0.2.2/24 dev east
address add 10.3.0.1/32 dev lo
route add 10.1.0.0/24 encap mpls 16001 via 10.0.1.1 src 10.3.0.1
"""
LINUX_LABELS = """
route add 16001 as 16001 via inet 10.0.1.1
route add 16002 via inet 10.0.2.1
route add 16003 dev lo
"""


def test_tcp_through_and_to_linux(lab):
    sites, nodes = {n: lab.namespace(f"site{n}") for n in (1, 2)}, {n: lab.node(f"product{n}") for n in (1, 2)}
    linux = Guest(lab, "6.1", {"west": ("06:00:00:00:09:01", nodes[1]), "east": ("06:00:00:00:09:02", nodes[2])})
    linux.sysctl({"mpls/platform_labels": 20000, "mpls/conf/west/input": 1, "mpls/conf/east/input": 1})
    linux.ip(LINUX)
    linux.run("ip", "-M", "-batch", "-", input=LINUX_LABELS)
    for n, core in ((1, "west"), (2, "east")):
        nodes[n].cable("ce0", sites[n], "eth0")
        nodes[n].ip(f"address add 10.0.{n}.1/24 dev {core}\naddress add 10.{n}.0.1/24 dev ce0")
        nodes[n].ip(f"route add 192.0.2.0/24 via 10.0.{n}.2")
        sites[n].ip(f"address add 10.{n}.0.2/24 dev eth0\nroute add default via 10.{n}.0.1")
        others = [other for other in (1, 2, 3) if other != n]
        nodes[n].apply({"dataplane": {"interface": ["ce0", core]}} | sr_mpls(
            connected=[prefix_sid(f"192.0.2.{n}/32", n)], mapped=[prefix_sid(f"192.0.2.{other}/32", other) for other in others],
            statics=[{"label": 15200, "table": 254}]
        ) | steering([policy(f"to{other}", {"labels": [16000 + other] + [15200] * (other != 3)}) for other in others],
                     [{"destination": f"10.{other}.0.0/24", "policy": f"to{other}"} for other in others]))
    transfer(sites[1], sites[2], "10.2.0.2", 300_000)
    transfer(sites[2], sites[1], "10.1.0.2", 300_000)
    assert sites[1].pings("10.3.0.1")
    linux.run("ping", "-c", "1", "10.1.0.2")
    assert set(nodes[1].drops()) | set(nodes[2].drops()) <= {"too-big"}
