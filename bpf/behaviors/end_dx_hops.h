/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The next hop of a path of End.DX. Paths without a gateway are rare, and have subprogs of their
 * own, which the verifier follows once and not for each way to read a packet.
 */
#pragma once

#include "core/encap.h"

/* A subprog cannot return a pointer, so this leaves the next hop in ROUTE_SCRATCH. */
static __always_inline int route_to_scratch(context_t *ctx, const struct path *path,
					    struct route_query query, __u32 len)
{
	const struct next_hop *via;
	struct route *scratch;

	TRY(route_find(ctx, route_along(path, query), len, &via));
	scratch = array_at(&route_cache, ROUTE_SCRATCH);
	if (!scratch)
		return DROP_INTERNAL;
	scratch->via = *via;
	return OK;
}

__subprog int route_segments(context_t *ctx, const struct path *path, __be32 flowinfo, __u32 len,
			     __u32 epoch)
{
	if (!path)
		return DROP_INTERNAL;
	return route_to_scratch(ctx, path, route_to_first_segment(&path->encap, flowinfo, epoch),
				len);
}

static __always_inline int route_carried_family(context_t *ctx, const struct path *path,
						__u32 offset, int family, __u32 len, __u32 epoch)
{
	void *header = pkt_at(ctx, offset, ip_header_len(family));
	struct ip_packet inner;

	TRY(header ? ip_check(ctx, header, offset, family, &inner) : DEFER);
	return route_to_scratch(
		ctx, path, route_to(&inner, family, TABLE_BY_RULES, pkt_ifindex(ctx), epoch), len);
}

__subprog int route_carried4(context_t *ctx, const struct path *path, __u32 offset, __u32 len,
			     __u32 epoch)
{
	return path ? route_carried_family(ctx, path, offset, AF_INET, len, epoch) : DROP_INTERNAL;
}

__subprog int route_carried6(context_t *ctx, const struct path *path, __u32 offset, __u32 len,
			     __u32 epoch)
{
	return path ? route_carried_family(ctx, path, offset, AF_INET6, len, epoch) : DROP_INTERNAL;
}

/* Sets *via to the next hop of a path. With no gateway, it routes the path's first segment if
 * `fields`, those of the path's own headers, are given, and else the inner destination.
 */
static __always_inline int decap_path_find(context_t *ctx, const struct outer *outer, int family,
					   const struct path *path,
					   const struct encap_fields *fields, __u32 len,
					   const struct next_hop **via)
{
	const struct route *scratch;

	if (likely(path->via.family))
		return gateway_find(ctx, &path->via, path->table, len, outer->epoch, via);
	if (fields)
		TRY(route_segments(ctx, path, fields->flowinfo, len, outer->epoch));
	else if (family == AF_INET)
		TRY(route_carried4(ctx, path, outer->offset, len, outer->epoch));
	else
		TRY(route_carried6(ctx, path, outer->offset, len, outer->epoch));
	scratch = array_at(&route_cache, ROUTE_SCRATCH);
	if (!scratch)
		return DROP_INTERNAL;
	*via = &scratch->via;
	return OK;
}
