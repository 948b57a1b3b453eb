# SPDX-License-Identifier: Apache-2.0
"""Whatever happens to the kernel's routing, the copy answers as the kernel does."""
import json
import os
import random
import threading
import time
from ipaddress import IPv4Network, IPv6Network, ip_address

import pytest

from support.lab import run
from support.probe import Kernel, Program, tunnelled, udp_packet
from support.route_copy import (BY_RULES, INTO_TABLE, asked, await_copy, await_sent_to, copy_status, copying_wire, gateway,
                                gateway_mac, neighbour_commands)
from support.wire import PORTS, TABLE

EGRESSES, GATEWAYS = PORTS[1:], (11, 12, 13)
RULED_TABLE, MARK = 78, 77
SIZES = (64, 1400)


class Weather:
    """Makes random changes. The kernel refuses some, which is no matter."""

    def __init__(self, wire, seed):
        self.wire, self.choose, self.routes = wire, random.Random(seed), []
        self.prefixes = {4: [IPv4Network("64.0.0.0/4")], 6: [IPv6Network("2400::/8")]}

    def prefix(self, family):
        choose, near = self.choose, self.choose.choice(self.prefixes[family])
        if choose.random() < 0.4:
            return near
        bits = int(near.network_address) | choose.getrandbits(near.max_prefixlen - near.prefixlen)
        shortest = self.prefixes[family][0].prefixlen
        length = choose.choice([choose.randint(shortest, near.max_prefixlen), min(near.prefixlen + 2, near.max_prefixlen)])
        self.prefixes[family].append(type(near)((bits, length), strict=False))
        return self.prefixes[family][-1]

    def leg(self, family):
        port, number = self.choose.choice(EGRESSES), self.choose.choice(GATEWAYS)
        if family == 6 and self.choose.random() < 0.3:
            return f"via fe80::{number} dev {port}"
        return f"via {gateway(port, number, family)} dev {port}"

    def way(self, family):
        choose, port = self.choose, self.choose.choice(EGRESSES)
        several = " ".join(f"nexthop {self.leg(family)} weight {choose.randint(1, 3)}" for _ in range(choose.randint(2, 4)))
        objects = f"nhid {family * 100 + choose.choice([1, 2, 3, 4, 5, 11, 12])}"
        rare = [f"via inet6 fe80::11 dev {port}", f"tos 0x10 {self.leg(4)}", f"src {gateway(port, 1, 4)} {self.leg(4)}"] \
            if family == 4 else [f"from 2001:db8:99::/48 {self.leg(6)}", f"expires 900 {self.leg(6)}"]
        return choose.choice([self.leg(family)] * 4 + [several] * 3 + [objects] * 3
                             + [f"mtu lock 1300 {self.leg(family)}", f"dev {port}", choose.choice(rare)])

    def change_route(self, family):
        choose = self.choose
        prefix = "default" if choose.random() < 0.02 else self.prefix(family)
        if prefix == "default":
            prefix = "0.0.0.0/0" if family == 4 else "::/0"
        where = f"{prefix} table {choose.choice([TABLE, TABLE, 254, 254, RULED_TABLE])} metric {choose.randint(1, 3)}"
        verb = choose.choice(["add"] * 4 + ["replace"] * 3 + ["append"])
        if choose.random() < 0.1:
            route = f"{choose.choice(['blackhole', 'unreachable', 'prohibit', 'throw', 'throw'])} {where}"
        else:
            route = f"{where} {self.way(family)}"
        self.routes += [where, route, f"{where} {self.leg(family)}"]
        return f"route {verb} {route}"

    def change_object(self, family):
        choose, first = self.choose, family * 100
        if choose.random() < 0.15:
            return f"nexthop delete id {first + choose.choice([1, 2, 3, 4, 11])}"
        if choose.random() < 0.1:
            return f"nexthop replace id {family * 100 + 5} " + choose.choice(["blackhole", self.leg(family)])
        if choose.random() < 0.4:
            members = "/".join(f"{first + member},{choose.randint(1, 4)}" for member in choose.sample([1, 2, 3, 4], 2))
            return f"nexthop replace id {first + choose.choice([11, 12])} group {members}"
        return f"nexthop replace id {first + choose.randint(1, 4)} {self.leg(family)}"

    def mend(self, port):
        return (f"link set {port} up\naddress replace {gateway(port, 1, 4)}/24 dev {port}\n"
                f"address replace {gateway(port, 1)}/64 dev {port} nodad\n" + neighbour_commands(port, GATEWAYS)
                + "".join(f"neighbour replace fe80::{number} lladdr {gateway_mac(port, number)} dev {port}\n"
                          for number in GATEWAYS))

    def change_link(self, family):
        choose, port = self.choose, self.choose.choice(EGRESSES)
        return choose.choice([
            f"link set {port} down", f"link set {port} down\n{self.mend(port)}", self.mend(port), self.mend(port),
            f"address flush dev {port}", f"address flush dev {port}\n{self.mend(port)}",
            f"link set {port} mtu {choose.choice([1350, 1500])}",
            f"address add {self.prefix(family).network_address} dev lo",
            f"neighbour delete {gateway(port, choose.choice(GATEWAYS), family)} dev {port}",
            f"neighbour replace {self.prefix(family).network_address} lladdr 0e:00:00:00:09:{choose.randint(10, 99)} dev {port}"])

    def change_rule(self, family):
        rule = self.choose.choice([f"priority 100 iif west lookup {RULED_TABLE}", f"priority 101 iif east lookup {TABLE}",
                                   f"priority 102 not iif west lookup {TABLE}", f"priority 40000 lookup {RULED_TABLE}",
                                   f"priority 103 oif east lookup {TABLE}",
                                   f"priority 40001 to {self.prefixes[family][0]} lookup {TABLE}"])
        return f"rule {self.choose.choice(['add', 'delete'])} {rule}"

    def blow(self, count):
        def delete_route(family):
            return f"route delete {self.choose.choice(self.routes or ['none'])}"

        kinds = [self.change_route] * 24 + [delete_route] * 8 + [self.change_object] * 6 + [self.change_link, self.change_rule]
        for family in (4, 6):
            commands = "\n".join(self.choose.choice(kinds)(family) for _ in range(count))
            run("ip", f"-{family}", "-n", self.wire.node.name, "-force", "-batch", "-", input=commands, check=False)
        for port in EGRESSES:
            self.wire.far.ip(f"link set {port} {'down' if self.choose.random() < 0.08 else 'up'}")
            if self.choose.random() < 0.6:
                run("ip", "-n", self.wire.node.name, "-force", "-batch", "-", input=self.mend(port), check=False)

    def addresses(self, count):
        for prefix in (self.choose.choice(self.prefixes[family]) for family in (4, 6) for _ in range(count)):
            yield self.choose.choice([prefix[0], prefix[-1], prefix[self.choose.randrange(prefix.num_addresses)], prefix[-1] + 1])


