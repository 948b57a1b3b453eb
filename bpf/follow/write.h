/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Rewrites a packet as its course says, and sends it. */
#pragma once

#include "core/frame.h"
#include "core/insert.h"
#include "follow/course.h"

/* The bytes that the course's last route adds. */
static __always_inline int pushed_len(const struct course *course)
{
	const struct followed_route *route = followed_at(course->pushing);

	if (!course->pushing)
		return 0;
	if (route->action == FOLLOW_INSERT)
		return inserted_len(&route->encap);
	return (int)route->encap.len + (route->action == FOLLOW_ENCAPSULATE_FRAME ? ETH_HLEN : 0);
}

/* __seg6_do_srh_encap(): IPv6 gives its traffic class and hop limit, and IPv4 nothing. */
static __always_inline __u32 outer_hop_limit(const struct course *course)
{
	if (!course->pushing || course->family == AF_INET6)
		return course->hop_limit;
	return encap_ipv6(&followed_at(course->pushing)->encap)->hop_limit;
}

/* seg6_make_flowlabel() */
static __always_inline __be32 outer_flowinfo(context_t *ctx, const struct course *course)
{
	__u8 flags = followed_at(course->pushing)->flags;
	__be32 class = course->flowinfo & ~FLOW_LABEL_MASK;
	__u32 hash;

	if (likely(!(flags & FOLLOWED_HASHES_LABEL)))
		return flags & FOLLOWED_COPIES_LABEL ? course->flowinfo : class;
	hash = pkt_flow_hash(ctx);
	return class | ((hash << 16 | hash >> 16) & FLOW_LABEL_MASK);
}

/* Brings the headers that the packet came with in line with the course. */
__subprog int write_arrived(context_t *ctx, const struct course *course)
{
	union header_cursor at_srh = {.packed = 0};
	struct ipv6_sr_hdr *srh;
	struct ipv6hdr *ipv6;

	if (!course)
		return DROP_INTERNAL;
	if (has_decapsulated(course))
		return pkt_pop(ctx, course->start - ETH_HLEN, course->family);
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(pkt_store_address(ctx, &ipv6->daddr, IPV6_AT(daddr), course->dst));
	if (course->has_lost_srh) {
		at_srh.offset = SRH_OFFSET;
		at_srh.named_at = IPV6_AT(nexthdr);
		return outer_cut(ctx, at_srh.packed);
	}
	if (!course->srh_len)
		return OK;
	srh = pkt_at(ctx, SRH_OFFSET, sizeof(*srh));
	if (unlikely(!srh))
		return DROP_REWRITE_FAILED;
	return STORE_FIELD(ctx, srh, SRH_OFFSET, segments_left, course->segments_left);
}

__subprog int write_pushed(context_t *ctx, const struct course *course, const struct next_hop *via,
			   __u32 hops)
{
	const struct followed_route *route;
	struct encap_fields fields;
	bool is_first_change;

	if (!course || !via)
		return DROP_INTERNAL;
	route = followed_at(course->pushing);
	fields = (struct encap_fields){outer_flowinfo(ctx, course), outer_hop_limit(course) - hops};
	is_first_change = !has_decapsulated(course) && !course->has_advanced;
	if (likely(is_first_change && route->action == FOLLOW_ENCAPSULATE)) {
		int outcome = pkt_push_first(ctx, &route->encap, course->family);

		TRY(outcome == SEGMENT ? LEAVE(GSO) : outcome);
		return encap_finish(ctx, &route->encap, fields, course->len,
				    ip_protocol_of(course->family), via);
	}

	if (!is_first_change) {
		TRY(pkt_reserve(ctx, pushed_len(course)));
		TRY(write_arrived(ctx, course));
	}
	if (route->action == FOLLOW_INSERT)
		return insert_and_send(ctx, &route->encap, via, hops, OLD_DESTINATION);
	if (route->action == FOLLOW_ENCAPSULATE)
		return encap_rewritten(ctx, &route->encap, via, &fields, course->family);
	TRY(pkt_push_frame(ctx, &route->encap, route->encap.len));
	return encap_finish(ctx, &route->encap, fields, ETH_HLEN + course->len, IPPROTO_ETHERNET,
			    via);
}

/* ip_forward() and ip6_forward() */
static __always_inline int write_forwarded(context_t *ctx, const struct next_hop *via, int family,
					   __u32 hops)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));

	if (unlikely(!header))
		return DROP_REWRITE_FAILED;
	if (family == AF_INET)
		pkt_queue_by_tos(ctx, ip_class(header, family));
	TRY(ip_lower_ttl(ctx, header, ETH_HLEN, family, hops));
	return pkt_send(ctx, eth_of(header), via, family);
}

/* The outermost header loses `hops` of its hop limit. */
static __always_inline int course_write(context_t *ctx, const struct course *course,
					const struct next_hop *via, __u32 hops)
{
	pkt_trim(ctx, ETH_HLEN + course->arrived_len);
	if (course->pushing)
		return write_pushed(ctx, course, via, hops);
	TRY(write_arrived(ctx, course));
	return course->family == AF_INET ? write_forwarded(ctx, via, AF_INET, hops)
					 : write_forwarded(ctx, via, AF_INET6, hops);
}
