/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What has failed, while the tables still count on it. It belongs to no generation: the daemon
 * writes it at once, and takes an entry out when new tables have done without it.
 */
#pragma once

#include "basics.h"

#define OUTAGE_SLOTS  4096
#define OUTAGE_WINDOW 8

/* A path or a service has the name of what it depends on in its field `dependency`. */
struct outages {
	__u32 count;
	/* A name is in one of the OUTAGE_WINDOW slots from outage_slot() on. 0 is no name. */
	__u32 names[OUTAGE_SLOTS + OUTAGE_WINDOW];
};

static inline __u32 outage_slot(__u32 name)
{
	return name % OUTAGE_SLOTS;
}
