# SPDX-License-Identifier: Apache-2.0
"""Every packet that does not get through is counted under a reason."""
from scapy.layers.inet6 import IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrRouting

from support.configs import END, END_DT4, END_DT46, path, service, services, sid, srv6, steer_customers
from support.packets import customer, local, outer, remote, routed, srh

CONFIG = (srv6(END, END_DT4, END_DT46, sid(3, "End.X", paths={"path": [path("cust", interface="absent")]}))
          | services(service()) | steer_customers([remote(1)]))
PATH = [local(1), remote(1)]
INNER = customer(4)


def test_reasons(wire):
    wire.node.ip(f"route add blackhole {remote(66)}/128\nroute add {remote(67)}/128 via 3fff:1::2 mtu lock 1280")
    wire.apply(CONFIG, icmp_errors={"rate": 0})
    options = outer(local(1))
    for _ in range(9):
        options /= IPv6ExtHdrDestOpt()
    for packet, reason in [
        (routed(PATH, 0, INNER, hlim=1), "hop-limit"),
        (outer(local(4)) / customer(4, ttl=1), "hop-limit"),
        (customer(6, ttl=1), "hop-limit"),
        (routed(PATH, 0, INNER, srh_fields={"segleft": 3}), "bad-srh"),
        (routed(PATH, 0, INNER, srh_fields={"lastentry": 2}), "bad-srh"),
        (outer(local(1)) / IPv6ExtHdrRouting(addresses=[remote(1)]) / INNER, "bad-routing-type"),
        (routed([local(4), remote(1)], 0, INNER), "not-last-segment"),
        (outer(local(1)) / INNER, "upper-layer"),
        (outer(local(4)) / customer(6), "upper-layer"),
        (outer(local(0xad)) / INNER, "upper-layer"),
        (outer(local(4)) / IPv6ExtHdrFragment(m=1) / INNER, "fragment"),
        (options / srh(PATH, 0) / INNER, "headers-too-deep"),
        (routed(PATH, 0, INNER, version=5), "bad-ip-header"),
        (outer(local(4)) / customer(4, chksum=1), "bad-ip-header"),
        (outer(local(4)) / customer(4, ihl=4), "bad-ip-header"),
        (outer(local(4)) / customer(4, len=19), "bad-ip-header"),
        (customer(4, chksum=1), "bad-ip-header"),
        (outer(local(4)) / customer(4, len=900), "truncated"),
        (routed(PATH, 0, INNER, srh_fields={"len": 200}), "truncated"),
        (routed([local(1), remote(66)], 0, INNER), "route-rejects"),
        (routed([local(1), remote(67)], 0, customer(4, size=1200)), "too-big"),
        (routed([local(1), "ff0e::1"], 0, INNER), "martian"),
        (routed([local(3), remote(1)], 0, INNER), "no-path"),
        (routed([local(1)] * 40, 0, INNER), "local-loop"),
    ]:
        wire.expect_drop("west", packet, reason)
    wire.node.sysctl({"ipv4/ip_forward": 0})
    wire.expect_drop("west", outer(local(4)) / INNER, "forwarding-off")


def test_a_frame_cut_anywhere_is_a_counted_drop(wire):
    wire.apply(CONFIG)
    packets = [("west", routed(PATH, 0, INNER)), ("west", routed([remote(1), local(0x46)], 1, customer(6))),
               ("west", routed([local(0xad), remote(1)], 0, INNER)), ("cust", INNER), ("back", customer(6))]
    wire.exchange("west", routed([local(0xad), remote(1)], 0, customer(6)))
    cuts = [(port, frame[:size]) for port, packet in packets
            for frame in [wire.arriving(port, packet)] for size in range(15, len(frame))]
    for port, frame in cuts:
        wire.send(port, frame)
    assert wire.receive(0, quiet=0.1) == []
    assert wire.node.drops() == {"truncated": len(cuts)}
