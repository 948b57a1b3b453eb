/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End and End.X: RFC 8986 4.1 and 4.2. */
#pragma once

#include "core/outer.h"

/* S02 to S14: makes the next segment the active one. */
static __always_inline int end_advance(context_t *ctx, struct outer *outer)
{
	const struct ipv6_sr_hdr *srh;
	const union address *segment;
	__u32 last_entry;

	if (unlikely(!outer_has_segments_left(outer)))
		return outer_refuse_payload(outer);
	TRY(outer_srh(ctx, outer, &srh));
	if (unlikely(outer->hop_limit <= 1))
		return DROP_HOP_LIMIT;
	last_entry = srh->first_segment;
	if (unlikely(last_entry + 1 > srh->hdrlen / 2U || srh->segments_left > last_entry + 1))
		return DROP_BAD_SRH;

	outer->hop_limit--;
	outer->segments_left = srh->segments_left - 1;
	PULL_HEADER(ctx, segment,
		    outer->offset + sizeof(*srh) + outer->segments_left * sizeof(*segment));
	outer->dst = address_load(segment);
	return OK;
}

static __always_inline int end_send(context_t *ctx, const struct outer *outer,
				    const struct next_hop *via)
{
	TRY(pkt_write(ctx, IPV6_AT(hop_limit), &outer->hop_limit, 1));
	TRY(pkt_write(ctx, IPV6_AT(daddr), &outer->dst, sizeof(outer->dst)));
	TRY(pkt_write(ctx, outer->offset + offsetof(struct ipv6_sr_hdr, segments_left),
		      &outer->segments_left, 1));
	pkt_trim(ctx, outer->end);
	return pkt_send(ctx, via, AF_INET6);
}

/* S15: forwards to the new destination. */
static __always_inline int end_forward(context_t *ctx, const struct outer *outer)
{
	const struct ipv6hdr *ipv6;
	const struct next_hop *via;

	PULL_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(route_admits(ctx,
			 route_to_segment(address_load(&ipv6->saddr), outer->dst, outer->flowinfo,
					  pkt_ifindex(ctx), outer->epoch),
			 outer->size.longest, &via));
	return end_send(ctx, outer, via);
}

static __always_inline int end(context_t *ctx, struct outer *outer)
{
	TRY(end_advance(ctx, outer));
	return end_forward(ctx, outer);
}

static __always_inline int end_x(context_t *ctx, struct outer *outer, const struct sid *sid)
{
	const struct ipv6hdr *ipv6;
	const struct next_hop *via;
	const struct path *path;
	union address src;
	__u32 hash = 0;

	TRY(end_advance(ctx, outer));
	if (sid->paths.count > 1) {
		/* RFC 8986 7: source, destination and flow label. */
		PULL_HEADER(ctx, ipv6, ETH_HLEN);
		src = address_load(&ipv6->saddr);
		hash = hash_addresses(&src, &outer->dst, outer->flowinfo & FLOW_LABEL_MASK) >> 32;
	}
	path = path_pick(sid->paths, hash, outer->epoch);
	if (!path)
		return DROP_NO_PATH;
	TRY(route_admits(ctx, route_to_gateway(&path->via, outer->epoch), outer->size.longest,
			 &via));
	return end_send(ctx, outer, via);
}
