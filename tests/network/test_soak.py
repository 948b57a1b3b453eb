# SPDX-License-Identifier: Apache-2.0
"""Numbered traffic, while all that can happen to a daemon happens in a seeded order. See --soak-seconds and --soak-seed."""
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

from support.configs import END, sid, srv6, steer_customers
from support.lab import SRV6CTL, wait_until
from support.packets import customer, local, remote, routed
from support.stream import numbered_stream
from support.wire import Wire

NEVER_IN_FORCE = 9
FLOWS = [("cust", customer(4)), ("west", routed([local(1), remote(1)], 0, customer(6)))]


class Soak:
    def __init__(self, lab, seed):
        self.wire, self.random = Wire(lab, "tc"), random.Random(seed)
        self.node = self.wire.node
        self.node.limit_disk("1m")
        self.wire.add_veth_without_xdp("zz")
        self.node.apply(self.config(1, 1))
        self.node.apply(self.config(2, 1))
        self.start()

    def start(self):
        self.daemon = self.node.start_daemon("--audit-interval", "1", seconds=60)

    def config(self, number, sids=None):
        sids = sids or self.random.choice([1, 40, 1200])
        return self.wire.with_ports(srv6(END, *[sid(n + 2, "End") for n in range(sids)]) | steer_customers([remote(number)]))

    def steered_to(self):
        return self.node.data("show", "policies")[0]["segments"]

    def apply(self):
        self.node.apply(self.config(self.random.randint(1, 4)))

    def apply_refused(self):
        config = self.config(NEVER_IN_FORCE)
        config["dataplane"]["interface"].append({"name": "zz", "mode": "xdp"})
        assert self.node.apply(config, check=False).returncode == 4

    def roll_back(self):
        self.node.ctl("rollback", str(self.random.choice(self.node.data("history"))["revision"]))

    def read(self):
        readers = [subprocess.Popen([SRV6CTL, *self.node.options, *words], stdout=subprocess.DEVNULL)
                   for words in (["show", "state"], ["metrics"], ["status"])]
        self.churn()
        assert [each.wait(60) for each in readers] == [0] * 3

    def churn(self):
        number = self.random.randint(1, 200)
        self.node.ip(f"""link add pod up type veth peer pod netns {self.wire.far.name}
                         address add 192.0.2.{number}/32 dev pod
                         route add 5f00:{number + 1:x}::/32 dev pod
                         route add {remote(1)}/64 via 3fff:1::2
                         route delete {remote(1)}/64
                         link delete pod""")

    def pause(self):
        self.daemon.send_signal(signal.SIGSTOP)
        self.churn()
        time.sleep(self.random.uniform(0, 1.5))
        self.daemon.send_signal(signal.SIGCONT)

    def kill_in_mid_apply(self):
        number = self.random.randint(1, 4)
        before, file = self.steered_to(), self.node.lab.folder / "next.json"
        file.write_text(json.dumps(self.config(number)))
        client = subprocess.Popen([SRV6CTL, *self.node.options, "apply", "-f", file], stdout=subprocess.DEVNULL)
        time.sleep(self.random.uniform(0, 0.3))
        self.daemon.kill()
        self.daemon.wait()
        assert (client.wait(60), self.steered_to()) in [(0, [remote(number)]), (5, before)]
        self.start()

    def apply_on_a_full_disk(self):
        before, number = self.steered_to(), self.random.randint(1, 4)
        with self.node.disk_filled():
            done = self.node.apply(self.config(number), check=False)
        assert (done.returncode, self.steered_to()) in [(0, [remote(number)]), (5, before)]

    def run(self, seconds, actions):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with numbered_stream(self.wire, *FLOWS, pause=0.002) as shapes:
                for action in self.random.sample(actions, len(actions)):
                    action()
            # The low byte of the outer destination's third group.
            assert NEVER_IN_FORCE not in {frame[43] for _, frame in shapes}

    def usage(self):
        """At rest, with one config: anonymous memory, descriptors and pins."""
        self.node.apply(self.config(1, 1200))
        time.sleep(1)
        status = Path(f"/proc/{self.daemon.pid}/status").read_text()
        pins = [path for path in (self.node.state_dir / "bpf").rglob("*") if path.is_file()]
        return int(status.partition("RssAnon:")[2].split()[0]), len(os.listdir(f"/proc/{self.daemon.pid}/fd")), len(pins)


def test_soak(lab, request):
    soak, seconds = Soak(lab, request.config.getoption("soak_seed")), request.config.getoption("soak_seconds")
    gentle = [soak.apply, soak.apply_refused, soak.roll_back, soak.read, soak.churn, soak.pause, soak.apply_on_a_full_disk]
    soak.run(seconds / 8, gentle)
    pins = soak.usage()[2]
    soak.run(seconds * 3 / 8, [*gentle, soak.kill_in_mid_apply, soak.kill_in_mid_apply])

    # Growth shows only in one daemon, once that has done everything once.
    soak.run(seconds / 8, gentle)
    memory, descriptors, _ = soak.usage()
    soak.run(seconds * 3 / 8, gentle)
    assert soak.usage()[0] <= memory * 1.25 + 4096
    wait_until(lambda: (now := soak.usage())[1] <= descriptors and now[2] <= pins, 20)
    assert soak.node.data("status")["drift"] == {"repairs": 0}
