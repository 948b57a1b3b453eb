/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Stores the counts of a HELD packet until its fate is known. abi/held.h says why. */
#pragma once

#include "tc/packet.h"

#define HELD_PROBES 4

static __always_inline __u64 held_name(const struct held *packet)
{
	__u64 name = neighbour_name(packet->ifindex, &packet->neighbour);

	for (int i = 0; i < HELD_CREDITS; i++)
		name = (name ^ name >> 32 ^ packet->credits[i].counter) * GOLDEN_RATIO_64;
	return name;
}

/* The index of the entry with the packet's name, or else of a free one. -1 if there is neither. */
__subprog int held_place(__u64 name)
{
	int free = -1;

	for (__u32 i = 0; i < HELD_PROBES; i++) {
		__u32 index = (name >> (64 - HELD_ORDER)) ^ i;
		const struct held *entry = array_at(&held, index);

		if (entry && READ_ONCE(entry->name) == name)
			return (int)index;
		if (entry && !READ_ONCE(entry->packets))
			free = (int)index;
	}
	return free;
}

static __always_inline void held_claim(struct held *entry, const struct held *packet, __u64 name)
{
	entry->name = name;
	entry->neighbour = packet->neighbour;
	entry->ifindex = packet->ifindex;
	entry->family = packet->family;
	entry->credit_count = packet->credit_count;
	entry->drop_counter = packet->drop_counter;
	for (int i = 0; i < HELD_CREDITS; i++)
		entry->credits[i].counter = packet->credits[i].counter;
}

static __always_inline void count_lost(const struct held *entry, __u32 packets, __u32 bytes)
{
	struct wire_size size = {.packets = packets, .bytes = bytes};

	count(DROP_NO_NEIGHBOUR, size);
	if (entry->drop_counter)
		count(entry->drop_counter, size);
}

/* With no daemon, the agent may not look for a long time, and the neighbour be back by then. So
 * packets are given up here, once others have found it unresolved for as long as the kernel waits.
 */
static __always_inline void held_expire(struct held *entry, __u64 now)
{
	if (now - entry->first < HELD_PATIENCE || now - entry->last > HELD_PATIENCE)
		return;
	for (int i = 0; i < HELD_CREDITS; i++)
		entry->credits[i].bytes = 0;
	count_lost(entry, __sync_lock_test_and_set(&entry->packets, 0),
		   __sync_lock_test_and_set(&entry->bytes, 0));
}

__subprog int hold(context_t *skb, __u32 epoch)
{
	struct wire_size size = pkt_wire_size(skb, skb->len - ETH_HLEN);
	const struct held *packet = array_at(&held_packet, 0);
	__u64 now = bpf_ktime_get_ns();
	struct held *entry;
	__u64 name;

	if (!packet)
		return DROP_INTERNAL;
	name = held_name(packet);
	entry = array_at(&held, held_place(name));
	/* Only a scan of a subnet asks for so many at once. */
	if (!entry) {
		count_lost(packet, size.packets, size.bytes);
		return SENT;
	}
	if (entry->name != name)
		held_claim(entry, packet, name);
	else if (!copy_is_live(epoch))
		held_expire(entry, now);

	if (!READ_ONCE(entry->packets))
		entry->first = now;
	entry->last = now;
	for (int i = 0; i < HELD_CREDITS; i++)
		__sync_fetch_and_add(&entry->credits[i].bytes, packet->credits[i].bytes);
	__sync_fetch_and_add(&entry->bytes, size.bytes);
	__sync_fetch_and_add(&entry->packets, size.packets);
	return SENT;
}
