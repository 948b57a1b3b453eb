/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End and End.X: RFC 8986 4.1 and 4.2. */
#pragma once

#include "core/outer.h"

/* S02 to S11: finds the next segment. */
static __always_inline int end_next_segment(context_t *ctx, const struct outer *outer,
					    union address *next)
{
	const struct ipv6_sr_hdr *srh = outer->srh;
	const union address *segment;
	__u64 left, entries;

	if (unlikely(!srh))
		return outer_refuse_payload(outer);
	TRY(outer_check_routing_type(outer));
	if (unlikely(outer->ipv6->hop_limit <= 1))
		return DROP_HOP_LIMIT;
	left = srh->segments_left;
	entries = srh->first_segment + 1;
	if (unlikely(entries > srh->hdrlen / 2U || left > entries))
		return DROP_BAD_SRH;

	left = (__u8)(left - 1);
	barrier_var(left); /* or clang reads at a negative offset, which the verifier refuses */
	segment = (const union address *)srh->segments + left;
	if (unlikely((void *)(segment + 1) > pkt_data_end(ctx)))
		return DEFER;
	*next = address_load(segment);
	return OK;
}

/* S12 to S14, and transmission. */
static __always_inline int end_send(context_t *ctx, const struct outer *outer, union address next,
				    const struct next_hop *via)
{
	__u8 segments_left = outer->srh->segments_left - 1;
	struct ipv6hdr *ipv6 = outer->ipv6;

	TRY(ip_lower_ttl(ctx, ipv6, ETH_HLEN, AF_INET6, 1));
	TRY(STORE_FIELD(ctx, outer->srh, outer->offset, segments_left, segments_left));
	TRY(pkt_store_address(ctx, &ipv6->daddr, IPV6_AT(daddr), next));
	int outcome = pkt_send(ctx, eth_of(ipv6), via, AF_INET6);

	pkt_trim(ctx, outer->end);
	return outcome;
}

/* S15: forwards to the new destination. */
static __always_inline int end_forward(context_t *ctx, const struct outer *outer,
				       union address next)
{
	const struct next_hop *via;

	TRY(route_admits(ctx,
			 route_to_segment(ip_src(outer->ipv6, AF_INET6), next,
					  ip_flowinfo(outer->ipv6, AF_INET6), pkt_ifindex(ctx),
					  outer->epoch),
			 outer->size.longest, &via));
	return end_send(ctx, outer, next, via);
}

BEHAVIOR(end)
{
	union address next;

	TRY(end_next_segment(ctx, outer, &next));
	return end_forward(ctx, outer, next);
}

BEHAVIOR(end_x)
{
	const struct next_hop *via;
	const struct path *path;
	union address src, next;
	__u32 hash = 0;

	TRY(end_next_segment(ctx, outer, &next));
	if (sid->paths.count > 1) {
		/* RFC 8986 7: source, destination and flow label. */
		src = ip_src(outer->ipv6, AF_INET6);
		hash = hash_addresses(&src, &next, *(word32 *)outer->ipv6 & FLOW_LABEL_MASK) >> 32;
	}
	path = path_pick(sid->paths, hash, outer->epoch);
	if (!path)
		return DROP_NO_PATH;
	TRY(route_admits(ctx, route_to_gateway(&path->via, outer->epoch), outer->size.longest,
			 &via));
	return end_send(ctx, outer, next, via);
}
