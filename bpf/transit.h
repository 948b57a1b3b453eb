/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Plain IP forwarding from the copy, on the ports that ask for it: RFC 1812 5.2 and RFC 8200.
 *
 * It takes only what Linux would forward with no more than a lower TTL. All else is passed on, so
 * that options, errors, redirects and drops stay the kernel's.
 */
#pragma once

#include "core/route.h"

static __always_inline bool transit_takes(const void *header, int family, __u32 epoch)
{
	union address src = ip_src(header, family);

	if (ip_ttl(header, family) <= 1)
		return false;
	if (family == AF_INET6)
		return ip_protocol(header, family) != IPPROTO_HOPOPTS &&
		       !may_be_neighbour_discovery(header) && copy_routes_from(src, family);
	/* The kernel refuses its own addresses as sources. */
	return ((const struct iphdr *)header)->ihl == IPV4_HLEN / 4 &&
	       ip_has_ordinary_addresses(header, family) && !may_be_own_address(&src, epoch);
}

/* The cell of a next hop that QUICK_CELL() did not find, or 0. */
static __always_inline __u32 transit_cell(context_t *ctx, struct route_query query)
{
	__u64 hash = route_hash(ctx, query.family, &query.src, &query.dst, query_flow(&query));
	union address dst = query.dst;
	__u32 cell = copy_answer(&dst, query.family, TABLE_BY_RULES, query.ifindex, hash);

	return (cell & CELL_KIND) == CELL_NEXT_HOP ? cell
						   : on_link_cell(cell, query, DIRECTORY_PROBES);
}

static __always_inline int transit_family(context_t *ctx, __u32 port_flags, int family, __u32 epoch)
{
	__u32 ingress = copy_ingress(pkt_ifindex(ctx), family, DIRECTORY_PROBES);
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	const struct next_hop *via;
	struct wire_size size;
	struct ip_packet ip;
	__u32 cell;

	if (!header || !copy_is_live(epoch) || !(ingress & INGRESS_TRANSIT) || pkt_is_marked(ctx) ||
	    !transit_takes(header, family, epoch) ||
	    ip_check(ctx, header, ETH_HLEN, family, &ip) != OK || !pkt_has(ctx, ETH_HLEN + ip.len))
		return PASS;
	cell = QUICK_CELL(route_to(&ip, family, TABLE_BY_RULES, pkt_ifindex(ctx), epoch));
	if (unlikely(!cell))
		cell = transit_cell(ctx,
				    route_to(&ip, family, TABLE_BY_RULES, pkt_ifindex(ctx), epoch));
	if (!cell)
		return PASS;
	via = next_hop_at(cell);
	size = pkt_wire_size(ctx, ip.len);
	if (!(via->flags & NEXT_HOP_RESOLVED) || via->ifindex == pkt_ifindex(ctx) ||
	    (via->flags & NEXT_HOP_FILTERED && !(port_flags & PORT_FORCES_TRANSIT)) ||
	    next_hop_admits(via, size.longest, 0) != OK)
		return PASS;

	if (family == AF_INET)
		pkt_queue_by_tos(ctx, ip_class(header, family));
	TRY(ip_lower_ttl(ctx, header, ETH_HLEN, family, 1));
	return count_if_done(pkt_send_trimmed(ctx, eth_of(header), via, family, ETH_HLEN + ip.len),
			     COUNTER_TRANSIT, size);
}

__subprog int transit(context_t *ctx, __u32 port_flags, int family, __u32 epoch)
{
	return family == AF_INET ? transit_family(ctx, port_flags, AF_INET, epoch)
				 : transit_family(ctx, port_flags, AF_INET6, epoch);
}
