# SPDX-License-Identifier: Apache-2.0
"""All the daemon's threads at once."""
import time
from concurrent.futures import ThreadPoolExecutor

from support.configs import END, END_DT46, service, services, sid, srv6
from support.packets import local
from support.restconf import DATA, SR, Session, curl

SECONDS = 8


def config(function):
    probed = service(next_hop=None, next_hop_address=["3fff:3::2"], liveness_probe={"failures": 255})
    return srv6(END, END_DT46, sid(function, "End")) | services(probed) | {"dataplane": {"interface": ["west"]}}


def test_changes_reads_and_events_at_once(node, each_daemon):
    daemon = node.start_daemon("--audit-interval", "1")
    node.apply(config(0x100))
    node.monitor()
    session = Session(node)
    deadline = time.monotonic() + SECONDS

    def repeat(step):
        turns = 0
        while time.monotonic() < deadline or turns < 2:
            step(turns)
            turns += 1
        return turns

    def read(turn):
        for path in (DATA, f"{SR}/srv6ctl:status", "/metrics", "/readyz"):
            assert curl(node, path).status == 200

    def churn(turn):
        node.ip(f"link set east {'up' if turn % 2 else 'down'}\nroute replace blackhole 3fff:99:{turn:x}::/48")
        time.sleep(0.1)

    steps = [lambda turn: session.put(config(0x101 + turn)), read, read, churn, lambda turn: node.ctl("doctor", check=False)]
    with ThreadPoolExecutor(len(steps)) as pool:
        applies, *_ = list(pool.map(repeat, steps))
    assert local(0x100 + applies) in node.sids()
    daemon.terminate()
    assert daemon.wait(20) == 0
