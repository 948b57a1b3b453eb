# SPDX-License-Identifier: Apache-2.0
"""A sample packet for each behavior, security rule and counter that the model names."""
import itertools
from typing import NamedTuple

from support.configs import locator, path, policy, service, services, sid, srv6, static_service, steering
from support.gtp import gtp_message, gtp_packet, ipv4_bits, session, with_bits
from support.labels import labelled_out, sr_mpls
from support.packets import (SOURCE, customer, encapsulated, frame, inserted, local, outer, remote, routed, srh, with_dst,
                             with_frame)
from support.wire import TABLE

INNER, PEER = customer(4), "2001:db8:9::5"
MESSAGE = gtp_message(7, INNER)
LIST = [remote(1), remote(2)]
SHORT_LOCATOR = "5f00:1:b::"
ROUTES = f"route add 5f00::/16 via 3fff:1::2 table {TABLE}"


class Sample(NamedTuple):
    packet: object
    out_port: str
    expected: object
    port: str = "west"


def passing(function, port="east"):
    return Sample(routed([local(function), *LIST], 0, INNER), port, routed([local(function), *LIST], 1, INNER, hlim=59))


def flavor_samples(function, flavors, port, inner_port):
    """Without USD, only an error shows what USP does: see test_flavors.py."""
    yield passing(function, port)
    penultimate = [local(function), remote(1)]
    yield Sample(routed(penultimate, 0, INNER), port,
                 outer(remote(1), 59) / INNER if "PSP" in flavors else routed(penultimate, 1, INNER, hlim=59))
    if "USD" in flavors:
        yield Sample(routed([local(function)], 0, customer(6)), inner_port, customer(6, 49))


def static_sids():
    """The identity, its entry in the config, and its samples."""
    numbers = itertools.count(0x100)
    for behavior, parameters, ports in [("End", {}, ("east", "west")), ("End.T", {"lookup_table_ipv6": TABLE}, ("east", "cust")),
                                        ("End.X", {"paths": {"path": [path("out")]}}, ("out", "out"))]:
        for flavors in itertools.chain(*[itertools.combinations(["PSP", "USP", "USD"], count) for count in range(4)]):
            name, n = "_".join([behavior, *flavors]), next(numbers)
            for spelling, n in [(name, n)] + [(name.replace("_", ".", 1), next(numbers))] * (
                    behavior == "End" and "USD" in flavors[1:]):
                yield spelling, sid(n, spelling, name.lower().replace(".", "-"),
                                    **parameters), list(flavor_samples(n, flavors, *ports))

    def row(name, sample, container=None, **parameters):
        n = next(numbers)
        return name, sid(n, name, container, **parameters), [sample(n)]

    def ip_out(family):
        return lambda n: Sample(outer(local(n)) / customer(family), "cust", customer(family, 49))

    def frame_out(n):
        return Sample(with_frame(outer(local(n)), frame()), "out", frame())

    def bound(reduced):
        return lambda n: passing(n)._replace(expected=encapsulated(LIST, passing(n).expected, reduced))

    def from_gtp(*kept):
        return lambda n: Sample(gtp_packet(PEER, local(n), MESSAGE), "east", encapsulated(
            [remote(1), with_bits(remote(2), 64, *session(7)), *[local(n) for _ in kept]], INNER))

    for family in (4, 6):
        yield row(f"End.DX{family}", ip_out(family), paths={"path": [path("cust", family)]})
        yield row(f"End.DT{family}", ip_out(family), **{f"lookup_table_ipv{family}": TABLE})
    yield row("End.DT46", ip_out(4), lookup_table_ipv4=TABLE, lookup_table_ipv6=TABLE)
    yield row("End.DX2", frame_out, path={"l2-interface": "out"})
    yield row("End.DX2V", frame_out, lookup_table_vlan=1)
    yield row("End.DT2U", frame_out, lookup_table_mac=5)
    yield row("End.DT2M", frame_out, flooding_table=5)
    for name in ("End.B6.Encaps", "End.B6.Encaps.Red"):
        yield row(name, bound(name.endswith("Red")), "end-b6-encaps", policy_name="given", source_address=SOURCE,
                  paths={"path": [{"sid-list": {"out-sid": LIST}}]})
    yield row("End.B6.Insert",
              lambda n: passing(n)._replace(expected=outer(LIST[0], 59) / srh(LIST, 0) / passing(n).packet.payload),
              policy_name="H.Insert")
    yield row("End.BM", lambda n: passing(n, "cust")._replace(expected=labelled_out("cust", [900], passing(n).expected)),
              policy_name="given", paths={"path": [path("cust", sid_list={"out-label": [900]})]})
    yield row("End.MAP", lambda n: Sample(outer(local(n)) / INNER, "east", outer(remote(7), 59) / INNER), mapped_sid=remote(7))
    yield row("End.Limit", passing, rate=1000)
    yield row("End.M.GTP6.D", from_gtp(), policy_name="H.Encaps")
    yield row("End.M.GTP6.Di", from_gtp("destination"), policy_name="H.Encaps")
    yield row("End.M.GTP6.E", lambda n: Sample(routed([with_bits(local(n), 64, *session(7)), PEER], 0, INNER), "west",
                                               gtp_packet(SOURCE, PEER, MESSAGE)), source_address=SOURCE)


