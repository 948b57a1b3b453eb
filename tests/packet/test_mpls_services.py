# SPDX-License-Identifier: Apache-2.0
"""Services on labels: draft-ietf-spring-sr-service-programming-12 6.1.1 and 6.2.1."""
import pytest

from support.configs import services
from support.labels import (adjacencies, adjacency, allocated_program, labelled_in, labelled_out, prefix_sid, sr_mpls,
                            static_program)
from support.packets import customer, frame

INNER = {"IPv4": lambda ttl=50: customer(4, ttl), "IPv6": lambda ttl=50: customer(6, ttl), "Ethernet": lambda ttl=50: frame()}


def apply(wire, *programs, allocated=()):
    wire.node.ip("route replace 192.0.2.0/28 via 10.0.1.2")
    wire.apply(sr_mpls(connected=[prefix_sid("192.0.2.1/32", 1)], mapped=[prefix_sid("192.0.2.2/32", 2, range=2)],
                       programs=programs)
               | adjacencies(adjacency("cust", label=15001)) | services(*allocated))


def of_type(inner):
    return {"inner_packet_type": inner} | ({"next_hop": None} if inner == "Ethernet" else {})


def static_proxy(inner="IPv4", **fields):
    return static_program(15100, behaviour="static-proxy", packet_cache_info={"mpls-sids": [16002, 77]}, **of_type(inner),
                          **fields)


@pytest.mark.parametrize("inner", INNER)
def test_static_proxy(wire, inner):
    apply(wire, static_proxy(inner))
    for labels in ([15100], [16001, 15100, 16003, 99]):
        wire.expect("west", labelled_in("west", labels, INNER[inner]()), "out", INNER[inner]())
    wire.expect("back", INNER[inner](), "east",
                labelled_out("east", [16002, 77], INNER[inner](49), 255 if inner == "Ethernet" else 49))
    assert wire.node.statistics() == [2, 1, 0, 0, 0]


@pytest.mark.parametrize("inner", INNER)
def test_dynamic_proxy(wire, inner):
    apply(wire, static_program(15100, **of_type(inner)))
    wire.expect_drop("back", INNER[inner](), "cache-empty")
    wire.expect_drop("west", labelled_in("west", [15100], INNER[inner]()), "upper-layer")
    for below, port, out in [([16002, 99], "east", [16002, 99]), ([15001, 98, 97], "cust", [98, 97]),
                             ([16001, 16003], "east", [16003])]:
        wire.expect("west", labelled_in("west", [15100, *below], INNER[inner](), traffic_class=3), "out", INNER[inner]())
        assert wire.node.data("show", "cache")[0]["segments"] == below
        wire.expect("back", INNER[inner](), port,
                    labelled_out(port, out, INNER[inner](49), 58 if below[0] == 16001 else 59, below=60, traffic_class=3))
    assert wire.node.statistics() == [3, 3, 1, 1, 0]


def test_a_popped_label_takes_its_class_along(wire):
    apply(wire, static_program(15100))
    arriving = bytearray(bytes(labelled_in("west", [15100, 15001, 98], customer(4), traffic_class=4)))
    arriving[14 + 8 + 2] ^= (4 ^ 1) << 1
    wire.expect("west", bytes(arriving), "out", customer(4))
    wire.expect("back", customer(4), "cust", labelled_out("cust", [98], customer(4, 49), traffic_class=1))


def test_each_flow_keeps_its_stack(wire):
    apply(wire, static_program(15100, cache="per-flow"))
    for port in (1, 2):
        wire.expect("west", labelled_in("west", [15100, 16001 + port], customer(4, sport=port)), "out", customer(4, sport=port))
    for port in (1, 2):
        wire.expect("back", customer(4, sport=port), "east", labelled_out("east", [16001 + port], customer(4, 49, sport=port)))


def test_sr_aware_service(wire):
    apply(wire, static_program(15100, behaviour="sr-aware", next_hop=None, next_hop_address="10.0.3.2"))
    wire.expect("west", labelled_in("west", [16001, 15100, 16002], customer(6)), "out",
                labelled_out("out", [15100, 16002], customer(6), below=60))
    wire.expect("back", labelled_in("back", [16002], customer(6)), "east", labelled_out("east", [16002], customer(6)))
    assert wire.node.statistics() == [1, 1, 0, 0, 0]


def test_bypass_and_drop(wire):
    apply(wire, static_proxy(admin="down", on_failure="bypass"))
    wire.expect("west", labelled_in("west", [15100, 16003], customer(4)), "east", labelled_out("east", [16003], customer(4)))
    wire.expect("west", labelled_in("west", [15100], customer(4)), "east", labelled_out("east", [16002, 77], customer(4)))
    assert wire.node.statistics() == [0, 0, 0, 0, 2]
    apply(wire, static_proxy(admin="down"))
    wire.expect_drop("west", labelled_in("west", [15100, 16003], customer(4)), "service-down")


def test_allocation_and_status(wire):
    second = allocated_program(name="second", in_interface_name="cust")
    apply(wire, allocated=[allocated_program(), second])
    labels = {name: row["sid"] for name, row in wire.node.show("services", "name").items()}
    assert len(set(labels.values())) == 2 and all(15000 <= label <= 15999 for label in labels.values())
    apply(wire, allocated=[second])
    [program] = wire.node.state()["ietf-sr-service-programming:service-programming"]["service-program"]
    assert program["sid-binding"]["mpls"]["sid"] == labels["second"]
    wire.expect("west", labelled_in("west", [labels["second"], 16002], customer(4)), "out", customer(4))
    for label, status in [(15001, "sid-allocation-conflict"), (16002, "sid-allocation-conflict"), (99, "sid-out-of-bound"),
                          (16500, "up")]:
        apply(wire, static_program(label))
        assert wire.node.show("services", "name")["fw"]["status"] == status
