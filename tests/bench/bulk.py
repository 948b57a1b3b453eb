"""Prints the benchmark's rows for TCP through the demo's chain: the time for a gigabyte, against plain routing."""
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

from support.chain import SERVER, Chain
from support.lab import Lab, wait_until

PLAIN_ROUTES = {"headend": "route add 198.51.100.0/24 via inet6 2001:db8:12::2",
                "tailend": "route add 192.0.2.0/24 via inet6 2001:db8:23::2",
                "proxy": "route add 198.51.100.0/24 via 203.0.113.2\nroute add 192.0.2.0/24 via 203.0.113.6\n"
                         "route add 198.51.100.0/24 via inet6 2001:db8:23::3 table 9\nroute add 192.0.2.0/24 via inet6 2001:db8:12::1 table 9\n"
                         "rule add iif svc0 table 9\nrule add iif svc1 table 9"}


def time_for_a_gigabyte(folder, mode, offloads):
    with Lab(folder) as lab:
        chain = Chain(lab)
        if offloads:
            chain.offloads(*offloads)
        if mode:
            chain.apply(mode)
        else:
            for name, routes in PLAIN_ROUTES.items():
                chain.routers[name].ip(routes)
        with chain.server.entered():
            server = lab.enter_context(subprocess.Popen(["iperf3", "--server"], stdout=subprocess.DEVNULL,
                                                        stderr=subprocess.DEVNULL))
        lab.callback(server.terminate)
        wait_until(lambda: chain.client.pings(SERVER[4]))
        reports = [json.loads(chain.client.run("iperf3", "--client", SERVER[4], "--time", "2", "--json").stdout)
                   for _ in range(3)]
        return 8e18 / statistics.median(each["end"]["sum_received"]["bits_per_second"] for each in reports)


with tempfile.TemporaryDirectory() as temporary:
    # XDP on a veth can take neither segmentation nor checksum offload.
    for hook, settings in [("tc", []), ("xdp", ["tx", "off", "gro", "on"])]:
        print(f"TCP, 1 GB through the demo, {hook}, offloads {'off' if settings else 'on'}",
              *[time_for_a_gigabyte(Path(temporary), each, settings) for each in (hook, None)], "ns", sep="\t")
