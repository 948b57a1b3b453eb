/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Lookups in the daemon's copy of the kernel's routing. abi/routes.h has the layout. */
#pragma once

#include "core/route_query.h"
#include "core/repairs.h"

static __always_inline struct trie_array copy_array(void)
{
	return (struct trie_array){.start = START_OF(routes), .is_routes = true};
}

static __always_inline const struct route_copy *copy_head(void)
{
	return START_OF(routes);
}

/* A copy that was made for other locators would route what is now this node's own. */
static __always_inline bool copy_is_live(__u32 epoch)
{
	__u64 now = bpf_jiffies64();
	const struct route_copy *copy = copy_head();

	return now < READ_ONCE(copy->lease) &&
	       READ_ONCE(copy->stamp) == settings_of(epoch)->copy_stamp;
}

/* The value of an entry, or 0. Most are at home, so the fast path takes only one probe. */
static __always_inline __u32 directory_find(const struct directory *directory, __u64 home,
					    __u32 tag, int probes)
{
	for (int i = 0; i < probes; i++) {
		__u64 entry = READ_ONCE(directory->entries[home + i]);

		if (likely((__u32)entry == tag))
			return entry >> 32;
	}
	return 0;
}

static __always_inline __u32 copy_ingress(__u32 ifindex, int family, int probes)
{
	return directory_find(&copy_head()->ingresses[FAMILY_PLACE(family)], number_home(ifindex),
			      ifindex, probes);
}

static __always_inline __u32 copy_table(__u32 id, int family, int probes)
{
	return directory_find(&copy_head()->tables[FAMILY_PLACE(family)], number_home(id), id,
			      probes);
}

static __always_inline __u32 copy_neighbour(__u64 name, int probes)
{
	return directory_find(&copy_head()->neighbours, neighbour_home(name), name, probes);
}

static __always_inline const struct table_chain *chain_at(__u32 ingress)
{
	return trie_at(copy_array(), ingress);
}

static __always_inline const struct next_hop *next_hop_at(__u32 cell)
{
	return trie_at(copy_array(), cell);
}

static __always_inline __u32 table_leaf(__u32 table, union address dst, int steps)
{
	struct trie_array array = copy_array();
	__u32 leaf = trie_find(array, trie_word(array, table), dst, steps, LEAF_ASKS(ASK_ROUTE));

	if (likely(leaf))
		return leaf;
	return trie_slot(array, table,
			 offsetof(struct copied_table, by_first_byte) / sizeof(leaf) +
				 dst.bytes[0]);
}

static __always_inline __u64 fields_hash(const struct hash_fields *fields, union address src,
					 union address dst, __u64 flow)
{
	src.halves[0] &= fields->src;
	src.halves[1] &= fields->src;
	dst.halves[0] &= fields->dst;
	dst.halves[1] &= fields->dst;
	return hash_addresses(&src, &dst, (flow & fields->flow) + copy_head()->hash_seed);
}

static __always_inline __u32 group_cell(__u32 leaf, __u64 hash)
{
	return trie_slot(copy_array(), leaf - LEAF_GROUP, hash >> 56);
}

static __always_inline __u32 single_cell(__u32 leaf)
{
	return trie_word(copy_array(), leaf);
}

/* The cell of the neighbour that has this address on a link, or 0. */
static __always_inline __u32 neighbour_cell(__u32 ifindex, union address address, int family,
					    int probes)
{
	__u32 cell = copy_neighbour(neighbour_name(ifindex, &address), probes);
	const struct next_hop *via = next_hop_at(cell);

	return via->ifindex == ifindex && via->family == family &&
			       address_equal(via->gateway, address)
		       ? cell
		       : 0;
}

/* Whether the copy may route a packet from this source. Odd IPv6 sources are left to the kernel
 * here, and odd destinations by the copied tables themselves.
 */
static __always_inline bool copy_routes_from(union address src, int family)
{
	return family == AF_INET || is_ordinary_first_byte(src.bytes[0]);
}

/* The usual lookup takes no call: the first table has a route to a known next hop. It comes in two
 * halves, since only a group needs the flow's hash, and the registers for it. This is the first.
 */
static __always_inline __u32 quick_leaf(struct route_query query)
{
	__u32 ingress = copy_ingress(query.ifindex, query.family, 1);
	__u32 table;

	if (unlikely(!ingress || !copy_routes_from(query.src, query.family)))
		return LEAF_ASKS(ASK_ROUTE);
	table = query.table == TABLE_BY_RULES ? chain_at(ingress)->tables[0]
					      : copy_table(query.table, query.family, 1);
	if (unlikely(!table))
		return LEAF_ASKS(ASK_TABLE);
	return table_leaf(table, query.dst, TRIE_QUICK_STEPS);
}

static __always_inline __u32 quick_group_cell(__u32 leaf, struct route_query query)
{
	bool place = FAMILY_PLACE(query.family);

	if (unlikely(copy_head()->hashes_inner[place]))
		return CELL_ASKS(ASK_ROUTE);
	return group_cell(leaf, fields_hash(&copy_head()->fields[place], query.src, query.dst,
					    query_flow(&query)));
}

/* The cell of an on-link destination, or 0. Its record has the link's MTU, and not the route's. */
static __always_inline __u32 on_link_cell(__u32 cell, struct route_query query, int probes)
{
	const struct next_hop *link = next_hop_at(cell);

	if ((cell & CELL_KIND) != CELL_ON_LINK)
		return 0;
	cell = neighbour_cell(link->ifindex, query.dst, query.family, probes);
	return next_hop_at(cell)->mtu == link->mtu ? cell : 0;
}

/* The cell of a next hop, or 0. A macro, so that each part reads only what it needs of the query.
 */
#define QUICK_CELL_OF(leaf, query)                                                            \
	({                                                                                    \
		__u32 leaf_ = (leaf);                                                         \
		__u32 cell_ = has_bits(leaf_, LEAF_GROUP) ? quick_group_cell(leaf_, query)    \
							  : single_cell(leaf_);               \
		likely((cell_ & CELL_KIND) == CELL_NEXT_HOP) ? cell_                          \
							     : on_link_cell(cell_, query, 1); \
	})

#define QUICK_CELL(query) \
	(may_need_repair((query).epoch) ? 0 : QUICK_CELL_OF(quick_leaf(query), query))

__subprog __u32 table_cell(__u32 table, const union address *dst, __u64 hash)
{
	__u32 leaf = dst ? table_leaf(table, *dst, TRIE_MAX_STEPS) : 0;

	return leaf & LEAF_GROUP ? group_cell(leaf, hash) : single_cell(leaf);
}

/* The whole lookup, in a table or else by the rules. Returns a cell. */
static __always_inline __u32 copy_answer(const union address *dst, int family, __u32 table_id,
					 __u32 ifindex, __u64 hash)
{
	__u32 ingress = copy_ingress(ifindex, family, DIRECTORY_PROBES);
	const struct table_chain *chain = chain_at(ingress);

	if (!ingress)
		return CELL_ASKS(ASK_INGRESS);
	if (table_id != TABLE_BY_RULES) {
		__u32 table = copy_table(table_id, family, DIRECTORY_PROBES);

		return table ? table_cell(table, dst, hash) : CELL_ASKS(ASK_TABLE);
	}
	for (int i = 0; i < MAX_CHAINED_TABLES && chain->tables[i]; i++) {
		__u32 cell = table_cell(chain->tables[i], dst, hash);

		if (cell != CELL_NO_ROUTE)
			return cell;
	}
	return chain->otherwise;
}
