# SPDX-License-Identifier: Apache-2.0
"""Labelled frames as RFC 3032 has them, and pieces of SR-MPLS config."""
from scapy.layers.l2 import Ether
from scapy.packet import Raw

from support.configs import dashed, service
from support.wire import far_address, far_mac, near_mac

SPF, STRICT = "prefix-sid-algorithm-shortest-path", "prefix-sid-algorithm-strict-spf"


def stack(labels, ttl, below=None, traffic_class=0):
    """The top entry has `ttl`, and the others `below`, if that is given."""
    ttls = [ttl] + [below or ttl] * (len(labels) - 1)
    return b"".join((label << 12 | traffic_class << 9 | (i == len(labels) - 1) << 8 | ttls[i]).to_bytes(4, "big")
                    for i, label in enumerate(labels))


def labelled_in(port, labels, inner, ttl=60, **fields):
    return Ether(src=far_mac(port), dst=near_mac(port), type=0x8847) / Raw(stack(labels, ttl, **fields) + bytes(inner))


def labelled_out(port, labels, inner, ttl=59, **fields):
    return Ether(src=near_mac(port), dst=far_mac(port), type=0x8847) / Raw(stack(labels, ttl, **fields) + bytes(inner))


def ranges(*bounds):
    return [{"lower-bound": lower, "upper-bound": upper} for lower, upper in bounds]


def prefix_sid(prefix, value, algorithm=SPF, **fields):
    return dashed({"prefix": prefix, "algorithm": algorithm, "start_sid": value, **fields})


def sr_mpls(connected=(), mapped=(), local=(), statics=(), programs=(), srgb=((16000, 16999),), **fields):
    return {"sr-mpls": {
        "srgb": {"srgb": ranges(*srgb)}, "srlb": {"srlb": ranges((15000, 15999))}, **dashed(fields),
        "static-labels": {"static-label": list(statics)},
        "bindings": {"connected-prefix-sid-map": {"connected-prefix-sid": list(connected)},
                     "local-prefix-sid": {"local-prefix-sid": list(local)},
                     "mapping-server": {"policy": [{"name": "all", "entries": {"mapping-entry": list(mapped)}}]},
                     "mpls-static-service-programming": {"service-program": list(programs)}}}}


def adjacency(port, family=4, **fields):
    return dashed({"interface": port, "next_hop": far_address(port, family), **fields})


def adjacencies(*entries):
    return {"adjacencies": {"adjacency": list(entries)}}


def allocated_program(**fields):
    """For the tree service-programming."""
    program = service(**fields)
    del program["sid-binding"]
    program["service-programming-info"]["dataplane"] = "mpls"
    return program


def static_program(label, **fields):
    """For sr_mpls(programs=...)."""
    program = allocated_program(**fields) | {"sid": label}
    info = program["service-programming-info"]
    del info["dataplane"]
    if "service-proxy" in info["sr-services"]:
        info["sr-services"] = {"static-mpls-service-proxy": info["sr-services"]["service-proxy"]}
    return program
