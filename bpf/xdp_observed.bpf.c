/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Replaces the xdp program while a trace runs, so that tracing costs nothing otherwise. */
#define OBSERVED
#include "xdp.bpf.c" /* NOLINT(bugprone-suspicious-include) */
