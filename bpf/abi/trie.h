/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The multibit trie that holds routes, steering prefixes, repairs and own addresses. Part of the
 * ABI.
 *
 * Tries live in a flat array, whose parts are named by their place: an offset in units of 16 bytes.
 * A walk starts with a slot, and each step takes the next bits of the address to the next slot:
 *
 *	 31                  8   7     6     5       0
 *	|        place        |     | guard |  width  |
 *
 * A slot of width 0 is a leaf, and its other bits are the user's. Any other names a node. A branch
 * is an array of 1 << width slots. A guard compares up to 63 bits at once.
 */
#pragma once

#include <linux/types.h>

#define TRIE_WIDTH	 0x3f
#define TRIE_GUARD	 0x40
#define TRIE_PLACE_SHIFT 8
#define TRIE_UNIT	 16
/* What a place can reach. */
#define TRIE_MAX_BYTES (1U << 28)
/* So that a record at the last place can be read without a check. */
#define TRIE_SLACK 512
/* All steps but the last take four bits or more, except for at most 8 that miss a guard. */
#define TRIE_MAX_STEPS 42

struct trie_guard {
	__u64 bits;  /* what the address's next `width` bits must be */
	__u32 match; /* the next slot if they are; the bits are consumed */
	__u32 miss;  /* the next slot if not; the bits are read again */
};

/* Of the place in a slot, in bytes. */
static inline __u32 trie_offset(__u32 slot)
{
	return (slot >> TRIE_PLACE_SHIFT) * TRIE_UNIT;
}

/* The tries of a config are found in one more trie, by these keys. */
enum trie_kind {
	TRIE_STEERING,
	TRIE_REPAIRS,
	TRIE_OWN_ADDRESSES,
	TRIE_LINK_ADDRESSES, /* by ifindex, not by table */
	TRIE_VLANS, /* of End.DX2V: an address is a VLAN id, and its leaf's place 1 + a circuit */
};

#define TRIE_KEY_BITS  40
#define TRIE_KEY_STEPS 18

/* `family` is a FAMILY_PLACE(). */
static inline __u64 trie_key(__u32 kind, __u32 family, __u32 table)
{
	return (__u64)(kind << 1 | family) << 56 | (__u64)table << 24;
}
