# SPDX-License-Identifier: Apache-2.0
"""A hub steers what it decapsulates: RFC 8986 4.6 to 4.8, and then 5.1."""
import socket

import pytest
from scapy.layers.inet import IP, defragment
from scapy.layers.inet6 import IPv6

from support.chain import SERVER, add_sites
from support.configs import END_DT4, END_DT6, END_DT46, locator, policy, sid, srv6, steering
from support.labels import labelled_in, labelled_out, prefix_sid, sr_mpls
from support.lab import wait_until
from support.packets import customer, encapsulated, icmp_error, local, outer, remote, routed
from support.route_copy import await_copy
from support.traffic import family_of, transfer
from support.wire import TABLE, Wire, near_address

# TABLE has only ordinary rules. Those of this one say after-decapsulation.
EAGER_TABLE = 78
INTO_TABLE, INTO_EAGER_TABLE = local(0x46), local(0x78)
TO_SPOKE, TO_SENDER = [remote(1), remote(2)], [remote(3)]
TO_SPOKE_LEN = 40 + 8 + 2 * 16
NOT_ECT, ECT_1, ECT_0, CE = range(4)

# The second part of the address says where a packet goes. The wire routes 16, and 17 is the sender.
ROUTED, SENDER, SPOKE, LABELLED, LOOPING, REFUSED, UNKNOWN = 16, 17, 20, 21, 22, 23, 24

both_families = pytest.mark.parametrize("family", [4, 6])


def prefix(family, site):
    return f"172.{site}.0.0/16" if family == 4 else f"2001:db8:{site}::/48"


def to_site(family, site, ttl=50, **fields):
    return customer(family, ttl, dst=f"172.{site}.5.5" if family == 4 else f"2001:db8:{site}::5", **fields)


def of_length(family, length, ttl=50):
    """For the spoke, and not to be fragmented."""
    if family == 4:
        return to_site(4, SPOKE, ttl, size=length - 28, flags="DF")
    return to_site(6, SPOKE, ttl, size=length - 48)


def hub_config():
    policies = [policy("spoke", TO_SPOKE), policy("sender", TO_SENDER), policy("loop", [INTO_TABLE]),
                policy("labels", {"labels": [16005, 777]})]
    chosen = {ROUTED: "spoke", SPOKE: "spoke", REFUSED: "spoke", SENDER: "sender", LABELLED: "labels", LOOPING: "loop"}
    rules = [{"destination": prefix(family, site), "table": TABLE, "policy": name}
             for site, name in chosen.items() for family in (4, 6)]
    eager = {"table": EAGER_TABLE, "after_decapsulation": True}
    for family, everything in ((4, "0.0.0.0/0"), (6, "::/0")):
        rules += [{"destination": everything, "policy": "spoke", **eager},
                  {"destination": prefix(family, SPOKE), "source_port": 53, "policy": "sender", **eager},
                  {"destination": prefix(family, UNKNOWN), "table": EAGER_TABLE, "policy": "sender"}]
    sids = srv6(END_DT4, END_DT6, END_DT46, sid(0x78, "End.DT46", lookup_table_ipv4=EAGER_TABLE, lookup_table_ipv6=EAGER_TABLE))
    labels = sr_mpls(mapped=[prefix_sid("192.0.2.5/32", 5)],
                     statics=[{"label": 15000 + table, "table": table} for table in (TABLE, EAGER_TABLE)])
    return sids | labels | steering(policies, rules)


