# SPDX-License-Identifier: Apache-2.0
"""What apply and its dry run say is what is in force."""
import json
import shlex
import signal
import subprocess
import time

import pytest

from support.configs import END, sid, srv6, steer_customers
from support.lab import SRV6CTL, wait_until
from support.packets import customer, local, remote
from support.restconf import SR, curl
from support.stream import numbered_stream
from support.wire import Wire


def steering_to(number, sids=1):
    return srv6(*[sid(n + 1, "End") for n in range(sids)]) | steer_customers([remote(number)])


def with_xdp_on(wire, name, config):
    config = wire.with_ports(config)
    config["dataplane"]["interface"].append({"name": name, "mode": "xdp"})
    return config


@pytest.mark.parametrize("sids", [1, 5000], ids=["same programs", "new programs"])
def test_a_refused_config_forwards_nothing(wire, sids):
    wire.add_veth_without_xdp("zz")
    wire.apply(steering_to(1))
    with numbered_stream(wire, ("cust", customer(4))) as shapes:
        refused = wire.node.apply(with_xdp_on(wire, "zz", steering_to(2, sids)), check=False)
    assert refused.returncode == 4 and "zz" in refused.stderr and len(shapes) == 1


@pytest.mark.parametrize("name", ["br0", "zz"])
def test_a_dry_run_foresees_that_a_driver_refuses_and_the_audit_takes_no_offence(lab, name):
    wire = Wire(lab, "xdp")
    config = with_xdp_on(wire, name, srv6(END))
    wire.node.ctl("apply", "-f", "-", "--dry-run", input=json.dumps(config))
    assert "xdp" not in wire.node.link("west")
    wire.node.apply(config)
    wire.node.start_daemon("--audit-interval", "1")
    wire.node.ip("link add br0 type bridge")
    wire.add_veth_without_xdp("zz")
    time.sleep(2.5)
    assert wire.node.data("status")["drift"] == {"repairs": 0}
    dry, real = (wire.node.ctl("apply", "-f", "-", *flags, input=json.dumps(config), check=False)
                 for flags in (["--dry-run"], []))
    assert (dry.returncode, dry.stderr) == (real.returncode, real.stderr) and real.returncode == 4 and name in real.stderr


def test_a_dry_run_foresees_that_the_own_link_is_taken(node):
    node.ip("link add srv6ctl0 type bridge")
    config = json.dumps(steering_to(1) | {"dataplane": {"interface": ["west"]}})
    dry, real = (node.ctl("apply", "-f", "-", *flags, input=config, check=False) for flags in (["--dry-run"], []))
    assert dry.returncode == real.returncode == 4 and "srv6ctl0" in dry.stderr


def test_an_error_names_the_interfaces_own_fault(node):
    config = srv6(sid(1, "End.DT4", lookup_table_ipv4=7)) | {"dataplane": {"interface": ["west", "east"]}}
    node.ip("link set west mtu 1279")
    node.sysctl({"ipv4/conf/east/forwarding": 0})
    refused = node.apply(config, check=False)
    fixes = [shlex.split(line.partition("run: ")[2]) for line in refused.stderr.splitlines()]
    assert refused.returncode == 4
    assert sorted(map(" ".join, fixes)) == ["ip link set west mtu 1280", "sysctl -w net/ipv4/conf/east/forwarding=1"]
    for fix in fixes:
        node.run(*fix)
    node.apply(config)


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("command", ["apply", "rollback"])
def test_the_exit_code_says_what_became_of_a_change_that_the_daemon_did_not_answer(lab, end, command):
    node = lab.node("node")
    node.apply(srv6(sid(2, "End")))
    node.apply(srv6(END))
    (file := lab.folder / "new.json").write_text(json.dumps(srv6(sid(2, "End"))))
    daemon = node.start_daemon("--audit-interval", "0")
    with node.writers_locked_out():
        client = subprocess.Popen([SRV6CTL, *node.options, *(["apply", "-f", file] if command == "apply" else [command])])
        wait_until(lambda: f"-> FLOCK  ADVISORY  WRITE {daemon.pid} " in open("/proc/locks").read())
        time.sleep(0.5)
        daemon.send_signal(end)
        time.sleep(1.5)  # longer than a daemon that stops waits to answer
    expected = (0, [local(2)]) if end == signal.SIGTERM else (5, [local(1)])
    assert (client.wait(30), node.sids()) == expected and node.data("status")["drift"] == {"repairs": 0}


def test_an_edit_of_one_sid_is_no_drift_once_the_daemon_is_gone(node):
    node.apply(srv6(*[sid(n + 1, "End") for n in range(1500)]))
    daemon = node.start_daemon()
    target = f"{SR}/ietf-srv6-base:srv6/locators/locator=main/ietf-srv6-static:static/local-sids/sid=9"
    assert curl(node, target, "DELETE").status == 204
    daemon.kill()
    daemon.wait()
    assert node.data("status")["drift"] == {"repairs": 0}
