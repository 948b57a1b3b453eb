# SPDX-License-Identifier: Apache-2.0
"""The mobile user plane: RFC 9433 6."""
import json
import os
import socket
import threading
import time

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from support.configs import locator, policy, sid, srv6, steering
from support.gtp import GTP_PORT, gtp_message, gtp_packet, ipv4_bits, session, session_container, with_bits
from support.lab import SRV6CTL, run
from support.packets import SOURCE, customer, encapsulated, frame, local, outer, remote, routed, with_frame
from support.traffic import family_of

TEID, QFI = 0xfedc0a98, 0x29
GNB6, GNB4, UPF4 = "2001:db8:9::5", "198.51.100.5", "203.0.113.9"
LIST = [remote(1), remote(2)]
SHORT = "5f00:1:b::"  # a locator with functions of 8 bits, which leave room for an IPv4 address
CONTAINER = [session_container(QFI, uplink=True)]
MESSAGE = gtp_message(TEID, customer(4), CONTAINER)
# What a message has besides its payload, and the session that this makes.
FORMS = [({}, session(TEID)), ({"sequence": 7}, session(TEID)), ({"extensions": CONTAINER}, session(TEID, QFI)),
         ({"extensions": [(0x40, bytes(6)), session_container(QFI, rqi=True), (0xc0, bytes(2))]}, session(TEID, QFI, 1))]


def from_gtp6(behavior="End.M.GTP6.D", headend="H.Encaps", segments=LIST, **fields):
    return srv6(sid(0xd, behavior, policy_name="p", **fields)) | steering([policy("p", segments, behavior=headend)], [])


def from_gtp4(**conditions):
    return srv6() | steering([policy("p", [remote(1), "5f00:1:102:100::"], behavior="H.M.GTP4.D",
                                     h_m_gtp4_d={"source-prefix": "2001:db8:f:4::/64"})],
                             [{"destination": "203.0.113.0/24", "policy": "p", **conditions}])


def to_gtp(**fields):
    return srv6(locators=[
        locator(sid(0xe, "End.M.GTP6.E", source_address=SOURCE, **fields)),
        locator(sid(0xe, "End.M.GTP4.E", source_offset=64, **fields), name="short", address=SHORT, function_length=8)])


def for_gtp6(inner, *argument):
    return routed([with_bits(local(0xe), 64, *argument), GNB6], 0, inner)


def for_gtp4(inner, *argument):
    return outer(with_bits(SHORT, 48, (0xe, 8), ipv4_bits(GNB4), *argument),
                 src=with_bits("2001:db8:e:4::", 64, ipv4_bits(UPF4))) / inner


def test_end_map(wire):
    wire.apply(srv6(sid(7, "End.MAP", mapped_sid=remote(7)), sid(8, "End.MAP", mapped_sid=remote(7) + "1")))
    wire.expect("west", outer(local(8) + "f0") / customer(4), "east", outer(remote(7) + "1", 59) / customer(4))
    wire.expect("west", outer(local(7)) / customer(4), "east", outer(remote(7), 59) / customer(4))
    packet = routed([with_bits(local(7), 64, *session(TEID)), remote(1)], 0, customer(6))
    mapped = packet.copy()
    mapped.dst, mapped.hlim = with_bits(remote(7), 64, *session(TEID)), 59
    wire.expect("west", packet, "east", mapped)
    wire.expect_drop("west", outer(local(7), 1) / customer(4), "hop-limit", (3, 0, 0))


@pytest.mark.parametrize("headend, segments", [("H.Encaps", LIST), ("H.Encaps.Red", LIST), ("H.Encaps", LIST[:1]),
                                               ("H.Encaps.Red", LIST[:1])])
def test_end_m_gtp6_d_and_di(wire, headend, segments):
    for behavior, kept in [("End.M.GTP6.D", []), ("End.M.GTP6.Di", [local(0xd)])]:
        wire.apply(from_gtp6(behavior, headend, segments))
        for family, (form, argument) in zip([4, 6, 6, 4], FORMS):
            path = [*segments[:-1], with_bits(segments[-1], 64, *argument), *kept]
            wire.expect("west", gtp_packet(GNB6, local(0xd), gtp_message(TEID, customer(family), **form)),
                        "east", encapsulated(path, customer(family), headend.endswith("Red")), any_label=True)
    assert wire.node.deferred() == 0


def test_an_ethernet_session(wire):
    wire.apply(from_gtp6(headend="H.Encaps.Red", segments=LIST[:1], pdu_session_type="ethernet", argument_offset=88,
                         source_address="2001:db8:f::7"))
    wire.expect("west", gtp_packet(GNB6, local(0xd), gtp_message(TEID, frame())), "east",
                with_frame(outer(with_bits(remote(1), 88, *session(TEID)), 64, "2001:db8:f::7"), frame()), any_label=True)


