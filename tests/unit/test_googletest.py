# SPDX-License-Identifier: Apache-2.0
"""Runs each GoogleTest case, in the plain build and under ASan and UBSan."""
import pytest

from support.lab import BUILD, CHECKED, run

BUILDS = {"plain": BUILD / "bin/srv6_unit_tests", "sanitized": CHECKED / "srv6_unit_tests"}


def case_names():
    suite = ""
    for line in run(BUILDS["plain"], "--gtest_list_tests").stdout.splitlines():
        if line.startswith(" "):
            yield suite + line.split()[0]
        else:
            suite = line.split()[0]


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("case", list(case_names()))
def test_case(case, build):
    assert "[  PASSED  ] 1 test." in run(BUILDS[build], f"--gtest_filter={case}").stdout
