import os

import pytest

pytest.register_assert_rewrite("support")

from support.lab import Lab  # noqa: E402
from support.wire import Wire  # noqa: E402


@pytest.fixture
def lab(tmp_path):
    if os.geteuid() != 0:
        reason = "dataplane tests need root, for network namespaces and BPF"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with Lab(tmp_path) as made:
        yield made


@pytest.fixture(params=["xdp", "tc"])
def mode(request):
    return request.param


@pytest.fixture
def wire(lab, mode):
    return Wire(lab, mode)


@pytest.fixture
def node(lab):
    """A node with ports, for tests that do not depend on the hook."""
    return Wire(lab, "tc").node
