# SPDX-License-Identifier: Apache-2.0
"""The copy of the kernel's routing through churn, floods, crashes and want of memory, under real traffic."""
import random
import signal
import time
from ipaddress import IPv4Address, IPv6Address, ip_network

from support.flows import Flows, macs_of
from support.lab import wait_until
from support.probe import tunnelled, udp_packet
from support.route_copy import (BY_RULES, CONFIG, INTO_TABLE, asked, await_copy, copy_status, copying_wire, gateway,
                                gateway_mac, mapped_copy, neighbour_commands)
from support.wire import TABLE, far_mac

MIB = 1 << 20
UNUSED_TABLE = 99
OFTEN = ["--audit-interval", "1"]
# The routes that a Wire has for these lead to cust.
CUSTOMERS = [tunnelled(INTO_TABLE, udp_packet(address)) for address in ("172.16.5.5", "2001:db8:16::5")]
OLD, NEW = far_mac("cust"), far_mac("out")


def move_customers(node, port):
    """Returns a time by which the kernel had changed."""
    node.ip(f"route replace 172.16.0.0/16 via {gateway(port, 2, 4)} table {TABLE}\n"
            f"route replace 2001:db8:16::/48 via {gateway(port, 2)} table {TABLE}")
    return time.monotonic()


def scattered(count):
    choose = random.Random(count)
    return [IPv6Address(0x2400 << 112 | choose.getrandbits(112)) for _ in range(count)]


def host_routes(verb, addresses, table=TABLE):
    return "".join(f"route {verb} {address} via {gateway('out', 2)} table {table}\n" for address in addresses)


def table_status(node, family="ipv6", number=TABLE):
    """Status follows the copy within a moment."""
    return wait_until(lambda: [each for each in copy_status(node).get("table", [])
                               if (each["family"], each["id"]) == (family, number)])[0]


def await_answered_by_copy(wire, packets, macs):
    def is_so():
        before = asked(wire.node)
        return macs_of(wire, packets) == macs and asked(wire.node) == before

    wait_until(is_so, 20)


def macs_in(passages):
    return {passage.mac for passage in passages}


class Timeline:
    """A model of one table, and where it has sent each of some addresses over time."""

    def __init__(self, addresses):
        self.addresses, self.routes = addresses, {}
        self.history = [[] for _ in addresses]  # of [from, until, MACs]

    def change(self, node, changes):
        """Each is a prefix, and either a way with its MACs, or None to delete it."""
        commands, spans, start = [], [], time.monotonic()
        for prefix, way in changes:
            if way:
                self.routes[prefix] = way[1]
                commands.append(f"route replace {prefix} table {TABLE} {way[0]}")
            elif self.routes.pop(prefix, None):
                commands.append(f"route delete {prefix} table {TABLE}")
            for address, history in zip(self.addresses, self.history):
                if address not in prefix:
                    continue
                macs = self.routes[max((each for each in self.routes if address in each), key=lambda each: each.prefixlen)]
                spans += history[-1:]
                history.append([start, float("inf"), macs])
        node.ip("\n".join(commands))
        for span in spans:
            span[1] = time.monotonic()

    def allows(self, passage):
        """A route may be followed for a second after it went, and a packet may wait as long for its CPU."""
        return any(passage.mac in macs and start - 1 <= passage.sent_at <= end + 1
                   for start, end, macs in self.history[passage.flow])