class Judge:
    def __init__(self, node, kernel):
        def listed(what):
            return json.loads(run("ip", "-n", node.name, "-json", what).stdout)

        self.kernel, self.links = kernel, {link["ifindex"]: link for link in listed("link")}
        self.macs = {(entry["dev"], ip_address(entry["dst"])): entry.get("lladdr") for entry in listed("neighbour")}

    def allowed(self, destination, ingress, target, size):
        """XDP passes up what needs an ICMP error, a neighbour or the node itself."""
        route = self.kernel.route(destination, ingress, MARK if target == INTO_TABLE else 0)
        if not route:
            return {"dropped", "passed"}
        legs, route_mtu = route
        answers = set()
        for ifindex, neighbour in legs:
            link = self.links[ifindex]
            mac = self.macs.get((link["ifname"], neighbour))
            fits = size <= min(link["mtu"], route_mtu or link["mtu"])
            answers.add(mac if mac and fits else "passed")
            if "LOWER_UP" not in link["flags"]:
                answers.add("passed")
        return answers


@pytest.mark.parametrize("seed", range(int(os.environ.get("SRV6_SEEDS", 4))))
def test_the_copy_answers_as_the_kernel(lab, seed):
    wire = copying_wire(lab, options=["--audit-interval", "1"])
    node, weather, kernel = wire.node, Weather(wire, seed), Kernel(wire.node)
    node.sysctl({"ipv4/nexthop_compat_mode": seed % 2, "ipv6/route/skip_notify_on_dev_down": seed // 2 % 2,
                 "ipv4/conf/all/ignore_routes_with_linkdown": int(seed % 3 == 0),
                 "ipv6/conf/all/ignore_routes_with_linkdown": int(seed % 3 == 0)})
    node.ip("".join(map(weather.mend, EGRESSES)))
    for family in ("-4", "-6"):  # so that the kernel can be asked about the table alone
        node.run("ip", family, "-batch", "-", input=f"rule add priority 2 fwmark {MARK} lookup {TABLE}\n"
                 f"rule add priority 3 fwmark {MARK} unreachable\nrule add priority 4 lookup local\nrule delete priority 0")

    def wrong_answers(probes):
        judge, wrong = Judge(node, kernel), []
        with Program(node) as program:
            for probe in probes:
                destination, target, size = probe
                answer = program.run(tunnelled(target, udp_packet(destination, size)))
                if answer not in (allowed := judge.allowed(destination, program.ifindex, target, size)):
                    wrong.append((probe, answer, allowed))
                answers.append(answer)
        return wrong

    answers = []
    for _ in range(12):
        weather.blow(120)
        await_copy(node)
        wrong = wrong_answers([(address, target, weather.choose.choice(SIZES))
                               for address in weather.addresses(150) for target in (INTO_TABLE, BY_RULES)])
        # The kernel takes a second to act on a link's carrier, and the daemon learns who takes XDP frames.
        deadline = time.monotonic() + 3
        while wrong and time.monotonic() < deadline:
            time.sleep(0.1)
            wrong = wrong_answers([probe for probe, _, _ in wrong])
        assert not wrong, wrong[:5]
    sent = [answer for answer in answers if ":" in answer]
    assert len(set(sent)) >= 10 and len(sent) > len(answers) / 5 and "dropped" in answers
    assert sum(asked(node).values()) < len(answers) / 2, "the copy left most to the kernel"
    assert (copy_status(node)["repairs"], copy_status(node).get("last-repair")) == (0, None)


