/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The whole way to a next hop, for what the fast path did not find: repairs, the copy, the node
 * itself, and then the kernel. The question and the answer are in an entry of the cache.
 */
#pragma once

#include "core/extensions.h"
#include "core/repairs.h"
#include "core/route_cache.h"
#include "core/route_copy.h"

/* The outcome of a local or broadcast route. It is counted as no route, but lacks_route() is false
 * for it, so that a hub does not steer the packet.
 */
#define NOT_FORWARDED (DROP_NO_ROUTE | 1 << OUTCOME_INFO_SHIFT)

static __always_inline bool lacks_route(int outcome)
{
	return (outcome & OUTCOME_CODE) == DROP_NO_ROUTE && !outcome_info(outcome);
}

static __always_inline __u32 key_own_table(const struct route_key *key)
{
	return key_table(key) ?: RT_TABLE_MAIN;
}

static __always_inline void route_end_here(struct route *route, enum next_hop_flag how)
{
	route->via = (struct next_hop){.mtu = ~0U, .flags = how};
	route->expires = bpf_jiffies64() + CONSTANT(hz) / 2;
	route->asked = ASK_NOTHING;
}

static __always_inline void route_deliver(struct route *route, __u32 table)
{
	const struct presence *presence =
		presence_find(PRESENCE_IN_TABLE | table, key_epoch(&route->key));

	route_end_here(route, NEXT_HOP_LOCAL);
	/* What still has its outer headers stays on the port, whose sysctls then apply to the SRH.
	 */
	if (presence && key_protocol(&route->key) != IPPROTO_ROUTING) {
		route->via.ifindex = presence->deliver_to;
		mac_copy(route->via.macs, presence->mac);
	}
}

/* Makes the route a local one if its destination is this node, or a repaired one. */
static __always_inline bool route_try_node(struct route *route)
{
	const struct route_key *key = &route->key;
	__u32 table = key_own_table(key);
	__u32 epoch = key_epoch(key);

	if (key->kind & ROUTE_ADJACENT)
		return false;
	if (is_own_address(&key->dst, key_family(key), table, epoch))
		route_deliver(route, table);
	else if (table == RT_TABLE_MAIN && key_family(key) == AF_INET6 &&
		 locator_find(settings_of(epoch), &key->dst) < MAX_LOCATORS)
		route_end_here(route, NEXT_HOP_LOCAL);
	else if (may_need_repair(epoch) && repair_find(&key->dst, key_family(key), table, epoch))
		route_end_here(route, NEXT_HOP_REPAIRED);
	else
		return false;
	return true;
}

/* A table that is no VRF has no addresses, but it may have the node's subnets. Only the address of
 * the very link that the route leads to is then the node's: any other is the tenant's to use.
 */
static __always_inline void route_try_subnet(struct route *route)
{
	const struct route_key *key = &route->key;
	const struct next_hop *via = &route->via;

	if (!(via->flags & NEXT_HOP_RESOLVED) && !(key->kind & ROUTE_ADJACENT) && via->ifindex &&
	    address_equal(via->gateway, key->dst) &&
	    may_be_own_address(&key->dst, key_epoch(key)) &&
	    prefix_find(TRIE_LINK_ADDRESSES, &key->dst, key_family(key), via->ifindex,
			key_epoch(key)))
		route_deliver(route, RT_TABLE_MAIN);
}

static __always_inline __u64 header_hash(context_t *ctx, __u32 offset, int family,
					 const struct hash_fields *fields)
{
	struct ip_packet ip = {.header = pkt_at(ctx, offset, ip_header_len(family)), .len = ~0U};
	struct route_query inner;

	if (!ip.header)
		return 0;
	ip_read_ports(ctx, &ip, family, ip_header_len(family));
	inner = route_to(&ip, family, TABLE_BY_RULES, 0, 0);
	return fields_hash(fields, inner.src, inner.dst, query_flow(&inner));
}

/* For the hash policies that look inside: of the packet that the frame carries behind its IPv6
 * header and any SRH, or else of the frame's own.
 */
