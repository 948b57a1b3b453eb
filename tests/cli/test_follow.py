# SPDX-License-Identifier: Apache-2.0
"""srv6d -f PATH."""
import json
import signal
import time

import pytest
import yaml

from support.configs import sid, srv6
from support.lab import wait_until
from support.packets import local
from support.restconf import curl

PORT = {"dataplane": {"interface": ["west"]}}
pytestmark = pytest.mark.usefixtures("each_daemon")


def text(*functions):
    return yaml.safe_dump(PORT | srv6(*[sid(function, "End") for function in functions]), sort_keys=False)


def error(node):
    return node.data("status")["source"].get("error", "")


@pytest.fixture
def file(tmp_path):
    (made := tmp_path / "node.yaml").write_text(text(1))
    return made


def test_a_file_is_followed(node, file):
    daemon = node.start_daemon("-f", file)
    assert node.sids() == [local(1)] and node.data("history")[0]["origin"] == str(file)
    file.write_text(text(2))
    wait_until(lambda: node.sids() == [local(2)])
    assert "srv6d follows" in node.apply(PORT).stderr
    daemon.send_signal(signal.SIGHUP)
    wait_until(lambda: node.sids() == [local(2)])


def test_the_last_good_config_stays_through_a_typo_and_a_restart(node, file):
    daemon = node.start_daemon("-f", file)
    for content, message in [("", "is empty"), (None, "No such file"), ("srv6:\n  enabel: true\n", f"{file}:2:3: unknown name")]:
        file.unlink() if content is None else file.write_text(content)
        wait_until(lambda: message in error(node))
        assert node.sids() == [local(1)]
    daemon.terminate()
    daemon.wait()
    node.start_daemon("-f", file)
    assert f"{file}:2:3" in node.ctl("status").stdout and node.sids() == [local(1)]
    assert "srv6ctl_config_source_error 1" in curl(node, "/metrics").body and curl(node, "/readyz").status == 200
    file.write_text(text(3))
    wait_until(lambda: node.sids() == [local(3)] and not error(node))


def test_a_node_that_never_had_a_good_config_is_alive_and_not_ready(node, file):
    node.sysctl({"ipv6/conf/all/forwarding": 0})
    node.start_daemon("-f", file)
    assert (curl(node, "/healthz").status, curl(node, "/readyz").status) == (200, 503) and "forwarding" in error(node)
    node.forward()
    wait_until(lambda: curl(node, "/readyz").status == 200, 10)


def test_half_a_file_is_not_applied(node, file):
    node.start_daemon("-f", file)
    with open(file, "w") as writer:
        writer.write(text(2))
        writer.flush()
        time.sleep(1.2)
        writer.write(text(2, 3)[len(text(2)):])
    wait_until(lambda: node.sids() == [local(2), local(3)])
    assert len(node.data("history")) == 2


def test_a_folder_is_merged_and_followed_through_swapped_links(node, tmp_path):
    """As the kubelet updates a ConfigMap's volume."""
    (folder := tmp_path / "config").mkdir()

    def publish(version, function):
        (folder / version).mkdir()
        (folder / version / "a.yaml").write_text(text(1))
        (folder / version / "b.json").write_text(json.dumps(srv6(sid(function, "End"))))
        (folder / "..data_tmp").symlink_to(version)
        (folder / "..data_tmp").rename(folder / "..data")

    publish("..1", 2)
    for name in ("a.yaml", "b.json"):
        (folder / name).symlink_to(f"..data/{name}")
    (folder / "a.yaml~").write_text("not a config")
    node.start_daemon("-f", folder)
    assert node.sids() == [local(1), local(2)]
    publish("..2", 3)
    wait_until(lambda: node.sids() == [local(1), local(3)])
    (folder / "b.json").unlink()
    wait_until(lambda: node.sids() == [local(1)])
    (folder / "a.yaml").unlink()
    wait_until(lambda: "has no .yaml" in error(node))
    assert node.sids() == [local(1)]
