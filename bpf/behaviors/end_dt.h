/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.DT6, End.DT4 and End.DT46: RFC 8986 4.6 to 4.8. */
#pragma once

#include "core/outer.h"

/* RFC 6040 4.2 */
static __always_inline int ecn_decapsulate(__u8 outer_class, __u8 *class)
{
	__u8 outer = outer_class & ECN_MASK;
	__u8 inner = *class & ECN_MASK;

	if (likely(outer == ECN_NOT_ECT || outer == ECN_ECT_0))
		return OK;
	if (inner == ECN_NOT_ECT)
		return outer == ECN_CE ? DROP_CONGESTION : OK;
	if (inner != ECN_CE)
		*class = (*class & ~ECN_MASK) | outer;
	return OK;
}

static __always_inline int decap_to_table(context_t *ctx, const struct outer *outer,
					  const struct settings *node, int family, __u32 table)
{
	const struct next_hop *via;
	struct ip_packet inner;
	__u8 class, ttl;

	TRY(outer_read_inner(ctx, outer, family, &inner));
	class = traffic_class(inner.flowinfo);
	TRY(ecn_decapsulate(traffic_class(outer->flowinfo), &class));
	ttl = inner.ttl;
	if (unlikely(node->propagate_hop_limit) && outer->hop_limit < ttl)
		ttl = outer->hop_limit;
	if (unlikely(ttl <= 1))
		return DROP_HOP_LIMIT;
	TRY(route_admits(ctx, route_to(&inner, family, table, pkt_ifindex(ctx), outer->epoch),
			 outer_inner_longest(ctx, outer, &inner), &via));

	TRY(outer_remove(ctx, outer, family, &inner));
	TRY(ip_write(ctx, ETH_HLEN, family, &inner, ttl - 1, class));
	return pkt_send(ctx, via, family);
}

static __always_inline int end_dt(context_t *ctx, const struct outer *outer,
				  const struct settings *node, const struct sid *sid)
{
	const struct ipv6_sr_hdr *srh;

	if (outer->type == IPPROTO_IPIP && sid->table4)
		return decap_to_table(ctx, outer, node, AF_INET, sid->table4);
	if (outer->type == IPPROTO_IPV6 && sid->table6)
		return decap_to_table(ctx, outer, node, AF_INET6, sid->table6);
	if (!outer_has_segments_left(outer))
		return outer_refuse_payload(outer);
	TRY(outer_srh(ctx, outer, &srh));
	return DROP_NOT_LAST_SEGMENT;
}
