# SPDX-License-Identifier: Apache-2.0
"""Prints the benchmark's row for a cut in the IS-IS ring: the gap with TI-LFA, and without."""
import statistics
import tempfile
from pathlib import Path

from support.lab import Lab
from support.ring import Ring


def median_gap(ring, ti_lfa):
    gaps = []
    for n in ring.nodes:
        ring.apply(n, ti_lfa)
    for _ in range(5):
        ring.settle()
        gaps.append(ring.gap_at_a_cut(3))
    return statistics.median(gaps) * 1e9


with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
    routers = Ring(lab)
    print("IS-IS link cut, TI-LFA against none", median_gap(routers, True), median_gap(routers, False), "ns", sep="\t")