def test_routes_change_and_the_map_grows_under_traffic_from_two_cpus(lab, mode):
    wire = copying_wire(lab, mode)
    node, choose, numbers = wire.node, random.Random(2), range(10, 90)
    node.ip(neighbour_commands("east", numbers))
    addresses = [kind(start | block << (width - 16) | choose.getrandbits(width - 16)) for block in range(8)
                 for kind, start, width in [(IPv4Address, 64 << 24, 32), (IPv6Address, 0x2600 << 112, 128)]]

    def way(flow):
        """Each address has neighbours of its own, so that a packet that takes another's route shows."""
        family = addresses[flow].version
        legs = choose.sample(numbers[flow * 5:flow * 5 + 5], choose.choice([1, 1, 2, 3]))
        return (" ".join(f"nexthop via {gateway('east', leg, family)}" for leg in legs),
                {gateway_mac("east", leg) for leg in legs})

    def change():
        flow = choose.randrange(len(addresses))
        length = choose.randrange(17, addresses[flow].max_prefixlen + 1, addresses[flow].max_prefixlen // 16)
        return ip_network((addresses[flow], length), strict=False), way(flow) if choose.random() < 0.5 else None

    timeline, packets = Timeline(addresses), [tunnelled(INTO_TABLE, udp_packet(address)) for address in addresses]
    timeline.change(node, [(ip_network((address, 16), strict=False), way(flow)) for flow, address in enumerate(addresses)])
    wait_until(lambda: table_status(node)["routes"] == table_status(node, "ipv4")["routes"] == 9)
    size_before, filler = copy_status(node)["map-size"], scattered(30_000)
    with Flows(wire, packets) as flows:
        for step in range(30):
            timeline.change(node, [change() for _ in range(20)])
            node.ip(host_routes("add", filler[step::30]))
        wait_until(lambda: await_copy(node)["map-size"] > size_before, 30)
        for _ in range(30):
            timeline.change(node, [change() for _ in range(20)])
        flows.await_round(time.monotonic() + 1)
    assert [passage for passage in flows.passages() if not timeline.allows(passage)][:5] == []
    assert sum(asked(node).values()) < len(flows.sent), "the copy was never used"
    await_answered_by_copy(wire, [tunnelled(INTO_TABLE, udp_packet(address)) for address in filler[::300]], [NEW] * 100)


def test_a_daemon_that_ends_or_hangs_loses_nothing_and_leaves_no_stale_route(lab, mode):
    wire = copying_wire(lab, mode)
    node, daemon = wire.node, wire.daemon
    for stop, port in [(signal.SIGTERM, "out"), (signal.SIGSTOP, "cust"), (signal.SIGKILL, "out")]:
        before = asked(node).get("no-lease", 0)
        with Flows(wire, CUSTOMERS) as flows:
            flows.await_round(0)
            daemon.send_signal(stop)
            lab.callback(daemon.send_signal, signal.SIGCONT)
            assert macs_in(flows.await_round(move_customers(node, port) + 1)) == {far_mac(port)}, stop
            if stop == signal.SIGSTOP:
                daemon.send_signal(signal.SIGCONT)
            else:
                daemon.wait()
                assert not copy_status(node)["live"]
                daemon = node.start_daemon()
            resumed_at = time.monotonic()
            await_copy(node)
            assert macs_in(flows.await_round(resumed_at)) == {far_mac(port)}, stop
        assert macs_in(flows.passages()) == {OLD, NEW} and asked(node)["no-lease"] > before
        await_answered_by_copy(wire, CUSTOMERS, [far_mac(port)] * 2)


def test_a_daemon_that_exits_gives_up_its_lease_at_once(lab):
    wire = copying_wire(lab)
    wire.daemon.terminate()
    wire.daemon.wait()
    move_customers(wire.node, "out")
    assert macs_of(wire, CUSTOMERS) == [NEW] * 2


def fullest_socket_has_overflowed(node):
    rows = [line.split() for line in node.run("cat", "/proc/net/netlink").stdout.splitlines()]
    waiting, drops = rows[0].index("Rmem"), rows[0].index("Drops")
    return int(max(rows[1:], key=lambda row: int(row[waiting]))[drops]) > 0


def test_events_that_the_kernel_drops_are_made_up_for(lab):
    wire = copying_wire(lab, options=["--audit-interval", "0"])
    node = wire.node
    flood = "".join(f"route replace 198.18.0.0/24 via {gateway('east', 2 + i % 2, 4)} table {TABLE}\n" for i in range(20_000))
    with Flows(wire, CUSTOMERS) as flows:
        wire.daemon.send_signal(signal.SIGSTOP)
        lab.callback(wire.daemon.send_signal, signal.SIGCONT)
        wait_until(lambda: node.ip(flood) or fullest_socket_has_overflowed(node), 60)
        moved_at = move_customers(node, "out")  # of which the daemon never hears
        wire.daemon.send_signal(signal.SIGCONT)
        wait_until(lambda: await_copy(node)["restarts"] == 1, 20)
        assert macs_in(flows.await_round(moved_at + 1)) == {NEW}
    await_answered_by_copy(wire, CUSTOMERS, [NEW] * 2)


def test_a_table_past_the_budget_asks_the_kernel_until_it_shrinks(lab):
    wire = copying_wire(lab, options=["--audit-interval", "0"], route_copy={"memory": 2})
    node, addresses = wire.node, scattered(25_000)
    samples = [tunnelled(INTO_TABLE, udp_packet(address)) for address in addresses[:50]]

    def is_warned_of():
        return any(f"IPv6 table {TABLE} is past the memory budget" in each for each in node.data("status").get("warning", []))

    with Flows(wire, CUSTOMERS) as flows:
        node.ip(host_routes("add", addresses))
        wait_until(lambda: table_status(node)["state"] == "too-large", 20)
    assert macs_in(flows.passages()) == {OLD}
    assert await_copy(node)["map-size"] == 2 * MIB and is_warned_of()
    await_answered_by_copy(wire, CUSTOMERS[:1], [OLD])  # the other tables are still copied
    before = asked(node).get("table", 0)
    assert macs_of(wire, samples) == [NEW] * 50 and asked(node)["table"] == before + 50

    with Flows(wire, samples) as flows:
        node.ip(host_routes("delete", addresses[50:]))
        wait_until(lambda: table_status(node)["state"] == "copied", 30)
    assert macs_in(flows.passages()) == {NEW} and not is_warned_of()
    await_answered_by_copy(wire, samples, [NEW] * 50)


def test_a_table_that_another_put_out_comes_back_when_that_shrinks(lab):
    node = copying_wire(lab, options=OFTEN, route_copy={"memory": 2}).node
    node.ip(host_routes("add", scattered(17_000)))
    wait_until(lambda: table_status(node)["routes"] == 17_001, 20)
    node.ip(host_routes("add", scattered(16_500), "main"))
    wait_until(lambda: table_status(node)["state"] == "too-large", 20)
    node.ip(host_routes("delete", scattered(16_500), "main"))
    wait_until(lambda: table_status(node)["state"] == "copied", 30)


def test_a_larger_budget_takes_a_table_in_and_a_smaller_one_puts_it_out(lab):
    wire = copying_wire(lab, route_copy={"memory": 2})
    node, addresses = wire.node, scattered(35_000)
    node.ip(host_routes("add", addresses))
    wait_until(lambda: table_status(node)["state"] == "too-large", 20)
    with Flows(wire, [tunnelled(INTO_TABLE, udp_packet(address)) for address in addresses[:16]]) as flows:
        wire.apply(CONFIG, route_copy={"memory": 16})
        wait_until(lambda: await_copy(node)["map-size"] > 2 * MIB and table_status(node)["state"] == "copied", 30)
        wire.apply(CONFIG, route_copy={"memory": 2})
        wait_until(lambda: await_copy(node)["map-size"] == 2 * MIB and table_status(node)["state"] == "too-large", 30)
    assert macs_in(flows.passages()) == {NEW}


def test_a_table_that_is_not_in_use_costs_nothing_until_a_rule_names_it(lab):
    wire = copying_wire(lab, options=["--audit-interval", "0"])
    node, addresses = wire.node, scattered(2000)
    await_answered_by_copy(wire, CUSTOMERS, [OLD] * 2)
    before = copy_status(node)
    # More events than the socket holds, were they let into it.
    flood = "".join(f"route replace 198.18.0.0/24 via {gateway('east', 2 + i % 2, 4)} table {UNUSED_TABLE}\n"
                    for i in range(100_000))
    wire.daemon.send_signal(signal.SIGSTOP)
    lab.callback(wire.daemon.send_signal, signal.SIGCONT)
    node.ip(flood + host_routes("add", addresses, UNUSED_TABLE))
    wire.daemon.send_signal(signal.SIGCONT)
    after = await_copy(node)
    for key in ("restarts", "table", "map-size"):
        assert after[key] == before[key], key

    node.run("ip", "-6", "rule", "add", "iif", "west", "lookup", UNUSED_TABLE)
    await_answered_by_copy(wire, [tunnelled(BY_RULES, udp_packet(address)) for address in addresses[:20]], [NEW] * 20)
    wait_until(lambda: table_status(node, number=UNUSED_TABLE)["routes"] == len(addresses))
    node.run("ip", "-6", "rule", "delete", "iif", "west", "lookup", UNUSED_TABLE)
    wait_until(lambda: copy_status(node)["table"] == before["table"])


def test_the_audit_finds_nothing_on_a_quiet_host_and_repairs_a_write_from_outside(lab):
    wire = copying_wire(lab, options=OFTEN)
    node = wire.node
    wait_until(lambda: copy_status(node)["audits"] >= 2, 20)
    assert copy_status(node)["repairs"] == 0 and "last-repair" not in copy_status(node)

    with mapped_copy(node) as memory:
        used, right, wrong = copy_status(node)["map-used"], bytes.fromhex(OLD.replace(":", "")), b"\x0e" * 6
        while (at := memory.find(right, 0, used)) >= 0:
            memory[at:at + 6] = wrong
    wait_until(lambda: copy_status(node)["repairs"] > 0, 20)
    assert "changed from outside" in copy_status(node)["last-repair"]
    assert "repaired: the map routes was changed from outside" in node.ctl("status").stdout
    await_answered_by_copy(wire, CUSTOMERS, [OLD] * 2)


def test_the_audit_takes_no_offence_at_an_address_that_gets_a_lifetime(lab):
    node = copying_wire(lab, options=OFTEN).node
    node.ip(f"address change {gateway('back', 1)}/64 dev back nodad valid_lft 900 preferred_lft 900")
    audits = copy_status(node)["audits"]
    wait_until(lambda: copy_status(node)["audits"] >= audits + 2, 20)
    assert copy_status(node).get("last-repair") is None


def test_a_rule_stays_with_the_port_that_the_kernel_bound_it_to(lab):
    wire = copying_wire(lab)
    node, packets = wire.node, [tunnelled(BY_RULES, udp_packet("172.16.5.5"))]
    node.ip(f"rule add priority 9 iif uplink lookup {TABLE}\nlink property add dev west altname uplink")
    time.sleep(1)  # by when the copy has heard of that, or is not used
    assert macs_of(wire, packets) == [far_mac("west")]
    node.ip(f"rule delete priority 9\nrule add priority 9 iif uplink lookup {TABLE}\nlink property del dev west altname uplink")
    time.sleep(1)
    assert macs_of(wire, packets) == [OLD]


def test_a_gateway_with_a_multicast_mac_is_reached_with_the_daemon_and_without(lab, mode):
    wire, mac = copying_wire(lab, mode), "01:00:5e:00:00:09"
    wire.node.ip("".join(f"neighbour replace {gateway('cust', 2, family)} lladdr {mac} dev cust\n" for family in (4, 6)))
    wait_until(lambda: macs_of(wire, CUSTOMERS) == [mac] * 2)
    wire.daemon.terminate()
    wire.daemon.wait()
    assert macs_of(wire, CUSTOMERS * 3) == [mac] * 6


def test_status_and_metrics_say_how_the_copy_is_and_why_packets_asked(lab, mode):
    wire = copying_wire(lab, mode, options=["--metrics-listen", "127.0.0.1:9100"])
    node = wire.node
    node.ip(f"route add 2400:1::/32 via {gateway('out', 2)} table {TABLE} expires 900")
    node.run("ip", "-6", "rule", "add", "to", "2400::/16", "lookup", TABLE)
    wait_until(lambda: table_status(node)["routes"] == 2)
    await_answered_by_copy(wire, CUSTOMERS, [OLD] * 2)
    for reason, target, count in [("route", INTO_TABLE, 3), ("rule", BY_RULES, 5)]:
        def counts_each_once():
            before = asked(node)
            assert macs_of(wire, [tunnelled(target, udp_packet("2400:1::1"))] * count) == [NEW] * count
            return asked(node) == {**before, reason: before.get(reason, 0) + count}

        wait_until(counts_each_once)  # a busy machine can let the lease lapse

    status = await_copy(node)
    assert status["routes"] == sum(table["routes"] for table in status["table"]) and "problem" not in status
    assert 0 < status["map-used"] < status["map-size"] == 2 * MIB
    text = node.run("curl", "-sS", "--fail", "--noproxy", "*", "http://127.0.0.1:9100/metrics").stdout
    found = {series.removeprefix("srv6ctl_"): float(value)
             for line in text.splitlines() if line[0] != "#" for series, value in [line.rsplit(" ", 1)]}
    assert found.items() >= {
        "route_copy_live": 1, "route_copy_map_bytes": 2 * MIB, "route_copy_tables_too_large": 0,
        "route_copy_routes": status["routes"], "route_copy_restarts_total": 0, "route_copy_repairs_total": 0,
        **{f'asked_kernel_packets_total{{reason="{reason}"}}': count for reason, count in asked(node).items()}}.items()
    assert 0 < found["route_copy_used_bytes"] < 2 * MIB
    printed = node.ctl("status").stdout
    assert "route copy: live" in printed and f"{asked(node)['rule']} packets asked the kernel (rule)" in printed

    wire.daemon.terminate()
    wire.daemon.wait()
    assert "route copy: not live, since srv6d is not running" in node.ctl("status").stdout