@pytest.fixture(scope="module", params=["xdp-alone", "xdp-daemon", "tc-alone", "tc-daemon"])
def hub(request, new_lab):
    mode, agent = request.param.split("-")
    with new_lab() as lab:
        wire = Wire(lab, mode)
        # A throw is no route either.
        wire.node.ip(f"""
            route add 192.0.2.5/32 via 10.0.1.2
            route add blackhole {prefix(4, REFUSED)} table {TABLE}
            route add unreachable {prefix(6, REFUSED)} table {TABLE}
            route add throw {prefix(4, SPOKE)} table {TABLE}
            route add default via 10.0.3.2 table {EAGER_TABLE}
            route add default via 3fff:3::2 table {EAGER_TABLE}
            route add 10.0.4.0/24 dev back table {EAGER_TABLE}
            route add 3fff:4::/64 dev back table {EAGER_TABLE}""")
        wire.apply(hub_config(), ports={"cust": {"table": TABLE}, "out": {"table": EAGER_TABLE}})
        if agent == "daemon":
            wire.node.start_daemon()
            await_copy(wire.node)
        yield wire


def expect_steered(hub, arriving, inner, path=TO_SPOKE, **fields):
    hub.expect("west", arriving, "east", encapsulated(path, inner, **fields), any_label=True)


def expect_unreachable(hub, inner, reason):
    """The sender is behind a policy too, so that is the way that the error takes."""
    before = hub.node.drops()
    [(port, frame)] = hub.exchange("west", outer(INTO_TABLE) / inner)
    error = icmp_error(near_address("cust", inner.version), inner, 3 if inner.version == 4 else 1, 0, 0)
    first_segment, inner_at = slice(14 + 24, 14 + 40), 14 + 40 + 8 + 16
    assert (port, frame[first_segment]) == ("east", socket.inet_pton(socket.AF_INET6, TO_SENDER[0]))
    sent = type(inner)(frame[inner_at:])
    assert (sent.src, sent.dst, bytes(sent.payload)) == (error.src, error.dst, bytes(error.payload))
    assert hub.node.drops() == {**before, reason: before.get(reason, 0) + 1}


@pytest.mark.parametrize("function, family", [(4, 4), (6, 6), (0x46, 4), (0x46, 6)])
def test_what_has_no_route_is_steered_and_loses_one_hop(hub, function, family):
    inner, onward = to_site(family, SPOKE), to_site(family, SPOKE, 49)
    expect_steered(hub, outer(local(function)) / inner, onward)
    longer_than_the_new_path = [remote(7), remote(8), remote(9), local(function)]
    expect_steered(hub, routed(longer_than_the_new_path, 3, inner), onward)


@both_families
def test_a_route_wins_over_an_ordinary_rule(hub, family):
    hub.expect("west", outer(INTO_TABLE) / to_site(family, ROUTED), "cust", to_site(family, ROUTED, 49))
    hub.expect("west", labelled_in("west", [15000 + TABLE], to_site(family, ROUTED)), "cust", to_site(family, ROUTED, 49))
    if family == 4:
        hub.expect_drop("west", outer(INTO_TABLE) / to_site(4, REFUSED), "route-rejects")
    else:
        expect_unreachable(hub, to_site(6, REFUSED), "route-rejects")


@both_families
def test_without_a_route_or_a_rule_it_is_dropped(hub, family):
    expect_unreachable(hub, to_site(family, UNKNOWN), "no-route")


@both_families
def test_after_decapsulation_wins_over_a_route(hub, family):
    expect_steered(hub, outer(INTO_EAGER_TABLE) / to_site(family, SPOKE), to_site(family, SPOKE, 49))
    from_port_53 = outer(INTO_EAGER_TABLE) / to_site(family, SPOKE, sport=53)
    expect_steered(hub, from_port_53, to_site(family, SPOKE, 49, sport=53), TO_SENDER)
    # The longest prefix has an ordinary rule.
    hub.expect("west", outer(INTO_EAGER_TABLE) / to_site(family, UNKNOWN), "out", to_site(family, UNKNOWN, 49))


