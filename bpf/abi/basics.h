/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Addresses, counters, and how tables are indexed. */
#pragma once

#include <linux/types.h>

#define GOLDEN_RATIO_32 0x9e3779b1U
#define GOLDEN_RATIO_64 0x9e3779b97f4a7c15ULL

/* The index of a family in an array of two: 0 for AF_INET, which is 2, and 1 for AF_INET6. */
#define FAMILY_PLACE(family) ((family) != 2)

struct counter {
	__u64 packets;
	__u64 bytes;
};

/* IPv4 uses the first word, and leaves the others zero. */
union address {
	__u64 halves[2];
	__be32 words[4];
	__u8 bytes[16];
};

struct masked_address {
	union address prefix;
	union address mask;
};

enum range_kind {
	RANGE_PLAIN,
	RANGE_LABELS,	/* a policy's paths, which push labels */
	RANGE_REPAIR,	/* a policy's path, which has its own next hop */
	RANGE_GTP4,	/* a policy's paths, for H.M.GTP4.D */
	RANGE_INSERTED, /* a policy's paths, for H.Insert */
	RANGE_FRAMES,	/* a policy's paths, for H.Encaps.L2 */
};

/* Consecutive entries of a table. */
struct range {
	__u32 first;
	__u16 count;
	__u16 kind; /* enum range_kind */
};

/* In place of a table's id: the table is whichever the kernel's routing rules choose. */
#define TABLE_BY_RULES 0

/* Key of the hash maps that hold entries with an id. */
struct id_key {
	__u32 generation;
	__u32 unused;
	__u64 id;
};

/* The slot where an entry with an id is looked for first. Consecutive numbers take consecutive
 * slots, and bits beyond the table's size scatter them.
 */
static inline __u32 home_slot(__u32 first_slot, __u32 number, __u32 order, __u32 mask)
{
	return (first_slot + number + (number >> order) * GOLDEN_RATIO_32) & mask;
}

/* The generations of an indexed table interleave, so an index needs no table size. */
static inline __u32 table_index(__u32 index, __u32 generation)
{
	return index << 1 | generation;
}

/* A table of entries with ids has one generation after the other, so that twice as many share a
 * cache line. */
static inline __u32 slot_index(__u32 slot, __u32 generation, __u32 order)
{
	return generation << order | slot;
}
