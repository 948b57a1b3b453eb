# SPDX-License-Identifier: Apache-2.0
"""FRR's zebra and isisd in a node's network namespace. scripts/fetch-frr gets them."""
import socket
import subprocess

from support.configs import dashed
from support.lab import ROOT, wait_until

FRR_ROOT = ROOT / "build/frr"
# Its own mounts and host name. The daemon ends up as the very process that was started.
ENTER = """root=$1 folder=$2 name=$3; shift 3; hostname "$name"
mount --bind "$folder" "$root/run"; mount --bind "$folder" "$root/var/lib/frr"; mount --bind "$folder" "$root/var/tmp"
mount --bind /dev "$root/dev"; mount --rbind /proc "$root/proc"; exec chroot "$root" "$@" """


class Frr:
    def __init__(self, node, hostname, folder=None):
        self.node, self.hostname, self.daemons = node, hostname, {}
        self.folder = node.lab.folder / (folder or hostname)
        self.sockets = self.folder / "frr"
        self.sockets.mkdir(parents=True)
        node.lab.callback(self.kill)

    def start(self, *names):
        for name in names or ("zebra", "isisd"):
            (self.sockets / f"{name}.vty").unlink(missing_ok=True)
            with self.node.entered(), open(self.folder / f"{name}.log", "a") as log:
                self.daemons[name] = subprocess.Popen(
                    ["unshare", "--mount", "--uts", "sh", "-ec", ENTER, "-", FRR_ROOT, self.folder, self.hostname,
                     f"/usr/lib/frr/{name}", "-u", "root", "-g", "root", "-P", "0", "-f", "/dev/null", "--limit-fds", "1000",
                     "--log", "stdout"], stdout=log, stderr=log)
            wait_until((self.sockets / f"{name}.vty").exists, 20)
        return self

    def kill(self, *names):
        for name in names or list(self.daemons):
            self.daemons[name].kill()
            self.daemons.pop(name).wait()

    def vty(self, daemon, *commands):
        """Returns what the last command printed."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(20)
            connection.connect(str(self.sockets / f"{daemon}.vty"))
            for command in ("enable", *commands):
                connection.sendall(command.encode() + b"\0")
                answer = b""
                while answer[-4:-1] != b"\0\0\0":
                    answer += (part := connection.recv(1 << 16))
                    assert part, f"{daemon} hung up"
                assert answer[-1] == 0, f"{command}: {answer}"
        return answer[:-4].decode()


def isis(number, interfaces, frr=None, **fields):
    """The config of an instance. `interfaces` has further fields by name."""
    circuits = [{"name": name, "interface-type": "point-to-point", "hello-interval": {"value": 1},
                 "hello-multiplier": {"value": 20}, **more}
                for name, more in interfaces.items()]
    instance = {"system-id": f"0000.0000.000{number}", "area-address": "49.0001", "level-type": "level-2",
                "interfaces": {"interface": circuits}, "srv6-cfg": {"enable": True, "locator-name": "main"}, **dashed(fields)}
    if frr:
        instance["frr"] = {"socket-directory": str(frr)}
    return {"control-plane-protocols": {"control-plane-protocol": [{"type": "isis", "name": "core", "isis": instance}]}}