@both_families
def test_labels_in_and_out(hub, family):
    for label in (15000 + TABLE, 15000 + EAGER_TABLE):
        expect_steered(hub, labelled_in("west", [label], to_site(family, SPOKE)), to_site(family, SPOKE, 49))
    inner, pushed = to_site(family, LABELLED), labelled_out("east", [16005, 777], to_site(family, LABELLED, 49), 49)
    hub.expect("west", outer(INTO_TABLE) / inner, "east", pushed)
    hub.expect("west", labelled_in("west", [15000 + TABLE], inner), "east", pushed)


@both_families
@pytest.mark.parametrize("outside, inside, onward", [(CE, ECT_0, CE), (ECT_1, ECT_0, ECT_1), (ECT_0, ECT_1, ECT_1),
                                                     (ECT_1, NOT_ECT, NOT_ECT)])
def test_ecn_passes_from_one_tunnel_to_the_next(hub, family, outside, inside, onward):
    """RFC 6040: the table of 4.2, and then the copy of 4.1."""
    expect_steered(hub, outer(INTO_TABLE, tc=outside) / to_site(family, SPOKE, traffic_class=inside),
                   to_site(family, SPOKE, 49, traffic_class=onward), tc=onward)


@both_families
@pytest.mark.parametrize("port", ["out", "back"], ids=["port-in-the-table", "subnet-in-the-table"])
def test_own_addresses_are_delivered_past_a_rule_for_everything(hub, family, port):
    address = near_address(port, family)
    with hub.node.socket(family_of(address), socket.SOCK_DGRAM) as listener:
        listener.bind((address, 4321))
        listener.settimeout(3)
        assert hub.exchange("west", outer(INTO_EAGER_TABLE) / customer(family, dst=address, size=21), 0) == []
        assert len(listener.recv(100)) == 21


def error_to_sender(hub, arriving):
    """The ICMP message that goes back through the sender's tunnel."""
    [(port, frame)] = hub.exchange("west", arriving)
    tunnel, carried = IPv6(frame[14:]), frame[14 + 40 + 24:]
    assert (port, tunnel.dst) == ("east", TO_SENDER[0])
    return carried[20:] if carried[0] >> 4 == 4 else carried[40:]


@both_families
def test_the_last_hop_is_reported(hub, family):
    inner = to_site(family, SPOKE, 1)
    error = error_to_sender(hub, outer(INTO_TABLE) / inner)
    assert (error[0], error[1], error[8:]) == (11 if family == 4 else 3, 0, bytes(inner))
    expect_steered(hub, outer(INTO_TABLE) / to_site(family, SPOKE, 2), inner)


@both_families
def test_too_big_counts_the_new_headers(hub, family):
    fits = 1500 - TO_SPOKE_LEN
    expect_steered(hub, outer(INTO_TABLE) / of_length(family, fits), of_length(family, fits, 49))
    error = error_to_sender(hub, outer(INTO_TABLE) / of_length(family, fits + 1))
    assert (error[0], error[1], int.from_bytes(error[4:8], "big")) == ((3, 4, fits) if family == 4 else (2, 0, fits))
    assert bytes(of_length(family, fits + 1)).startswith(error[8:])


def test_ipv4_without_df_is_fragmented(hub):
    inner = to_site(4, SPOKE, size=1430)
    seen = hub.exchange("west", outer(INTO_TABLE) / inner, 2)
    assert [(port, IPv6(frame[14:]).dst) for port, frame in seen] == [("east", TO_SPOKE[0])] * 2
    parts = [IP(frame[14 + TO_SPOKE_LEN:]) for _, frame in seen]
    assert [part.ttl for part in parts] == [49, 49]
    assert bytes(defragment(parts)[0])[20:] == bytes(inner)[20:]


@both_families
def test_a_loop_is_bounded_and_counted(hub, family):
    hub.expect_drop("west", outer(INTO_TABLE) / to_site(family, LOOPING, 255), "local-loop")


