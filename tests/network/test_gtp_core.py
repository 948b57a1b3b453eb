# SPDX-License-Identifier: Apache-2.0
"""GTP-U between two real sockets, across an SRv6 core."""
import socket
import struct

import pytest
import yaml

from support.configs import locator, sid, srv6
from support.gtp import GTP_PORT, gtp_message, session_container
from support.lab import ROOT
from support.packets import customer
from support.traffic import UDP_SEGMENT, family_of

# The anchor's IPv6 address is a SID of the first gateway, which End.M.GTP6.Di keeps as the last segment.
STATION, ANCHOR = {4: "192.0.2.2", 6: "2001:db8:a::2"}, {4: "198.51.100.2", 6: "fc00:0:1:6d00::"}
FAR_GATEWAY = srv6(locators=[locator(
    sid(0x4e, "End.M.GTP4.E", direction="uplink"), sid(0x6e, "End.M.GTP6.E", source_address=STATION[6], direction="uplink"),
    address="fc00:0:2::", function_length=8)])


@pytest.mark.parametrize("family", [4, 6])
def test_a_session_crosses_the_core(lab, mode, family):
    station, near, far, anchor = lab.namespace("station"), lab.node("near"), lab.node("far"), lab.namespace("anchor")
    station.cable("eth0", near, "ran0")
    near.cable("core0", far, "core0", 1600)
    far.cable("ran0", anchor, "eth0")
    station.ip("address add 192.0.2.2/24 dev eth0\naddress add 2001:db8:a::2/64 dev eth0\n"
               "route add default via 192.0.2.1\nroute add default via 2001:db8:a::1")
    near.ip("address add 192.0.2.1/24 dev ran0\naddress add 2001:db8:a::1/64 dev ran0\n"
            "address add 2001:db8:12::1/64 dev core0\nroute add fc00:0:2::/48 via 2001:db8:12::2")
    far.ip("address add 2001:db8:12::2/64 dev core0\naddress add 198.51.100.1/24 dev ran0\n"
           f"address add 2001:db8:b::1/64 dev ran0\nroute add {ANCHOR[6]} via 2001:db8:b::2")
    anchor.ip("address add 198.51.100.2/24 dev eth0\naddress add 2001:db8:b::2/64 dev eth0\n"
              f"address add {ANCHOR[6]} dev lo\nroute add default via 198.51.100.1")
    ports = {"dataplane": {"interface": [{"name": "*", "mode": mode}]}}
    near.apply(yaml.safe_load((ROOT / "examples/mobile.yaml").read_text()) | ports)
    far.apply(FAR_GATEWAY | ports)

    sender, receiver = (each.socket(family_of(ANCHOR[family]), socket.SOCK_DGRAM) for each in (station, anchor))
    receiver.bind((ANCHOR[family], GTP_PORT))
    receiver.settimeout(3)
    sender.connect((ANCHOR[family], GTP_PORT))
    messages = [gtp_message(0x1000 + n, customer(4, size=n * 43), [session_container(n + 1, uplink=True)]) for n in range(30)]
    for message in messages:
        sender.send(message)
        received, (source, *_) = receiver.recvfrom(2000)
        assert (received, source) == (message, STATION[family])

    sender.sendmsg([messages[9] * 20], [(socket.IPPROTO_UDP, UDP_SEGMENT, struct.pack("H", len(messages[9])))])
    assert [receiver.recv(2000) for _ in range(20)] == [messages[9]] * 20
    assert near.drops() == far.drops() == {}
