# SPDX-License-Identifier: Apache-2.0
"""Prints the benchmark's rows for TCP through the demo's chain: the time for a gigabyte, against plain routing."""
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

from support.chain import SERVER, Chain
from support.lab import Lab, wait_until
from support.route_copy import await_copy

ROUNDS = 5
PLAIN_ROUTES = {
    "headend": "route add 198.51.100.0/24 via inet6 2001:db8:12::2",
    "tailend": "route add 192.0.2.0/24 via inet6 2001:db8:23::2",
    "proxy": """route add 198.51.100.0/24 via 203.0.113.2
                route add 192.0.2.0/24 via 203.0.113.6
                route add 198.51.100.0/24 via inet6 2001:db8:23::3 table 9
                route add 192.0.2.0/24 via inet6 2001:db8:12::1 table 9
                rule add iif svc0 table 9
                rule add iif svc1 table 9""",
}


def serving_chain(lab, mode, offloads):
    chain = Chain(lab)
    if offloads:
        chain.offloads(*offloads)
    if mode:
        chain.apply(mode)
        for router in chain.routers.values():
            router.start_daemon()
            await_copy(router)
    else:
        for name, routes in PLAIN_ROUTES.items():
            chain.routers[name].ip(routes)
    with chain.server.entered():
        server = lab.enter_context(subprocess.Popen(["iperf3", "--server"], stdout=subprocess.DEVNULL,
                                                    stderr=subprocess.DEVNULL))
    lab.callback(server.terminate)
    wait_until(lambda: chain.client.pings(SERVER[4]))
    return chain


def in_vxlan(chain):
    chain.firewall.run("nft", "flush ruleset")
    return chain.add_overlay()


def in_vxlan_over_a_wire(chain):
    """A veth hands a GSO packet over whole. No cable can, so here the first link of the core segments."""
    chain.headend.ip("link set core0 gso_max_segs 1")
    return in_vxlan(chain)


def time_for_a_gigabyte(chain, address):
    report = json.loads(chain.client.run("iperf3", "--client", address, "--time", "1", "--json").stdout)
    return 8e18 / report["end"]["sum_received"]["bits_per_second"]


def print_row(name, hook, settings=(), find_server=lambda chain: SERVER[4]):
    with (tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second,
          Lab(Path(first)) as ours, Lab(Path(second)) as plain):
        chains = serving_chain(ours, hook, settings), serving_chain(plain, None, settings)
        ways = [(chain, find_server(chain)) for chain in chains]
        # The two take turns, so that a slow spell of the machine falls on both.
        rounds = [[time_for_a_gigabyte(*way) for way in ways] for _ in range(ROUNDS)]
    print(name, *map(statistics.median, zip(*rounds)), "ns", sep="\t")


print_row("TCP, 1 GB through the demo, tc, offloads on", "tc")
# XDP on a veth can take neither segmentation nor checksum offload.
print_row("TCP, 1 GB through the demo, xdp, offloads off", "xdp", ["tx", "off", "gro", "on"])
print_row("TCP in VXLAN, tc, over a core that segments", "tc", find_server=in_vxlan_over_a_wire)
print_row("TCP in VXLAN, tc, over veth that never segments", "tc", find_server=in_vxlan)
