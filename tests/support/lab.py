# SPDX-License-Identifier: Apache-2.0
"""Network namespaces, and srv6ctl instances in them. A Lab removes all that it made."""
import ctypes
import fcntl
import itertools
import json
import os
import select
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SRV6_BUILD", ROOT / "build"))
SRV6CTL = BUILD / "bin/srv6ctl"
SRV6D = BUILD / "bin/srv6d"
# Built with sanitizers, and with other fields in its maps: see scripts/build-checked.
CHECKED = ROOT / "build/checked/bin"
SRV6D_WITH_TSAN = ROOT / "build/threads/bin/srv6d"
CLONE_NEWNET = 0x40000000
INITIAL_PID_NAMESPACE = 0xeffffffc
NOBODY, READERS = 65534, 4242
_serial = itertools.count()


def run(*words, input=None, check=True, timeout=120, **options):
    done = subprocess.run([str(word) for word in words], input=input, text=True, capture_output=True,
                          timeout=timeout, **options)
    assert not check or done.returncode == 0, f"{done.args} exited with {done.returncode}: {done.stderr}{done.stdout}"
    return done


def wait_until(condition, seconds=5.0):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(0.02)
    return result


def cpu_time(process):
    """In nanoseconds, of the threads that still run."""
    return sum(int(each.read_text().split()[0]) for each in Path(f"/proc/{process.pid}/task").glob("*/schedstat"))


def is_due_to_container(warning):
    """In a container, every node rightly warns that its pins will not last."""
    return "private mount namespace" in warning and os.stat("/proc/self/ns/pid").st_ino != INITIAL_PID_NAMESPACE


class Namespace:
    def __init__(self, lab, name):
        self.lab, self.name = lab, f"t{os.getpid()}-{next(_serial)}-{name}"
        run("ip", "netns", "add", self.name)
        lab.callback(run, "ip", "netns", "delete", self.name, check=False)
        # A new namespace takes its IPv4 settings from the machine.
        self.sysctl({"ipv6/conf/default/accept_dad": 0, "ipv4/conf/all/rp_filter": 0, "ipv4/conf/default/rp_filter": 0})
        self.ip("link set lo up")

    def ip(self, commands):
        run("ip", "-n", self.name, "-batch", "-", input=commands)

    def link(self, name):
        return json.loads(run("ip", "-n", self.name, "-json", "link", "show", name).stdout)[0]

    def run(self, *words, **options):
        with self.entered():
            return run(*words, **options)

    def cable(self, name, peer, peer_name, mtu=1500):
        self.ip(f"link add {name} mtu {mtu} up type veth peer {peer_name} mtu {mtu} netns {peer.name}")
        peer.ip(f"link set {peer_name} up")

    @contextmanager
    def entered(self):
        setns = ctypes.CDLL(None, use_errno=True).setns
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            assert setns(there.fileno(), CLONE_NEWNET) == 0
            try:
                yield
            finally:
                setns(home.fileno(), CLONE_NEWNET)

    def sysctl(self, settings):
        with self.entered():
            for key, value in settings.items():
                Path("/proc/sys/net", key).write_text(str(value))

    def socket(self, *arguments):
        with self.entered():
            return self.lab.enter_context(socket.socket(*arguments))

    def pings(self, address, *options):
        return self.run("ping", "-c", "1", "-W", "2", *options, address, check=False).returncode == 0

    def forward(self):
        self.sysctl({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1})
        return self


class Instance:
    """An instance of the product, wherever ctl() runs it."""

    def data(self, *words):
        return json.loads(self.ctl(*words, "-o", "json").stdout)

    def apply(self, config, check=True):
        return self.ctl("apply", "-f", "-", "-o", "json", input=json.dumps(config), check=check)

    def show(self, view, key):
        return {row[key]: row for row in self.data("show", view)}

    def state(self):
        return self.data("show", "state")["ietf-routing:routing"]["ietf-segment-routing:segment-routing"]

    def drops(self):
        return {row["reason"]: row["packets"] for row in self.data("show", "drops") if row["packets"]}

    def statistics(self, name="fw"):
        """A service's packets in and out, drops in and out, and packets bypassed."""
        row = self.show("services", "name")[name]
        return [row[key] for key in ("in-packets", "out-packets", "in-drops", "out-drops", "bypassed")]

    def warnings(self):
        return [each for each in self.data("status").get("warning", []) if not is_due_to_container(each)]

    def findings(self, check):
        """What one of the doctor's checks objects to, as (status, detail, fix)."""
        found = json.loads(self.ctl("doctor", "-o", "json", check=False).stdout)
        return [(each["status"], each["detail"], each["fix"])
                for each in found if each["check"] == check and each["status"] != "ok"]

    def deferred(self):
        return int(self.data("status")["deferred-packets"])

    def check_verifier_cost(self):
        costs = {each["hook"]: each["verified-instructions"] for each in self.data("status")["program"]}
        assert set(costs) == {"xdp", "tc"} and 0 < max(costs.values()) <= 1_000_000 / 2, costs


