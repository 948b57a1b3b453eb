# SPDX-License-Identifier: Apache-2.0
"""Commands that need no root and no kernel."""
import pytest

from support.lab import ROOT, SRV6CTL, run


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/**/*.yaml")), ids=lambda path: path.name)
def test_examples_are_valid_and_warn_of_nothing(example):
    assert run(SRV6CTL, "validate", "-f", example).stderr == ""


def test_errors_give_place_path_cause_and_fix(tmp_path):
    config = tmp_path / "bad.yaml"
    config.write_text("srv6:\n  enabel: true\n  encapsulation:\n    hop-limit: {value: 0}\n")
    done = run(SRV6CTL, "validate", "-f", config, check=False)
    assert (done.returncode, done.stdout) == (3, "")
    srv6 = "/ietf-routing:routing/ietf-segment-routing:segment-routing/ietf-srv6-base:srv6"
    assert done.stderr.splitlines() == [
        f"{config}:2:3: unknown name 'enabel'", "    |   enabel: true", "    |   ^",
        f"    path: {srv6}", "    fix: did you mean 'enable'?",
        f"{config}:4:24: '0' is not a valid value", "    |     hop-limit: {value: 0}", "    | " + " " * 23 + "^",
        f"    path: {srv6}/encapsulation/hop-limit/value", "    fix: use a whole number from 1 to 255"]


def test_a_number_between_the_allowed_ones_is_told_them():
    done = run(SRV6CTL, "validate", "-f", "-", input="dataplane: {route-copy: {memory: 100}}", check=False)
    assert done.returncode == 3 and "fix: use one of 2, 4, 8, 16, 32, 64, 128, 256" in done.stderr


@pytest.mark.parametrize("words", [[], ["frobnicate"], ["validate"], ["show"], ["show", "nothing"],
                                   ["validate", "-f", "/nonexistent"], ["status", "-o", "xml"], ["reset"]])
def test_usage_errors(words, tmp_path):
    done = run(SRV6CTL, "--state-dir", tmp_path, *words, input="", check=False)
    assert (done.returncode, done.stdout) == (2, "") and done.stderr


def test_a_bad_file_is_reported_before_a_bad_host(tmp_path):
    options = ["--netns", "no-such-namespace", "--state-dir", tmp_path / "state", "apply", "-f", "-"]
    assert run(SRV6CTL, *options, input="nonsense: 1", check=False).returncode == 3
    assert run(SRV6CTL, *options, input="{}", check=False).returncode == 4
    assert not (tmp_path / "state").exists()
