/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Takes the place of the tc program while a trace runs, so that tracing costs nothing otherwise. */
#define OBSERVED
#include "tc.bpf.c" /* NOLINT(bugprone-suspicious-include) */