def test_h_m_gtp4_d(wire):
    wire.apply(from_gtp4())
    for family, (form, argument) in zip([4, 6, 6, 4], FORMS):
        expected = encapsulated([remote(1), with_bits("5f00:1:102:100::", 56, ipv4_bits(UPF4), *argument)], customer(family),
                                True)
        expected.src = with_bits("2001:db8:f:4::", 64, ipv4_bits(GNB4))
        wire.expect("cust", gtp_packet(GNB4, UPF4, gtp_message(TEID, customer(family), **form)), "east", expected, any_label=True)
    wire.expect_drop("cust", gtp_packet(GNB4, UPF4, MESSAGE, port=53), "upper-layer")
    wire.expect_drop("cust", gtp_packet(GNB4, UPF4, MESSAGE, flags="MF"), "fragment")


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_end_m_gtp6_e_and_gtp4_e(wire, direction, tmp_path):
    wire.apply(to_gtp(direction=direction))
    uplink, sent = direction == "uplink", []
    for inner, qfi, r in [(customer(4), QFI, 0), (customer(6, size=1200), 1, 1), (customer(4, size=2), 0, 0)]:
        message = gtp_message(TEID, inner, [session_container(qfi, uplink, r and not uplink)] if qfi else [])
        sent += [wire.expect("west", for_gtp6(inner, *session(TEID, qfi, r)), "west", gtp_packet(SOURCE, GNB6, message), True),
                 wire.expect("west", for_gtp4(inner, *session(TEID, qfi, r)), "west", gtp_packet(UPF4, GNB4, message))]
    assert wire.node.deferred() == 0

    wrpcap(str(tmp_path / "sent.pcap"), [Ether(each) for each in sent])
    fields = ["gtp.teid", "gtp.ext_hdr.pdu_ses_con.pdu_type", "gtp.ext_hdr.pdu_ses_con.qos_flow_id", "udp.checksum.status"]
    decoded = run("tshark", "-r", tmp_path / "sent.pcap", "-o", "udp.check_checksum:TRUE", "-T", "fields",
                  *[f"-e{field}" for field in fields]).stdout.splitlines()
    assert decoded == [f"{TEID:#x}\t{int(uplink) if qfi else ''}\t{qfi or ''}\t1,1" for qfi in (QFI, QFI, 1, 1, 0, 0)]


def test_the_source_port_follows_the_flow(wire):
    wire.apply(to_gtp())

    def port_of(sport, teid=TEID):
        [(_, frame)] = wire.exchange("west", for_gtp4(customer(4, sport=sport), *session(teid)))
        return Ether(frame)[UDP].sport

    ports = [port_of(sport) for sport in range(1000, 1020)]
    assert len(set(ports)) >= 18 and port_of(1000) == ports[0] != port_of(1000, TEID + 1)


def test_control_messages_for_a_sid_end_there(wire):
    wire.apply(from_gtp6())
    for kind in (1, 254):
        wire.expect_drop("west", gtp_packet(GNB6, local(0xd), gtp_message(0, b"", kind=kind, sequence=9)), "gtp-control")


def test_errors_toward_gtp(wire):
    wire.apply(to_gtp())
    wire.expect_drop("west", routed([local(0xe), remote(1), GNB6], 0, customer(4)), "bad-srh", (4, 0, 43))
    last = for_gtp4(customer(4), *session(TEID))
    wire.expect_drop("west", routed([last.dst, remote(1)], 0, customer(4)), "not-last-segment", (4, 0, 43))
    wire.expect_drop("west", for_gtp4(UDP(), *session(TEID)), "upper-layer", (4, 4, 40))


def test_only_sound_packets_are_fragmented(wire):
    wire.set_mtu(1600, "east")
    wire.apply(to_gtp())
    assert len(wire.exchange("east", for_gtp4(customer(4, size=1472), *session(TEID)), 2)) == 2
    wire.expect_drop("east", for_gtp4(customer(4, size=1472, len=9000), *session(TEID)), "bad-ip-header")


def test_jumbo_frames_are_summed_whole(wire):
    wire.set_mtu(9000)
    wire.apply(to_gtp())
    inner = customer(6, size=8001)
    wire.expect("west", for_gtp4(inner, *session(TEID)), "west", gtp_packet(UPF4, GNB4, gtp_message(TEID, inner)))