def test_packets_on_two_cpus_see_the_old_route_or_the_new(lab):
    wire = copying_wire(lab)
    node, choose = wire.node, random.Random(1)
    node.ip(neighbour_commands("east", GATEWAYS) + neighbour_commands("out", GATEWAYS)
            + "".join(f"nexthop add id {number} via {gateway('east', number)} dev east\n" for number in GATEWAYS)
            + "nexthop add id 20 group 11/12\n" + f"route add 2400::/16 via {gateway('east', 11)} table {TABLE}")
    # Each /32 goes by east or by out, whatever is done within it, and the /16 takes what is left.
    ports = {block: "east" if block % 2 else "out" for block in range(8)}
    node.ip("\n".join(f"route add 2400:{block}::/32 via {gateway(port, 11)} table {TABLE}" for block, port in ports.items()))
    await_sent_to(node, "2400:6::1", gateway_mac("out", 11))
    stop, wrong, counts = threading.Event(), [], []

    def probe(cpu):
        os.sched_setaffinity(0, {cpu})
        own, count = random.Random(cpu), 0
        packets = [(block, tunnelled(INTO_TABLE, udp_packet(f"2400:{block}:{own.getrandbits(16):x}::1", label=label)))
                   for block in ports for label in range(200)]
        with Program(node) as program:
            while not stop.is_set():
                block, packet = own.choice(packets)
                if (answer := program.run(packet)) not in {gateway_mac(ports[block], number) for number in GATEWAYS}:
                    wrong.append((block, answer))
                count += 1
        counts.append(count)

    def changes():
        for _ in range(6000):
            block, number = choose.randrange(8), choose.choice(GATEWAYS)
            inner = IPv6Network((f"2400:{block}:{choose.getrandbits(16):x}::", choose.randint(32, 48)), strict=False)
            way = "nhid 20" if block % 2 and number == 11 else f"via {gateway(ports[block], number)}"
            yield f"route replace {inner} {way} table {TABLE}"
            if inner.prefixlen > 32 and choose.random() < 0.7:
                yield f"route delete {inner} table {TABLE}"
            if choose.random() < 0.01:
                yield f"nexthop replace id 20 group {choose.choice(['11/12', '12/13,3', '11/12/13'])}"

    cpus = sorted(os.sched_getaffinity(0))
    threads = [threading.Thread(target=probe, args=[cpu]) for cpu in (cpus[0], cpus[-1])]
    commands, before = list(changes()), asked(node)
    for thread in threads:
        thread.start()
    try:
        for start in range(0, len(commands), 100):
            node.ip("\n".join(commands[start:start + 100]))
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert not wrong and min(counts) > 1000, (wrong[:5], counts)
    assert sum(asked(node).values()) - sum(before.values()) < sum(counts) / 2, "the copy was hardly used"
