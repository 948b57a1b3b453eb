# SPDX-License-Identifier: Apache-2.0
"""A BGP L3VPN of two FRR routers, all in namespaces of one guest.

    red1 --+       +-- core0 --+       +-- red2
           +- pe1 -+           +- pe2 -+
    blue1 -+       +-- core1 --+       +-- blue2

Both VRFs have the same prefixes. IS-IS runs below, and iBGP between the loopbacks.
"""
import json
import shlex

from support.frr import ENTER, FRR_ROOT
from support.guest import Guest
from support.lab import SRV6CTL, SRV6D, Instance, wait_until

VRFS = {"red": 10, "blue": 20}
CORE = ["core0", "core1"]
LOCATORS = {"classic": "prefix fc00:0:{0}:1::/64 block-len 40 node-len 24 func-bits 16",
            "usid": "prefix fc00:0:{0}::/48 block-len 32 node-len 16 func-bits 16; behavior usid; format usid-f3216"}


def host_at(site, family):
    return f"10.{site}.0.2" if family == 4 else f"2001:db8:{site}::2"


class Edge(Instance):
    def __init__(self, guest, number):
        self.guest, self.number, self.name = guest, number, f"pe{number}"
        self.options = ["--netns", self.name, "--state-dir", f"/run/{self.name}"]
        self.frr_folder = f"/run/frr-{self.name}"

    def ctl(self, *words, **options):
        return self.guest.run(SRV6CTL, *self.options, *words, **options)

    def ip(self, commands):
        return self.guest.run("ip", "-n", self.name, "-batch", "-", input=commands).stdout

    def build(self):
        number = self.number
        self.guest.sh(f"ip netns exec {self.name} sysctl net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 "
                      "net.vrf.strict_mode=1 net.ipv6.conf.default.accept_dad=0")
        self.ip(f"link set lo up\naddress add fd00::{number}/128 dev lo\nlink add sr0 up type bridge\n" + "".join(f"""
            link add {vrf} up type vrf table {table}
            link add to-{vrf} up master {vrf} type veth peer eth0 netns {vrf}{number}
            address add 10.{number}.0.1/24 dev to-{vrf}
            address add 2001:db8:{number}::1/64 dev to-{vrf} nodad
            """ for vrf, table in VRFS.items()).replace("  ", ""))
        for vrf in VRFS:
            self.guest.run("ip", "-n", f"{vrf}{number}", "-batch", "-", input=(
                f"link set eth0 up\naddress add {host_at(number, 4)}/24 dev eth0\n"
                f"address add {host_at(number, 6)}/64 dev eth0 nodad\n"
                f"route add default via 10.{number}.0.1\nroute add default via 2001:db8:{number}::1"))

    def start_frr(self):
        for daemon in ("zebra", "isisd", "bgpd"):
            start = shlex.join(["ip", "netns", "exec", self.name, "unshare", "--mount", "--uts", "sh", "-ec", ENTER, "-",
                                str(FRR_ROOT), self.frr_folder, self.name, f"/usr/lib/frr/{daemon}", "-u", "root", "-g", "root",
                                "-P", "0", "-f", "/dev/null", "--limit-fds", "1000"])
            self.guest.sh(f"mkdir -p {self.frr_folder}/frr; cd {self.frr_folder}; rm -f frr/{daemon}.vty\n"
                          f"{start} >{daemon}.log 2>&1 & echo $! >>pids\n"
                          f"until [ -S frr/{daemon}.vty ]; do kill -0 $!; sleep 0.3; done")

    def kill_frr(self):
        self.guest.sh(f"cd {self.frr_folder}; kill -KILL $(cat pids); rm pids")

    def configure(self, daemon, commands):
        """Semicolons part the commands."""
        words = ["enable", "configure terminal", *(each.strip() for each in commands.split(";")), "end"]
        answer = self.guest.sh(f"printf '%s\\0' {shlex.join(words)} | nc -NU {self.frr_folder}/frr/{daemon}.vty").stdout
        assert answer == "\0" * 4 * len(words), answer

    def configure_frr(self, locator):
        own, peer = f"fd00::{self.number}", f"fd00::{3 - self.number}"
        self.configure("zebra", f"segment-routing; srv6; encapsulation; source-address {own}; exit; locators; locator main;"
                       + LOCATORS[locator].format(self.number))
        self.configure("isisd", f"router isis core; lsp-gen-interval 1; is-type level-2-only;"
                       f"net 49.0001.0000.0000.000{self.number}.00;"
                       "segment-routing srv6; locator main")
        self.configure("isisd", "interface lo; ipv6 router isis core; isis passive" + "".join(
            f"; exit; interface {link}; ipv6 router isis core; isis network point-to-point; isis hello-interval 1;"
            "isis hello-multiplier 100" for link in CORE))
        self.configure("bgpd", f"""router bgp 65000; bgp router-id 192.0.2.{self.number}; no bgp default ipv4-unicast;
            neighbor {peer} remote-as 65000; neighbor {peer} update-source {own}; neighbor {peer} capability extended-nexthop;
            neighbor {peer} timers connect 1; segment-routing srv6; locator main; exit""" + "".join(
            f"; address-family {family} vpn; neighbor {peer} activate; exit" for family in ("ipv4", "ipv6")))
        # Red has a SID for each family, and blue one for both.
        for vrf, table in VRFS.items():
            for_both, for_each = ("; sid vpn per-vrf export auto", "") if vrf == "blue" else ("", "sid vpn export auto;")
            self.configure("bgpd", f"router bgp 65000 vrf {vrf}; bgp router-id 192.0.2.{self.number}{for_both}" + "".join(
                f"""; address-family {family} unicast; redistribute connected; {for_each} rd vpn export {self.number}:{table};
                rt vpn both 65000:{table}; import vpn; export vpn; exit""" for family in ("ipv4", "ipv6")))

    def routes_to_peer(self, vrf):
        """The kernel's own seg6 routes of a VRF."""
        shown = self.guest.sh(f"for family in 4 6; do ip -n {self.name} -$family -json route show vrf {vrf}; done").stdout
        return [route for line in shown.splitlines() for route in json.loads(line) if "seg6" in json.dumps(route)]

    def accelerate(self, *flags):
        self.guest.sh(f"{shlex.join([str(SRV6D), *self.options])} >/run/{self.name}.log 2>&1 & echo $! >/run/{self.name}.pid\n"
                      f"until [ -S /run/{self.name}/srv6d.sock ]; do kill -0 $!; sleep 0.5; done")
        return self.ctl("accelerate", *flags, "core*", "to-*")


