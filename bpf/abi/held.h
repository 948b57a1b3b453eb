/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Packets that wait in the kernel for ARP or neighbour discovery. Part of the ABI.
 *
 * No program learns what becomes of them. So what they would add to the counters waits here, until
 * the agent sees whether their neighbour has answered. Both sides change the counts atomically.
 */
#pragma once

#include "basics.h"

#define HELD_ORDER   11
#define HELD_CREDITS 4
/* In nanoseconds. By default Linux gives up after three seconds. */
#define HELD_PATIENCE 3500000000ULL

/* What the waiting packets add to one counter if they are sent. */
struct held_credit {
	__u64 counter; /* 0: none */
	__u64 bytes;
};

/* The packets that wait for one neighbour and came the same way. With none, the entry is free. */
struct held {
	__u64 name; /* a hash of the neighbour and the counters: see held_name() */
	__u64 packets;
	__u64 bytes; /* as they wait */
	__u64 first; /* when the first began to wait, in CLOCK_MONOTONIC */
	__u64 last;  /* when the latest did */
	union address neighbour;
	__u32 ifindex;
	__u16 family;
	__u16 credit_count;
	__u64 drop_counter; /* also counts them if they are lost: their service's, or 0 */
	struct held_credit credits[HELD_CREDITS];
};