GTP4_E = Sample(outer(with_bits(SHORT_LOCATOR, 48, (1, 8), ipv4_bits("192.0.2.1"), *session(7)), src="2001:db8::c000:202:0:0")
                / INNER, "west", gtp_packet("192.0.2.2", "192.0.2.1", MESSAGE))
GTP4_D = outer(with_bits("5f00:4::", 56, ipv4_bits("192.0.2.1"), *session(7)), 64, "2001:db8::c000:202:0:0") / INNER
HEADENDS = {
    "H.Encaps": ({"destination": "172.16.5.0/24"}, Sample(INNER, "east", encapsulated(LIST, customer(4, 49)))),
    "H.Encaps.Red": ({"destination": "2001:db8:16::/48", "protocol": "udp"},
                     Sample(customer(6), "east", encapsulated(LIST, customer(6, 49), True))),
    "H.Insert": ({"destination": "2001:db8:18::/48"},
                 Sample(customer(6, dst="2001:db8:18::5"), "east", inserted(LIST, customer(6, 49, dst="2001:db8:18::5")))),
    "H.M.GTP4.D": ({"destination": "192.0.2.1/32"}, Sample(gtp_packet("192.0.2.2", "192.0.2.1", MESSAGE), "east", GTP4_D)),
    **{name: ({"l2_interface": "cust", "vlan": vlan},
              Sample(frame(vlan=vlan), "east",
                     with_frame(outer(LIST[0], 64, SOURCE) / srh(LIST, 0, vlan == 8), frame(vlan=vlan)), "cust"))
       for name, vlan in [("H.Encaps.L2", 7), ("H.Encaps.L2.Red", 8)]},
}
SAMPLES = {name: samples for name, _, samples in static_sids()} | {"End.M.GTP4.E": [GTP4_E]} | {
    name: [sample] for name, (_, sample) in HEADENDS.items()}
CONFIG = srv6(locators=[
    locator(*[entry for _, entry, _ in static_sids()]),
    locator(sid(1, "End.M.GTP4.E", source_offset=64), name="short", address=SHORT_LOCATOR, function_length=8),
]) | sr_mpls() | steering(
    [policy(name, ["5f00:4::"], behavior=name, h_m_gtp4_d={"source-prefix": "2001:db8::/64"}) if "GTP" in name
     else policy(name, LIST, behavior=name) for name in HEADENDS],
    [{**rule, "policy": name} for name, (rule, _) in HEADENDS.items()]
    + [{"destination": "172.19.0.0/16", "policy": "H.Encaps.L2"}],
) | {"layer2": {"vlan-table": [{"id": 1, "entry": [{"vlan": 0, "interface": "out"}]}], "bridge": [{"id": 5, "port": ["out"]}]}}

CHAIN = [local(0xad), *LIST]
ARRIVING, RESTORED = routed(CHAIN, 0, INNER), routed(CHAIN, 1, INNER, hlim=58)
MASQUERADED = with_dst(routed(CHAIN, 1, INNER, hlim=59), LIST[-1])
# These need the same return port, so a node has one at a time.
SERVICES = {
    "End.AS": (static_service(LIST), [Sample(ARRIVING, "out", INNER),
                                      Sample(INNER, "east", encapsulated(LIST, customer(4, 49)), "back")]),
    "End.AD": (service(),
               [Sample(ARRIVING, "out", INNER), Sample(INNER, "east", routed(CHAIN, 1, customer(4, 49), hlim=59), "back")]),
    "End.AN": (service(behaviour="sr-aware"), [Sample(ARRIVING, "out", routed(CHAIN, 0, INNER, hlim=59))]),
    **{name: (service(behaviour=f"Masquerading-{flavors}proxy"),
              [Sample(ARRIVING, "out", MASQUERADED), Sample(MASQUERADED, "east", RESTORED, "back")])
       for name,
       flavors in [("End.AM", ""), ("End.AM_NAT", "NAT-"), ("End.AM_CACHE", "caching-"), ("End.AM_NAT_CACHE", "NAT-caching-")]},
}

# With these too, the programs are loaded with every part but repairs.
REMAINING_SERVICES = services(
    service("flows", 0xa1, cache="per-flow", in_interface_name="west", inner_packet_type="IPv4"),
    service("frames", 0xa2, inner_packet_type="Ethernet", next_hop=None),
    service("hidden", 0xa3, "Masquerading-proxy", in_interface_name="west", on_failure="bypass"),
    service("aware", 0xa4, "sr-aware", in_interface_name="east"))
