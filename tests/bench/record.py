# SPDX-License-Identifier: Apache-2.0
"""Records what Linux 6.12 announces of routes and nexthop objects, for a host whose kernel has no seg6 routes.

Each file that is named holds lines for `ip -batch`. A VM runs them in turn, and FILE.events gets the netlink messages.
"""
import shutil
import sys
import tempfile
from pathlib import Path

from support.guest import Guest
from support.lab import Lab

RECORDER = """
import select, socket, subprocess, sys
SO_RCVBUFFORCE, IPV4_ROUTE, IPV6_ROUTE, NEXTHOP = 33, 1 << 6, 1 << 10, 1 << 31
events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)
events.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 200 << 20)
events.bind((0, IPV4_ROUTE | IPV6_ROUTE | NEXTHOP))
for name in sys.argv[1:]:
    subprocess.run(["ip", "-batch", name], check=True)
    with open(name + ".events", "wb", buffering=1 << 20) as file:
        while select.select([events], [], [], 0)[0]:
            file.write(events.recv(1 << 16))
"""

with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, Lab(Path(folder)) as lab:
    guest, files = Guest(lab, "6.12", {}), [Path(name) for name in sys.argv[1:]]
    for file in files:
        shutil.copy(file, guest.share)
    # With no links of its own, the namespace leaves every ifindex free.
    guest.sh("sysctl net.core.fb_tunnels_only_for_init_net=1; ip netns add router")
    guest.run("ip", "netns", "exec", "router", "python3", "-c", RECORDER, *(f"/run/share/{file.name}" for file in files))
    for file in files:
        shutil.copy(guest.share / f"{file.name}.events", file.parent)
