# SPDX-License-Identifier: Apache-2.0
"""A node whose daemon copies its routes, with SIDs that lead into them."""
import mmap
import os
from contextlib import contextmanager

from support.configs import END, END_DT46, sid, srv6
from support.lab import wait_until
from support.packets import local
from support.probe import Program, libbpf, tunnelled, udp_packet
from support.wire import PORTS, Wire

INTO_TABLE, BY_RULES = local(0x46), local(0xd)
CONFIG = srv6(END, END_DT46, sid(0xd, "End_USD"))


def copying_wire(lab, mode="xdp", config=CONFIG, options=(), **dataplane):
    wire = Wire(lab, mode)
    wire.apply(config, **dataplane)
    wire.daemon = wire.node.start_daemon(*options)
    await_copy(wire.node)
    return wire


def copy_status(node):
    return node.data("status")["route-copy"]


def await_copy(node, seconds=20):
    def is_whole():
        status = copy_status(node)
        return status["live"] and all(table["state"] != "loading" for table in status["table"]) and status

    return wait_until(is_whole, seconds)


def asked(node):
    """How many packets asked the kernel, by reason."""
    return {row["reason"]: int(row["packets"]) for row in copy_status(node)["asked-kernel"] if int(row["packets"])}


def gateway(port, number, family=6):
    return f"3fff:{PORTS.index(port)}::{number}" if family == 6 else f"10.0.{PORTS.index(port)}.{number}"


def gateway_mac(port, number):
    return f"0e:00:00:00:0{PORTS.index(port)}:{number:02}"


def neighbour_commands(port, numbers):
    return "".join(f"neighbour replace {gateway(port, number, family)} lladdr {gateway_mac(port, number)} dev {port}\n"
                   for number in numbers for family in (4, 6))


def sent_to(node, destination, target=INTO_TABLE, **fields):
    with Program(node) as program:
        return program.run(tunnelled(target, udp_packet(destination, **fields)))


def await_sent_to(node, destination, expected, seconds=5, **options):
    wait_until(lambda: sent_to(node, destination, **options) == expected, seconds)


@contextmanager
def mapped_copy(node):
    """The memory of the map that holds the copy."""
    fd = libbpf.bpf_obj_get(bytes(node.pinned("**/routes*")))
    assert fd >= 0
    try:
        with mmap.mmap(fd, copy_status(node)["map-size"]) as memory:
            yield memory
    finally:
        os.close(fd)