class Vpn:
    def __init__(self, lab, locators):
        self.guest = Guest(lab, "6.12", {})
        self.edges = [Edge(self.guest, number) for number in (1, 2)]
        self.guest.ip("\n".join(f"netns add {name}{number}" for name in ("pe", *VRFS) for number in (1, 2)))
        for edge in self.edges:
            edge.build()
        self.edges[0].ip("\n".join(f"link add {link} mtu 1600 up type veth peer {link} mtu 1600 netns pe2" for link in CORE))
        self.edges[1].ip("\n".join(f"link set {link} up" for link in CORE))
        for edge, locator in zip(self.edges, locators):
            edge.start_frr()
            edge.configure_frr(locator)
        self.settle()

    def lost(self, vrf, family, count=5):
        """Of so many pings from site 1 to site 2."""
        ping = f"ip netns exec {vrf}1 ping -q -c {count} -i 0.05 -W 2 {host_at(2, family)}"
        words = self.guest.sh(ping, check=False).stdout.split()
        return count - int(words[words.index("received,") - 1])

    def settle(self):
        for vrf in VRFS:
            for family in (4, 6):
                wait_until(lambda: self.lost(vrf, family) == 0, 180)  # noqa: B023

    def carry_tcp(self, vrf, family):
        """Only the namespace of this VRF listens, so a packet that strays into the other would reset the connection."""
        self.guest.sh(f"""cd /run; head -c 300000 /dev/urandom >sent
            ip netns exec {vrf}2 nc -{family} -l 5000 >received & listener=$!
            until ip netns exec {vrf}2 ss -Hltn | grep -q 5000; do sleep 0.1; done
            ip netns exec {vrf}1 timeout 60 nc -N {host_at(2, family)} 5000 <sent
            wait $listener; cmp sent received""")
