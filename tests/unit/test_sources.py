# SPDX-License-Identifier: Apache-2.0
"""What holds for the source tree as a whole."""
import re
from pathlib import Path

import pytest

from support.lab import ROOT

# The command line parses arguments, calls one of the first two, and prints.
FOR_THE_CLI = {"api", "offline", "yang", "common"}


def declared_layers():
    """Each layer, with those that it uses directly."""
    layers = {"bpf": set(), "common": {"bpf"}, "loader": {"common"}, "yang": {"common"}}
    for name, used in re.findall(r"^add_layer\((\w+) USES ([a-z ]+)", (ROOT / "agent/CMakeLists.txt").read_text(), re.M):
        layers[name] = set(used.split())
    return layers


LAYERS = declared_layers()


def below(layer):
    return LAYERS[layer].union(*map(below, LAYERS[layer]))


def layer_of(path):
    top, second, *_ = Path(path).parts
    return second if top == "agent" else top


def sources(*folders, suffixes=(".h", ".cpp")):
    return [path.relative_to(ROOT) for folder in folders
            for path in sorted((ROOT / folder).rglob("*")) if path.suffix in suffixes]


def wrong_includes(path, text):
    layer = layer_of(path)
    allowed = {layer} | (FOR_THE_CLI if layer == "cli" else below(layer))
    return [name for name in re.findall(r'^#include "(.+)"', text, re.M) if layer_of(name) not in allowed]


def test_no_include_points_the_wrong_way():
    found = {str(path): wrong_includes(path, (ROOT / path).read_text())
             for path in sources("agent", "cli", "common", "loader", "yang")}
    assert len(found) > 200 and {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize("path, included", [
    ("agent/intent/isis.cpp", "agent/isis/vty.h"), ("agent/offline/fleet.cpp", "agent/store/store.h"),
    ("agent/routing/copy.cpp", "agent/intent/intent.h"), ("loader/map.cpp", "yang/tree.h"),
    ("cli/show.cpp", "agent/host/host.h")])
def test_a_wrong_include_is_found(path, included):
    assert wrong_includes(path, f'#include "common/text.h"\n#include "{included}"\n') == [included]


def test_the_agent_has_nothing_but_layers():
    assert {path.name for path in (ROOT / "agent").iterdir()} - set(LAYERS) == {"CMakeLists.txt"}


def test_each_source_names_its_licence():
    code = sources("agent", "bpf", "cli", "cmake", "common", "loader", "tests", "yang",
                   suffixes=(".c", ".h", ".cpp", ".py", ".sh", ".cmake", ".txt"))
    scripts = [path.relative_to(ROOT) for path in (ROOT / "scripts").iterdir()]
    assert [str(path) for path in code + scripts if "SPDX-License-Identifier: " not in (ROOT / path).read_text()[:100]] == []


def test_each_header_says_what_it_is_for():
    def second_line(path):
        return (ROOT / path).read_text().splitlines()[1]

    headers = sources("agent", "bpf", "cli", "common", "loader", "yang", suffixes=(".h",))
    assert [str(path) for path in headers if not second_line(path).startswith(("// ", "/* "))] == []
