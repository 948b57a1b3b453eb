/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What behaviors tell an observer. Only the objects built with OBSERVED have any of this. */
#pragma once

#include "core/maps.h"

#ifdef OBSERVED
#define IS_OBSERVED true
struct observer observer SEC(".data.observer");
PERCPU_ARRAY(observation, struct observation, 1);

static __always_inline bool is_dry_run(void)
{
	return observer.is_dry_run;
}

__subprog int note_step(__u32 counter)
{
	struct observation *seen = array_at(&observation, 0);
	__u64 at = seen ? seen->step_count : MAX_OBSERVED_STEPS;

	/* tc starts over when it has pulled in more of the packet. */
	if (!seen || (at && seen->steps[(at - 1) % MAX_OBSERVED_STEPS] == counter))
		return 0;
	if (is_within(&at, 0, MAX_OBSERVED_STEPS - 1)) {
		seen->steps[at] = counter;
		seen->step_count++;
	}
	return 0;
}

/* `via` may be NULL. */
__subprog int note_egress(__u32 ifindex, const struct next_hop *via)
{
	struct observation *seen = array_at(&observation, 0);

	if (!seen)
		return 0;
	seen->out.ifindex = ifindex;
	if (via) {
		seen->gateway_family = via->family;
		seen->gateway = via->gateway;
	}
	return 0;
}

__subprog int note_drop(__u32 reason)
{
	struct observation *seen = array_at(&observation, 0);

	if (seen)
		seen->reason = reason;
	return 0;
}

__subprog int note_left(enum left_reason reason)
{
	struct observation *seen = array_at(&observation, 0);

	if (seen)
		seen->left_because = reason;
	return 0;
}
#else
#define IS_OBSERVED		  false
#define is_dry_run()		  false
#define note_step(counter)	  ((void)0)
#define note_egress(ifindex, via) ((void)0)
#define note_drop(reason)	  ((void)0)
#define note_left(reason)	  ((void)0)
#endif