__subprog __u64 innermost_hash(context_t *ctx, const struct hash_fields *fields)
{
	const struct ethhdr *eth = pkt_at(ctx, 0, ETH_HLEN + IPV4_HLEN);
	const struct ipv6_sr_hdr *srh = pkt_at(ctx, ETH_HLEN + IPV6_HLEN, sizeof(*srh));
	__u32 offset = ETH_HLEN + IPV6_HLEN;
	__u8 type;

	if (!eth || !fields ||
	    (eth->h_proto != ethertype(AF_INET) && eth->h_proto != ethertype(AF_INET6)))
		return 0;
	type = eth->h_proto == ethertype(AF_INET) ? IPPROTO_NONE : ip_protocol(eth + 1, AF_INET6);
	if (type == IPPROTO_ROUTING && srh) {
		type = srh->nexthdr;
		offset += extension_len(srh);
	}
	if (!carries_ip(type)) {
		type = eth->h_proto == ethertype(AF_INET) ? IPPROTO_IPIP : IPPROTO_IPV6;
		offset = ETH_HLEN;
	}
	return type == IPPROTO_IPIP ? header_hash(ctx, offset, AF_INET, fields)
				    : header_hash(ctx, offset, AF_INET6, fields);
}

/* By the fields of the kernel's fib_multipath_hash_policy. `flow` is the query_flow(). */
static __always_inline __u64 route_hash(context_t *ctx, int family, const union address *src,
					const union address *dst, __u64 flow)
{
	bool place = FAMILY_PLACE(family);
	__u64 hash = fields_hash(&copy_head()->fields[place], *src, *dst, flow);

	if (copy_head()->hashes_inner[place])
		hash += innermost_hash(ctx, &copy_head()->inner_fields[place]);
	return hash;
}

/* What the copy says of a key: a cell. */
static __always_inline __u32 copy_lookup(context_t *ctx, const struct route_key *key, __u64 flow)
{
	__u64 hash = 0;

	if (key->kind & ROUTE_ADJACENT)
		return neighbour_cell(key_ifindex(key), key->dst, key_family(key), DIRECTORY_PROBES)
			       ?: CELL_ASKS(ASK_NEIGHBOUR);
	if (!(key->kind & ROUTE_NAMED) && !copy_routes_from(key->src, key_family(key)))
		return CELL_ASKS(ASK_ADDRESS);
	if (!(key->kind & ROUTE_NAMED))
		hash = route_hash(ctx, key_family(key), &key->src, &key->dst, flow);
	return copy_answer(&key->dst, key_family(key), key_table(key), key_ifindex(key), hash);
}

/* For a cell that names a next hop or a link. One that is not resolved is left to tc. */
static __always_inline void route_from_cell(struct route *route, __u32 cell)
{
	const struct next_hop *found = next_hop_at(cell);
	__u32 neighbour;

	route->via = *found;
	/* A gateway has one entry for all its flows, which saves them the walk. */
	if (route->key.kind & ROUTE_NAMED)
		route->expires = bpf_jiffies64() + 1;
	if ((cell & CELL_KIND) == CELL_NEXT_HOP) {
		if (!(found->flags & NEXT_HOP_RESOLVED))
			route->asked = ASK_NEIGHBOUR;
		return;
	}

	neighbour = neighbour_cell(found->ifindex, route->key.dst, key_family(&route->key),
				   DIRECTORY_PROBES);
	if (neighbour) {
		route->via = *next_hop_at(neighbour);
		route->via.mtu = found->mtu;
	} else {
		route->via.gateway = route->key.dst;
		route->asked = ASK_NEIGHBOUR;
		route_try_subnet(route);
	}
}

/* What XDP leaves to tc is counted there. */
static __always_inline void count_asked(const struct route *route)
{
	if (route->asked && (!UNDER_XDP || route->via.flags & NEXT_HOP_XDP))
		count(COUNTER_ASKED(route->asked), (struct wire_size){.packets = 1});
}

static __always_inline struct route_query query_of(const struct route *route)
{
	const struct route_key *key = &route->key;

	barrier(); /* each half of the lookup reads anew, which spares the stack */
	return (struct route_query){
		.dst = key->dst,
		.src = key->src,
		.table = key_table(key),
		.ifindex = key_ifindex(key),
		.epoch = key_epoch(key),
		.flowinfo = route->flow,
		.ports = route->flow >> 32,
		.protocol = key_protocol(key),
		.family = key_family(key),
	};
}

