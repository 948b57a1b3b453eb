# SPDX-License-Identifier: Apache-2.0
import os
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support.lab import Lab  # noqa: E402
from support.wire import Wire  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--soak-seconds", type=int, default=60, help="how long the soak test runs")
    parser.addoption("--soak-seed", type=int, default=1)


def need_root():
    if os.geteuid() != 0:
        reason = "dataplane tests need root, for network namespaces and BPF"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture
def lab(tmp_path):
    need_root()
    with Lab(tmp_path) as made:
        yield made


@pytest.fixture
def shared_lab(lab):
    """In a folder that other users can enter."""
    lab.folder = Path(lab.enter_context(tempfile.TemporaryDirectory()))
    lab.folder.chmod(0o755)
    return lab


@pytest.fixture(scope="module")
def new_lab(tmp_path_factory):
    """For fixtures that outlive one test."""
    need_root()
    return lambda: Lab(tmp_path_factory.mktemp("lab"))


@pytest.fixture(params=["xdp", "tc"])
def mode(request):
    return request.param


@pytest.fixture
def wire(lab, mode):
    return Wire(lab, mode)


@pytest.fixture(params=["usual", "tsan"])
def each_daemon(lab, request):
    """Runs a test a second time, with a daemon that ThreadSanitizer watches."""
    lab.checks_threads = request.param == "tsan"


@pytest.fixture(params=["alone", "daemon"])
def agent(node, request):
    """For commands that give the same answers with the daemon and without."""
    if request.param == "daemon":
        node.start_daemon()
    assert node.data("status")["daemon"] == (request.param == "daemon")
    return node


@pytest.fixture
def node(lab):
    """A node with ports, for tests that do not depend on the hook."""
    return Wire(lab, "tc").node
