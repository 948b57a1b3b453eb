# SPDX-License-Identifier: Apache-2.0
"""The demo's network, from the demo's own files."""
import yaml

from support.lab import ROOT

DEMO = ROOT / "examples/demo"
SERVER = {4: "198.51.100.2", 6: "2001:db8:b::2"}
CLIENT = {4: "192.0.2.2", 6: "2001:db8:a::2"}


def demo_config(name):
    return yaml.safe_load((DEMO / f"{name}.yaml").read_text())


class Chain:
    def __init__(self, lab, core_mtu=1600):
        self.client, self.server = lab.namespace("client"), lab.namespace("server")
        self.headend, self.proxy, self.tailend = lab.node("headend"), lab.node("proxy"), lab.node("tailend")
        self.firewall = lab.namespace("firewall").forward()
        self.routers = {"headend": self.headend, "proxy": self.proxy, "tailend": self.tailend}
        self.ends = []
        for near, name, far, far_name in [
                (self.client, "eth0", self.headend, "ce0"), (self.headend, "core0", self.proxy, "core0"),
                (self.proxy, "svc0", self.firewall, "west"), (self.proxy, "svc1", self.firewall, "east"),
                (self.proxy, "core1", self.tailend, "core0"), (self.tailend, "ce0", self.server, "eth0")]:
            near.cable(name, far, far_name, core_mtu if name.startswith("core") else 1500)
            self.ends += [(near, name), (far, far_name)]
        for name in ("client", "server", "firewall", *self.routers):
            getattr(self, name).ip((DEMO / f"{name}.ip").read_text())
        self.firewall.run("nft", "-f", DEMO / "firewall.nft")

    def offloads(self, *settings):
        for namespace, name in self.ends:
            namespace.run("ethtool", "-K", name, *settings)

    def apply(self, mode="auto", **replacements):
        for name, router in self.routers.items():
            config = replacements.get(name) or demo_config(name)
            router.apply({**config, "dataplane": {"interface": [{"name": "*", "mode": mode}]}})
        return self

    def add_overlay(self, family=4):
        """A VXLAN between the client and the server. Returns the server's address in it."""
        for number, (host, far) in enumerate([(self.client, SERVER), (self.server, CLIENT)], 1):
            host.ip(f"link add overlay up type vxlan id 7 remote {far[family]} dstport 4789 dev eth0\n"
                    f"address add 10.77.0.{number}/24 dev overlay")
        return "10.77.0.2"

    def drops(self):
        return {name: drops for name, router in self.routers.items() if (drops := router.drops())}


def add_sites(lab, headend, tailend, proxy):
    """Returns a client, a server and a firewall, for networks other than the demo's."""
    client, server, firewall = lab.namespace("client"), lab.namespace("server"), lab.namespace("firewall").forward()
    for host, node, ipv4, ipv6 in [(client, headend, "203.0.113.", "2001:db8:a::"),
                                   (server, tailend, "198.51.100.", "2001:db8:b::")]:
        node.cable("ce0", host, "eth0")
        node.ip(f"address add {ipv4}1/24 dev ce0\naddress add {ipv6}1/64 dev ce0")
        host.ip(f"address add {ipv4}2/24 dev eth0\naddress add {ipv6}2/64 dev eth0")
        host.ip(f"route add default via {ipv4}1\nroute add default via {ipv6}1")
    for port, subnet in (("svc0", 9), ("svc1", 8)):
        proxy.cable(port, firewall, port)
        for side, host in ((proxy, 1), (firewall, 2)):
            side.ip(f"address add 10.{subnet}.0.{host}/24 dev {port}\naddress add 3fff:{subnet}::{host}/64 dev {port}")
    firewall.ip("route add default via 10.8.0.1\nroute add default via 3fff:8::1")
    return client, server, firewall