class Node(Namespace, Instance):
    def __init__(self, lab, name):
        super().__init__(lab, name)
        self.state_dir = lab.folder / self.name
        self.options = ["--netns", self.name, "--state-dir", self.state_dir]
        self.socket_path = self.state_dir / "srv6d.sock"
        self.log_path = lab.folder / f"{self.name}.log"
        lab.callback(self.ctl, "reset", "--yes")

    def ctl(self, *words, **options):
        return run(SRV6CTL, *self.options, *words, **options)

    @contextmanager
    def writers_locked_out(self):
        with open(self.state_dir / "writers.lock") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def monitor(self):
        """Returns a function that waits for the next notification, as (name, content)."""
        process = subprocess.Popen([SRV6CTL, *self.options, "monitor", "-o", "json"], stdout=subprocess.PIPE, bufsize=0)
        self.lab.callback(process.communicate)
        self.lab.callback(process.terminate)
        time.sleep(0.5)  # it says nothing once it has subscribed

        def next_notification():
            assert select.select([process.stdout], [], [], 5)[0], "no notification came"
            event = json.loads(process.stdout.readline())["ietf-restconf:notification"]
            del event["eventTime"]
            [(name, content)] = event.items()
            return name.split(":")[1], content

        return next_notification

    def start_daemon(self, *words, program=SRV6D, seconds=20, **options):
        log = self.lab.enter_context(open(self.log_path, "a"))
        if self.lab.checks_threads:
            program = SRV6D_WITH_TSAN
            # Without TZ, the C library rereads the time zone under a lock that ThreadSanitizer cannot see.
            options["env"] = os.environ | {"TZ": "UTC"}
            self.lab.callback(self.check_for_races)
        daemon = subprocess.Popen([program, *self.options, *words], stderr=log, **options)
        self.lab.callback(daemon.wait, 20)
        self.lab.callback(daemon.terminate)
        wait_until(lambda: self.socket_path.exists() and self.data("status")["daemon"], seconds)
        return daemon

    def as_reader(self, *words, group=READERS):
        """Runs srv6ctl as a user who is not root. The lab must be one of the fixture `shared_lab`."""
        return run(shutil.copy(SRV6CTL, self.lab.folder), "--state-dir", self.state_dir, *words, input="{}", check=False,
                   user=NOBODY, group=group, extra_groups=[])

    def limit_disk(self, size):
        """Gives the state folder a disk of its own."""
        self.state_dir.mkdir()
        run("mount", "-t", "tmpfs", "-o", f"size={size},mode=0750", "tmpfs", self.state_dir)
        self.lab.callback(run, "umount", "--lazy", self.state_dir)
        self.lab.callback(self.ctl, "reset", "--yes")

    @contextmanager
    def disk_filled(self):
        filler = self.state_dir / "filler"
        run("dd", "if=/dev/zero", f"of={filler}", "bs=4k", "count=16384", check=False)
        try:
            assert os.statvfs(self.state_dir).f_bavail == 0
            yield
        finally:
            filler.unlink()

    def check_for_races(self):
        log = self.log_path.read_text(errors="replace")
        assert "ThreadSanitizer" not in log, log[log.index("ThreadSanitizer"):][:8000]

    def pinned(self, pattern):
        [path] = (self.state_dir / "bpf").glob(pattern)
        return path

    def map_entries(self, pattern):
        return [entry["formatted"]
                for entry in json.loads(run("bpftool", "-j", "map", "dump", "pinned", self.pinned(pattern)).stdout)]

    def sids(self):
        return [row["sid"] for row in self.data("show", "sids")]


class Lab(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.checks_threads = False

    def namespace(self, name):
        return Namespace(self, name)

    def node(self, name):
        return Node(self, name).forward()
