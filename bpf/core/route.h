/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Next hops: from the daemon's copy of the kernel's routing, or else from the kernel. */
#pragma once

#include "core/route_resolve.h"

/* What may be added to a packet under XDP and still leave room for a VLAN tag, with the least
 * headroom that drivers give.
 */
#define MAX_ADDED_UNDER_TAG 144

/* While the copy is live, the cache stands only before what the copy leaves to the kernel. */
static __always_inline int route_find(context_t *ctx, struct route_query query, __u32 len,
				      const struct next_hop **via)
{
	struct route_key key = key_of(&query);
	bool is_live = copy_is_live(query.epoch);
	struct route *route = array_at(&route_cache, is_live ? ROUTE_SCRATCH : key_slot(&key));

	if (!route)
		return DROP_INTERNAL;
	*via = &route->via;
	if (!is_live && route_is_cached(route, &key, query.family)) {
		count_asked(route);
		return OK;
	}
	route->key = key;
	route->flow = query_flow(&query);
	return route_resolve(ctx, route, len, is_live);
}

/* Sets *via if the copy has a next hop that the agent gave, and has named. */
static __always_inline bool copy_find_named(const struct next_hop *given, __u32 epoch, int probes,
					    const struct next_hop **via)
{
	__u32 cell = copy_is_live(epoch) ? copy_neighbour(given->name, probes) : 0;

	/* A host on another link could choose an address that has the same name. */
	if (unlikely(!cell || next_hop_at(cell)->ifindex != given->ifindex))
		return false;
	*via = next_hop_at(cell);
	return true;
}

/* route_find() for a gateway that the agent gave: on an interface, or wherever the table says. */
static __always_inline int gateway_find(context_t *ctx, const struct next_hop *given, __u32 table,
					__u32 len, __u32 epoch, const struct next_hop **via)
{
	struct route *route;

	if (likely(copy_find_named(given, epoch, 1, via)))
		return OK;
	route = array_at(&route_cache, name_slot(given->name));
	if (!route)
		return DROP_INTERNAL;
	*via = &route->via;
	if (route->key.flow == given->name && key_epoch(&route->key) == epoch &&
	    route->key.kind & ROUTE_NAMED && bpf_jiffies64() < route->expires) {
		count_asked(route);
		return OK;
	}
	route->key = (struct route_key){
		.dst = given->gateway,
		.flow = given->name,
		.scope = (__u64)table << 32 | (given->ifindex ?: own_ingress(epoch)),
		.kind = (__u64)epoch << 32 | ROUTE_NAMED | (given->ifindex ? ROUTE_ADJACENT : 0) |
			given->family,
	};
	return route_resolve(ctx, route, len, copy_is_live(epoch));
}

static __always_inline bool xdp_can_send(const struct next_hop *via, int added)
{
	if (likely((via->flags & (NEXT_HOP_XDP | NEXT_HOP_STALE | NEXT_HOP_TAGGED)) ==
		   NEXT_HOP_XDP))
		return true;
	if (!(via->flags & NEXT_HOP_XDP) ||
	    (via->flags & NEXT_HOP_TAGGED && added > MAX_ADDED_UNDER_TAG))
		return false;
	return !(via->flags & NEXT_HOP_STALE && neighbour_is_due(via));
}

/* The last decision before a packet is written to. It is `len` long, and will gain `added`. */
static __always_inline int next_hop_admits(const struct next_hop *via, __u32 len, int added)
{
	if (unlikely(len + added > via->mtu))
		return with_icmp(DROP_TOO_BIG, (int)via->mtu > added ? via->mtu - added : 0);
	return UNDER_XDP && !xdp_can_send(via, added) ? DEFER : OK;
}

static __always_inline int route_admits(context_t *ctx, struct route_query query, __u32 len,
					int added, const struct next_hop **via)
{
	TRY(route_find(ctx, query, len + added, via));
	return next_hop_admits(*via, len, added);
}

/* RFC 791: IPv4 without DF is fragmented, not refused. */
static __always_inline int or_split(int outcome, const void *header, int family)
{
	if (family == AF_INET && (outcome & OUTCOME_CODE) == DROP_TOO_BIG &&
	    !(((const struct iphdr *)header)->frag_off & IPV4_DONT_FRAGMENT))
		return (outcome & ~(OUTCOME_CODE | WITH_ICMP)) | SPLIT;
	return outcome;
}
