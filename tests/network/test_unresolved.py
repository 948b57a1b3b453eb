# SPDX-License-Identifier: Apache-2.0
"""A packet counts as sent only once its neighbour has answered."""
import time

import pytest

from support.configs import END, END_DT46, END_X, service, services, srv6, steer_customers
from support.lab import wait_until
from support.packets import customer, local, outer, remote, routed
from support.wire import PORTS, far_address

CONFIG = (srv6(END, END_X, END_DT46) | steer_customers([remote(1)])
          | services(service(next_hop=None, next_hop_address=[far_address("out", 4), far_address("out")])))
PACKETS = [("west", routed([local(function), remote(1)], 0, customer(4))) for function in (1, 2, 0xad)] + [
    ("west", outer(local(0x46)) / customer(4)), ("cust", customer(6))]


@pytest.fixture(params=["alone", "daemon"])
def cold(wire, request):
    wire.node.ip("\n".join(f"neighbour flush dev {port} nud all" for port in PORTS))
    wire.apply(CONFIG)
    if request.param == "daemon":
        wire.use_copy()
    return wire


def sent_counts(node):
    sids = node.show("sids", "sid")
    return [sids[local(function)]["packets"] for function in (1, 2, 0x46)] + [
        node.statistics()[0], node.data("show", "policies")[0]["packets"]]


def send_all(wire, times):
    for port, packet in PACKETS * times:
        wire.send(port, packet)


def test_what_waits_for_a_neighbour_that_answers_is_sent(cold):
    cold.answer_for_neighbours()
    send_all(cold, 2)
    wait_until(lambda: sent_counts(cold.node) == [2] * 5)
    assert cold.node.drops() == {}
    assert cold.node.show("services", "name")["fw"]["status"] == "up"


def test_what_waits_in_vain_is_a_drop(cold):
    send_all(cold, 3)
    assert sent_counts(cold.node) == [0] * 5
    wait_until(lambda: cold.node.drops() == {"no-neighbour": 15}, 10)
    assert sent_counts(cold.node) == [0] * 5
    assert cold.node.statistics()[2] == 3
    [shown] = cold.node.state()["srv6ctl:services"]["service"]
    assert (shown["oper-status"].split(":")[1], shown["instance"][0]["status"]) == ("down-unknown", "unresolved")

    cold.answer_for_neighbours()
    send_all(cold, 1)
    wait_until(lambda: sent_counts(cold.node) == [1] * 5)
    assert cold.node.drops() == {"no-neighbour": 15}


def test_an_outage_that_no_one_looked_at_is_counted(cold):
    for _ in range(20):
        cold.send(*PACKETS[0])
        time.sleep(0.25)
    cold.answer_for_neighbours()
    cold.send(*PACKETS[0])
    wait_until(lambda: sent_counts(cold.node)[0] + cold.node.drops().get("no-neighbour", 0) == 21, 10)
    assert cold.node.drops()["no-neighbour"] >= 12


def test_a_neighbour_may_have_a_groups_mac(cold):
    cold.node.ip(f"neighbour replace {far_address('cust', 4)} lladdr 03:bf:00:00:00:01 dev cust")
    wait_until(lambda: [frame[:6].hex() for _, frame in cold.exchange(*PACKETS[3], patience=0.2)] == ["03bf00000001"])
    assert cold.node.drops() == {}
