/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Lookups in the generation that a packet's epoch selects, and counting. */
#pragma once

#include "core/held.h"
#include "core/maps.h"
#include "core/packet.h"
#include "core/trie.h"
#include "observe/notes.h"

static __always_inline void *table_at(void *table, __u32 index, __u32 epoch)
{
	return array_at(table, table_index(index, epoch & 1));
}

static __always_inline const struct settings *settings_of(__u32 epoch)
{
	return &settings[epoch & 1];
}

/* Entries start with their id. Most are in their home slot; the rest are in a hash map. */
static __always_inline void *table_find(void *table, void *overflow, __u32 order, __u32 slot,
					__u64 id, __u32 epoch)
{
	__u64 *entry = array_at(table, slot_index(slot, epoch & 1, order));

	if (!entry || likely(*entry == id))
		return entry;
	if (!*entry)
		return NULL;
	return bpf_map_lookup_elem(overflow, &(struct id_key){.generation = epoch & 1, .id = id});
}

static __always_inline const struct port *port_find(__u32 ifindex, __u32 epoch)
{
	return table_find(&ports, &port_overflow, CONSTANT(ports.order),
			  ifindex & CONSTANT(ports.mask), ifindex, epoch);
}

static __always_inline const struct presence *presence_find(__u64 id, __u32 epoch)
{
	return bpf_map_lookup_elem(&presences, &(struct id_key){.generation = epoch & 1, .id = id});
}

/* 0 if there is none. */
static __always_inline __u32 number_find(enum number_kind kind, __u32 key, __u32 epoch)
{
	struct id_key id = {.generation = epoch & 1, .id = number_id(kind, key)};
	const __u32 *number = bpf_map_lookup_elem(&numbers, &id);

	return number ? *number : 0;
}

static __always_inline bool covers(const struct masked_address *range, const union address *address)
{
	return (address->halves[0] & range->mask.halves[0]) == range->prefix.halves[0] &&
	       (address->halves[1] & range->mask.halves[1]) == range->prefix.halves[1];
}

/* The index of the locator that covers an address, or MAX_LOCATORS. */
static __always_inline __u64 locator_find(const struct settings *node, const union address *address)
{
	/* Starting from a value unknown to the verifier keeps it from following the rest of the
	 * program once per locator.
	 */
	__u64 left = node->locator_count;

#pragma nounroll
	for (int i = 0; i < MAX_LOCATORS && left; i++) {
		left = (left - 1) & (MAX_LOCATORS - 1);
		barrier_var(left);
		if (covers(&node->locators[left].covers, address))
			return left;
	}
	return MAX_LOCATORS;
}

/* The same as a call, off the fast path. The verifier then walks the loop once for all callers. */
__subprog __u32 locator_of(const union address *address, __u32 epoch)
{
	return address ? locator_find(settings_of(epoch), address) : MAX_LOCATORS;
}

static __always_inline __u64 sid_argument(const struct locator *locator,
					  const union address *address)
{
	return (address->halves[0] & locator->argument_mask.halves[0]) |
	       (address->halves[1] & locator->argument_mask.halves[1]);
}

static __always_inline const struct sid *sid_find(const struct locator *locator,
						  const union address *address, __u32 epoch)
{
	__u64 argument = sid_argument(locator, address);
	__u32 function = address_bits(address, locator->function_end) & locator->function_mask;
	__u32 order = CONSTANT(sids.order);
	const struct sid *sid =
		table_find(&sids, &sid_overflow, order,
			   home_slot(locator->first_slot, function, order, CONSTANT(sids.mask)),
			   locator->first_id | function, epoch);

	/* RFC 8986 3.1: the bits that a SID does not use are zero. */
	return sid && (!argument || sid->flags & SID_TAKES_ARGUMENT) ? sid : NULL;
}

static __always_inline struct trie_array prefixes_of(__u32 epoch)
{
	return (struct trie_array){.start = START_OF(prefixes) +
					    ((__u64)(epoch & 1) << CONSTANT(prefixes.order))};
}

/* `key` is a trie_key(). The address goes by value, so that callers need no stack for it. */
__subprog __u32 prefix_lookup(__u64 key, __u64 high, __u64 low, __u32 epoch)
{
	struct trie_array array = prefixes_of(epoch);
	union address name = {{bpf_cpu_to_be64(key)}};
	__u32 found = trie_find(array, settings_of(epoch)->tries, name, TRIE_KEY_STEPS, 0);

	if (!found)
		return 0;
	return trie_find(array, trie_word(array, found), (union address){{high, low}},
			 TRIE_MAX_STEPS, 0);
}

/* The leaf of an address in one of the config's tries. */
static __always_inline __u32 prefix_find(enum trie_kind kind, const union address *address,
					 int family, __u32 table, __u32 epoch)
{
	return prefix_lookup(trie_key(kind, FAMILY_PLACE(family), table), address->halves[0],
			     address->halves[1], epoch);
}

static __always_inline bool may_be_own_address(const union address *address, __u32 epoch)
{
	__u32 bit = own_filter_bit(address);

	return unlikely(settings_of(epoch)->own_filter[bit / 64] >> (bit % 64) & 1);
}

static __always_inline bool is_own_address(const union address *address, int family, __u32 table,
					   __u32 epoch)
{
	return may_be_own_address(address, epoch) &&
	       prefix_find(TRIE_OWN_ADDRESSES, address, family, table, epoch);
}

static __always_inline void count(__u32 index, struct wire_size size)
{
	struct counter *counter =
		array_at(&counters, bpf_get_smp_processor_id() << CONSTANT(counter_order) | index);

	if (counter) {
		counter->packets += size.packets;
		counter->bytes += size.bytes;
	}
}

#if UNDER_XDP
static __always_inline int count_if_done(int outcome, __u32 index, struct wire_size size)
{
	if (likely(is_done(outcome)))
		count(index, size);
	return outcome;
}
#else
__subprog int count_outcome(int outcome, __u32 index, __u32 packets, __u32 bytes)
{
	if (likely(is_done(outcome)))
		count(index, (struct wire_size){.packets = packets, .bytes = bytes});
	else if (outcome == HELD)
		held_credit(index, bytes);
	return 0;
}

/* tc has more outcomes, and a call spares the verifier from following each to the caller's end. */
static __always_inline int count_if_done(int outcome, __u32 index, struct wire_size size)
{
	count_outcome(outcome, index, size.packets, size.bytes);
	return outcome;
}
#endif

/* For a packet whose headers cannot be trusted. */
static __always_inline void count_frame(context_t *ctx, __u32 index)
{
	count(index, pkt_wire_size(ctx, pkt_len(ctx) - ETH_HLEN));
}
