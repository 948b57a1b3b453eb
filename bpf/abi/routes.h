/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The daemon's copy of the kernel's routing. Part of the ABI.
 *
 *	ingress -> chain of tables -> table -> trie -> cell -> next hop
 *
 * All of it is one array, which starts with struct route_copy. A leaf of a table's trie names a
 * cell, or a group of cells. All routes that go the same way share it, so that one store moves them
 * all. What a cell names is never changed while packets can read it.
 */
#pragma once

#include "paths.h"
#include "trie.h"

/* Why a packet asked the kernel. A reason's position is its counter: append, never reorder. */
/* clang-format off */
#define ASK_REASONS(X) \
	X(NO_LEASE, "no-lease", "srv6d is not running, or has not caught up with the kernel") \
	X(TABLE, "table", "The table is not copied: it is new, or past the memory budget") \
	X(INGRESS, "ingress", "The ingress does not forward, or is new") \
	X(RULE, "rule", "A routing rule selects by more than the ingress") \
	X(ROUTE, "route", "The route expires, encapsulates, selects by source or TOS, or has a twin") \
	X(LINK, "link", "No leg of the route has an Ethernet link with carrier") \
	X(NEIGHBOUR, "neighbour", "The neighbour is not resolved") \
	X(ADDRESS, "address", "An address is the node's own, a broadcast, link-local or multicast")
/* clang-format on */

enum ask_reason {
	ASK_NOTHING,
#define X(id, name, text) ASK_##id,
	ASK_REASONS(X)
#undef X
};

/* Among the fixed counters. */
#define COUNTER_TRANSIT	      95
#define COUNTER_ASKED(reason) (96 + (reason))

/* In a leaf: its place has GROUP_CELLS cells, and a flow's hash picks one. */
#define LEAF_GROUP	  0x40
#define GROUP_CELLS	  256
#define LEAF_ASKS(reason) ((reason) << TRIE_PLACE_SHIFT)

/* The low byte of a cell. Above it is the place of a struct next_hop, an ask_reason or a refusal.
 */
enum cell_kind {
	CELL_NO_ROUTE,
	CELL_NEXT_HOP,
	CELL_ON_LINK, /* the next hop has only the link, and the destination is the neighbour */
	CELL_REJECT,
	CELL_ASK,
	CELL_FOLLOWED, /* its place is that of a struct followed_route */
};

/* The types of route that forward nothing. */
enum refusal {
	REFUSAL_BLACKHOLE,
	REFUSAL_UNREACHABLE,
	REFUSAL_PROHIBIT,
};

#define CELL_KIND	  0xff
#define CELL_ASKS(reason) ((reason) << TRIE_PLACE_SHIFT | CELL_ASK)

/* Prefixes up to this length are kept beside the trie, or a new default route would rewrite it. */
#define SHORT_PREFIX_BITS 8

struct copied_table {
	__u32 root;				     /* the first slot of its trie */
	__u32 by_first_byte[1 << SHORT_PREFIX_BITS]; /* leaves, for where the trie has none */
};

#define MAX_CHAINED_TABLES 6

/* What the routing rules come to for one ingress. Tables are named as leaves are. */
struct table_chain {
	__u32 tables[MAX_CHAINED_TABLES]; /* 0: no more */
	__u32 otherwise;		  /* the cell for an address that no table has a route to */
	__u32 unused;
};

/* In the low byte of an ingress's entry. */
enum ingress_flag {
	INGRESS_TRANSIT = 1 << 0,   /* nothing in the kernel needs to see what it forwards */
	INGRESS_FOLLOWS = 1 << 1,   /* Linux runs seg6 routes for it as follow/ does */
	INGRESS_UNWATCHED = 1 << 2, /* no filter would miss the packets on those */
	INGRESS_RECEIVES = 1 << 3,  /* Linux takes frames of the family from it */
};

/* Masks of the fields that choose a flow's leg. */
struct hash_fields {
	__u64 src;
	__u64 dst;
	__u64 flow; /* see flow_word() */
};

/* A directory is a hash table whose entries are one word, so that one store changes them: a tag,
 * and above it a value. An entry lies at its home, or a little behind.
 */
#define DIRECTORY_SIZE	 (1 << 14)
#define DIRECTORY_PROBES 8

struct directory {
	__u64 entries[DIRECTORY_SIZE + DIRECTORY_PROBES];
};

/* Arrays of two are by FAMILY_PLACE(). */
struct route_copy {
	/* The cells of the leaf 0, which has no route, and of each LEAF_ASKS(). */
	__u32 fixed_cells[16][TRIE_UNIT / sizeof(__u32)];
	__u64 lease; /* in jiffies. From then on, none of this may be used. */
	__u64 stamp; /* settings.copy_stamp of the config whose locators the tables leave out */
	__u64 hash_seed;
	__u32 version; /* grows after each change of the leaf that an address has */
	__u32 unused;
	__u32 hashes_inner[2]; /* inner_fields are not all zero */
	struct hash_fields fields[2];
	struct hash_fields inner_fields[2];
	struct next_hop this_node;     /* with NEXT_HOP_LOCAL */
	struct directory tables[2];    /* table id -> struct copied_table */
	struct directory ingresses[2]; /* ifindex -> struct table_chain, if it forwards */
	struct directory neighbours;   /* neighbour_name() -> a cell */
};

#define MIN_COPY_BYTES (2U << 20)

/* Consecutive numbers have consecutive homes. */
static inline __u32 number_home(__u32 number)
{
	return (number + (number >> 14)) % DIRECTORY_SIZE;
}

/* Whether the copy routes IPv6 addresses with this first byte. Those that start with 00, fe or ff
 * are left to the kernel, which treats loopback, link-local and multicast addresses apart.
 */
static inline int is_ordinary_first_byte(__u8 byte)
{
	return (__u8)(byte + 2) > 2;
}

/* A hash that stands for a neighbour in a directory. The low half is its tag, which is never 0. */
static inline __u64 neighbour_name(__u64 ifindex, const union address *address)
{
	__u64 name = (address->halves[0] + ifindex) * GOLDEN_RATIO_64;

	name = (name ^ name >> 32 ^ address->halves[1]) * GOLDEN_RATIO_64;
	return (name ^ name >> 32) * GOLDEN_RATIO_64 | 1;
}

static inline __u32 neighbour_home(__u64 name)
{
	return name >> 50;
}

/* Packs what a flow's hash takes besides addresses. The flow label has no bits in the first byte of
 * its word, so the protocol goes there.
 */
static inline __u64 flow_word(__be32 ports, __be32 label, __u8 protocol)
{
	return (__u64)ports << 32 | label | protocol;
}