/* The copy's usual answer. PASS if there is none. */
__subprog int route_from_copy_quickly(struct route *route)
{
	__u32 cell;

	if (!route || route->key.kind & (ROUTE_ADJACENT | ROUTE_NAMED))
		return PASS;
	cell = QUICK_CELL(query_of(route));
	if (unlikely(!cell || !(next_hop_at(cell)->flags & NEXT_HOP_RESOLVED)))
		return PASS;
	route->via = *next_hop_at(cell);
	return OK;
}

/* The copy's whole answer, or the kernel's from the cache. PASS if the kernel is to be asked. */
__subprog int route_from_copy(context_t *ctx, struct route *route)
{
	const struct route *cached;
	__u32 cell;

	if (!route)
		return DROP_INTERNAL;
	route->asked = ASK_NOTHING;
	if (may_need_repair(key_epoch(&route->key)) && route_try_node(route))
		return OK;
	cell = copy_lookup(ctx, &route->key, route->flow);
	if (cell == CELL_NO_ROUTE)
		return unreachable(DROP_NO_ROUTE, 0, key_epoch(&route->key));
	if ((cell & CELL_KIND) == CELL_REJECT)
		return refused(cell >> TRIE_PLACE_SHIFT, key_epoch(&route->key));

	if ((cell & CELL_KIND) == CELL_FOLLOWED)
		cell = CELL_ASKS(ASK_ROUTE);
	if ((cell & CELL_KIND) == CELL_ASK) {
		route->asked = cell >> TRIE_PLACE_SHIFT;
		cached = array_at(&route_cache, key_slot(&route->key));
		if (!cached || !route_is_cached(cached, &route->key, AF_INET6))
			return PASS;
		route->via = cached->via;
		route->asked = cached->asked;
	} else {
		route_from_cell(route, cell);
	}
	count_asked(route);
	return OK;
}

/* Whether a packet whose next segment has one of the kernel's seg6 routes may go up to that. */
static __always_inline bool may_hand_over(const struct route_key *key)
{
	return key->kind & ROUTE_OUTER && key_table(key) == TABLE_BY_RULES &&
	       settings_of(key_epoch(key))->follows_kernel;
}

__subprog int route_from_kernel(context_t *ctx, struct route *route, __u32 len)
{
	struct route *cached;
	bool is_live;
	int outcome;

	if (!route)
		return DROP_INTERNAL;
	if (route->key.kind & ROUTE_OUTER && !ip_is_routable(route->key.dst, AF_INET6))
		return DROP_MARTIAN;
	is_live = route->asked != ASK_NO_LEASE;
	outcome = route_try_node(route) ? OK : route_ask_kernel(ctx, route, len);
	if (HAS(FOLLOWING) && outcome == DROP_ROUTE_ENCAPSULATES && may_hand_over(&route->key)) {
		route_end_here(route, NEXT_HOP_LOCAL);
		outcome = OK;
	}
	if (outcome == OK) {
		route_try_subnet(route);
		count_asked(route);
	} else if (is_drop(outcome)) {
		count(COUNTER_ASKED(route->asked), (struct wire_size){.packets = 1});
	}
	cached = is_live && route->expires ? array_at(&route_cache, key_slot(&route->key)) : NULL;
	if (cached)
		*cached = *route;
	return lacks_route(outcome) && route->asked == ASK_ADDRESS ? NOT_FORWARDED : outcome;
}

/* Completes the entry whose key the caller has written. The steps are called from here, and not one
 * from the other, since the stack has no room for that.
 */
static __always_inline int route_resolve(context_t *ctx, struct route *route, __u32 len,
					 bool is_live)
{
	int outcome = PASS;

	if (is_live && likely(route_from_copy_quickly(route) == OK))
		return OK;
	route->expires = 0;
	route->asked = ASK_NO_LEASE;
	if (is_live)
		outcome = route_from_copy(ctx, route);
	return outcome == PASS ? route_from_kernel(ctx, route, len) : outcome;
}
