/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The walk through a trie. abi/trie.h has the layout. */
#pragma once

#include "core/maps.h"

/* An array of tries. Offsets are masked, which costs the verifier no branches. */
struct trie_array {
	void *start;
	bool is_routes; /* and else it is the config's prefixes */
};

/* In assembly, or clang takes the array for the small variable that it is declared as. */
#define START_OF(variable)                                            \
	({                                                            \
		void *start_;                                         \
		asm volatile("%0 = " #variable " ll" : "=r"(start_)); \
		start_;                                               \
	})

/* What the place in a slot names. TRIE_SLACK bytes can be read there. */
static __always_inline void *trie_at(struct trie_array array, __u64 slot)
{
	__u64 offset = slot / ((1 << TRIE_PLACE_SHIFT) / TRIE_UNIT);

	return array.start + (array.is_routes ? MASKED(offset, routes.place_mask)
					      : MASKED(offset, prefixes.place_mask));
}

/* A slot of the array at a place. Below the place, `slot` must have no more than a width. */
static __always_inline __u32 trie_slot(struct trie_array array, __u64 slot, __u64 index)
{
	__u64 offset = (slot / (TRIE_WIDTH + 1) + index) * sizeof(__u32);

	offset = array.is_routes ? MASKED(offset, routes.slot_mask)
				 : MASKED(offset, prefixes.slot_mask);
	return READ_ONCE(*(__u32 *)(array.start + offset));
}

static __always_inline __u32 trie_word(struct trie_array array, __u64 slot)
{
	return READ_ONCE(*(__u32 *)trie_at(array, slot));
}

/* A walk under way. The key is in host order, and has lost the bits that were taken. */
struct trie_walk {
	__u64 slot;
	__u64 high;
	__u64 low;
	bool has_low; /* false where it is known to be 0, as for IPv4 */
};

/* BPF takes a shift's count modulo 64, which C has no way to say without an instruction more. */
#define SHIFT(value, operator, count)                                             \
	({                                                                        \
		__u64 shifted_ = (value);                                         \
		asm("%0 " #operator" %1" : "+r"(shifted_) : "r"((__u64)(count))); \
		shifted_;                                                         \
	})

static __always_inline void trie_step(struct trie_array array, struct trie_walk *walk)
{
	__u64 width = walk->slot; /* modulo 64 */
	__u64 bits = SHIFT(walk->high, >>=, -width);

	if (has_bits(width, TRIE_GUARD)) {
		const struct trie_guard *guard = trie_at(array, width);

		if (unlikely(guard->bits != bits)) {
			walk->slot = READ_ONCE(guard->miss);
			return;
		}
		walk->slot = READ_ONCE(guard->match);
	} else {
		walk->slot = trie_slot(array, width, bits);
	}
	walk->high = SHIFT(walk->high, <<=, width);
	if (!walk->has_low)
		return;
	walk->high |= SHIFT(walk->low, >>=, -width);
	walk->low = SHIFT(walk->low, <<=, width);
}

/* Unrolled, since the verifier prunes few paths in a short loop. */
#define TRIE_QUICK_STEPS 6

/* Takes up to TRIE_QUICK_STEPS steps, and returns whether the walk has reached a leaf. */
static __always_inline bool trie_steps(struct trie_array array, struct trie_walk *walk)
{
#pragma unroll
	for (int step = 0; step < TRIE_QUICK_STEPS; step++) {
		if (!has_bits(walk->slot, TRIE_WIDTH))
			return true;
		trie_step(array, walk);
	}
	return !(walk->slot & TRIE_WIDTH);
}

/* The leaf of an address, or `otherwise` if that takes more steps. */
static __always_inline __u32 trie_find(struct trie_array array, __u32 root, union address address,
				       int steps, __u32 otherwise)
{
	struct trie_walk walk = {root, bpf_be64_to_cpu(address.halves[0]),
				 bpf_be64_to_cpu(address.halves[1]),
				 !(__builtin_constant_p(address.halves[1]) && !address.halves[1])};

#pragma nounroll
	for (int taken = 0; taken < steps; taken += TRIE_QUICK_STEPS)
		if (likely(trie_steps(array, &walk)))
			return walk.slot;
	return otherwise;
}