def damaged(at, value):
    return MESSAGE[:at] + bytes([value]) + MESSAGE[at + 1:]


@pytest.mark.parametrize("config, src, dst", [(from_gtp6(), GNB6, local(0xd)), (from_gtp4(), GNB4, UPF4),
                                              (from_gtp4(protocol="udp"), GNB4, UPF4)], ids=["6", "4", "rule"])
def test_malformed_gtp_is_dropped_and_control_messages_reach_the_kernel(wire, config, src, dst):
    wire.node.ip(f"address add {dst} dev lo")
    wire.apply(config)
    malformed = {"version 2": damaged(0, 0x54), "GTP'": damaged(0, 0x24), "too long": damaged(2, 1), "too short": damaged(3, 9),
                 "empty extension": damaged(12, 0), "extension past the end": damaged(12, 200), "no IP": damaged(16, 0x75),
                 "half a header": MESSAGE[:5], "no payload": gtp_message(TEID, b"", CONTAINER)}
    for message in malformed.values():
        wire.send("west", gtp_packet(src, dst, message))
    assert wire.receive(0, quiet=0.2) == [] and wire.node.drops() == {"bad-gtp": len(malformed)}

    listener = wire.node.socket(family_of(dst), socket.SOCK_DGRAM)
    listener.bind((dst, GTP_PORT))
    listener.settimeout(3)
    for kind in (1, 2, 26, 254):  # echo request and response, error indication, end marker
        wire.send("west", gtp_packet(src, dst, message := gtp_message(0, b"", kind=kind, sequence=9)))
        assert listener.recv(100) == message


def limited(group, rate, size=37):
    return routed([with_bits(local(9), 64, (group, 16), (rate, 16)), remote(1)], 0, customer(4, size=size))


def test_end_limit_keeps_groups_apart(wire):
    wire.apply(srv6(sid(9, "End.Limit", rate_unit=1, burst=1)))
    for packet in (limited(1, 1, 1200), limited(2, 1, 1200), limited(3, 0), limited(3, 0)):
        wire.expect("west", packet, "east", routed(packet.addresses[::-1], 1, packet[IP], hlim=59))
    wire.expect_drop("west", limited(1, 1), "rate-limit")


def least_passed(spans, offered, rate, depth):
    """What a token bucket must let through, if `offered` bytes come at some time in each (start, end)."""
    tokens, passed, latest = depth, 0, None
    for start, _ in sorted(spans):
        tokens = min(depth, tokens + rate * (start - (latest or start)))
        taken = min(tokens, offered)
        tokens, passed, latest = tokens - taken, passed + taken, start
    return passed - rate * (min(end for _, end in spans) - min(spans)[0])


def test_end_limit_holds_its_rate_across_cpus(wire):
    """A sender can lose its CPU at any moment. So the bucket is deep, and each send is timed from both sides."""
    rate, burst, seconds = 2_000_000 / 8, 0.5, 2
    wire.apply(srv6(sid(9, "End.Limit", burst=int(burst * 1000))))
    data, spans = wire.arriving("west", limited(1, 2, 400)), []

    def flood(cpu):
        os.sched_setaffinity(0, {cpu})
        for _ in range(seconds * 500):
            start = time.monotonic()
            for _ in range(20):
                wire.send("west", data)
            spans.append((start, time.monotonic()))
            time.sleep(0.001)

    senders = [threading.Thread(target=flood, args=[cpu]) for cpu in sorted(os.sched_getaffinity(0))[:4]]
    for step in (threading.Thread.start, threading.Thread.join):
        for sender in senders:
            step(sender)
    passed = sum(len(each) - 14 for _, each in wire.receive(1, quiet=0.2))
    assert passed <= 1.05 * rate * (max(end for _, end in spans) - min(spans)[0] + burst)
    assert passed >= 0.95 * least_passed(spans, 20 * (len(data) - 14), rate, rate * burst)
    assert wire.node.drops()["rate-limit"] * len(data) > passed


@pytest.mark.parametrize("config, complaint", [
    (srv6(sid(1, "End.M.GTP4.E", source_offset=64)), "the argument takes 72 bits, and locator and function leave 64"),
    (srv6(sid(1, "End.MAP")), "end-map"),
    (from_gtp6(argument_offset=48), "has bits where the argument goes"),
    (srv6() | steering([policy("p", LIST, behavior="H.M.GTP4.D")], []), "needs 'h-m-gtp4-d'"),
])
def test_configs_that_cannot_work(config, complaint):
    refused = run(SRV6CTL, "validate", "-f", "-", input=json.dumps(config), check=False)
    assert refused.returncode == 3 and complaint in refused.stderr