def test_the_sid_and_the_policy_both_count(hub):
    def counts():
        [spoke] = [row for row in hub.node.data("show", "policies") if "spoke" in row.values()]
        rows = (hub.node.show("sids", "sid")[INTO_TABLE], spoke)
        return [row[key] for row in rows for key in ("packets", "bytes")]

    before, inner = counts(), to_site(4, SPOKE)
    expect_steered(hub, outer(INTO_TABLE) / inner, to_site(4, SPOKE, 49))
    assert [now - then for now, then in zip(counts(), before)] == [1, 40 + len(inner), 1, len(inner)]


def test_a_route_that_comes_and_goes_takes_over_and_gives_back(hub):
    def await_port(expected):
        wait_until(lambda: [port for port, _ in hub.exchange("west", outer(INTO_TABLE) / to_site(6, SPOKE))] == [expected])

    route = f"{prefix(6, SPOKE)} via 3fff:2::2 table {TABLE}"
    hub.node.ip(f"route add {route}")
    try:
        await_port("cust")
    finally:
        hub.node.ip(f"route delete {route}")
    await_port("east")


def test_a_local_route_is_a_route(wire):
    """Only with srv6d: the kernel's helper does not tell it from a miss."""
    wire.node.ip("\n".join(f"route add local {prefix(family, SPOKE)} dev lo table {TABLE}" for family in (4, 6)))
    wire.apply(hub_config())
    wire.node.start_daemon()
    await_copy(wire.node)
    for family in (4, 6):
        assert wire.exchange("west", outer(INTO_TABLE) / to_site(family, SPOKE), 0) == []


def test_doctor_knows_that_a_hubs_table_needs_no_routes(lab):
    wire = Wire(lab, "tc")
    wire.apply(hub_config())
    wire.expect("west", outer(INTO_EAGER_TABLE) / to_site(4, SPOKE), "east", encapsulated(TO_SPOKE, to_site(4, SPOKE, 49)),
                any_label=True)
    assert f"table {EAGER_TABLE}" not in wire.node.ctl("doctor", check=False).stdout


def test_tcp_from_spoke_to_spoke(lab, mode):
    """The spokes are under tc, so that the hub gets whatever the offloads of veth make."""
    def config(number, mode, steered):
        decapsulate = sid(0x46, "End.DT46", lookup_table_ipv4=254, lookup_table_ipv6=254)
        rules = [{"destination": each, "policy": f"to{far}"} for far, prefixes in steered.items() for each in prefixes]
        return (srv6(locators=[locator(decapsulate, address=f"5f00:2:{number}::")], source_address=f"5f00:2:{number}::1")
                | steering([policy(f"to{far}", [f"5f00:2:{far}:46::"]) for far in steered], rules)
                | {"dataplane": {"interface": [{"name": "*", "mode": mode}]}})

    centre, spokes = lab.node("hub"), {1: lab.node("left"), 2: lab.node("right")}
    client, server, _ = add_sites(lab, spokes[1], spokes[2], lab.namespace("unused"))
    for number, spoke in spokes.items():
        centre.cable(f"core{number}", spoke, "core", mtu=1600)
        centre.ip(f"address add 3fff:{number}::1/64 dev core{number}\nroute add 5f00:2:{number}::/48 via 3fff:{number}::2")
        spoke.ip(f"address add 3fff:{number}::2/64 dev core\nroute add 5f00:2::/32 via 3fff:{number}::1")
        if mode == "xdp":  # a veth takes XDP frames only if it polls, and XDP leaves no checksum to finish
            spoke.run("ethtool", "-K", "core", "gro", "on", "tx", "off")
        spoke.apply(config(number, "tc", {9: ["0.0.0.0/0", "2001:db8::/32"]}))
    centre.apply(config(9, mode, {1: ["203.0.113.0/24", "2001:db8:a::/64"], 2: ["198.51.100.0/24", "2001:db8:b::/64"]}))
    for has_daemon in (False, True):
        if has_daemon:
            centre.start_daemon()
            await_copy(centre)
        for address in SERVER.values():
            transfer(client, server, address, size=1_000_000)
    assert centre.drops() == {}
