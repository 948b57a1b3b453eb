/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Collects what the behaviors would have counted of a HELD packet, for tc/held.h to store. */
#pragma once

#include "core/maps.h"

#if !UNDER_XDP
PERCPU_ARRAY(held_packet, struct held, 1);

__subprog int held_begin(const struct next_hop *via)
{
	struct held *packet = array_at(&held_packet, 0);

	if (!packet || !via)
		return 0;
	__builtin_memset(packet, 0, sizeof(*packet));
	packet->neighbour = via->gateway;
	packet->ifindex = via->ifindex;
	packet->family = via->family;
	return 0;
}

static __always_inline void held_credit(__u32 counter, __u32 bytes)
{
	struct held *packet = array_at(&held_packet, 0);
	__u64 at = packet ? packet->credit_count : HELD_CREDITS;

	if (packet && is_within(&at, 0, HELD_CREDITS - 1)) {
		packet->credits[at] = (struct held_credit){counter, bytes};
		packet->credit_count++;
	}
}

/* Names a further counter that is to count the packet if it is lost. */
static __always_inline void held_blame(__u32 counter)
{
	struct held *packet = array_at(&held_packet, 0);

	if (packet)
		packet->drop_counter = counter;
}
#endif
