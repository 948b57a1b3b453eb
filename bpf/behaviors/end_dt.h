/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.DT6, End.DT4 and End.DT46: RFC 8986 4.6 to 4.8. */
#pragma once

#include "core/outer.h"

static __always_inline int decap_to_table(context_t *ctx, const struct outer *outer, int family,
					  __u32 table)
{
	__u8 outer_ecn = ip_class(outer->ipv6, AF_INET6) & ECN_MASK;
	const struct next_hop *via;
	struct ip_packet inner;
	__u8 new_ecn = 0;
	__u8 ttl, hops;

	TRY(outer_read_inner(ctx, outer, family, &inner));
	/* RFC 6040 4.2: only ECT(1) and CE, the odd values, can change the inner header. */
	if (unlikely(outer_ecn & 1)) {
		__u8 ecn = ip_class(inner.header, family) & ECN_MASK;

		if (ecn == ECN_NOT_ECT && outer_ecn == ECN_CE)
			return DROP_CONGESTION;
		if (ecn != ECN_NOT_ECT && ecn != ECN_CE)
			new_ecn = outer_ecn;
	}
	ttl = ip_ttl(inner.header, family);
	hops = 1;
	if (unlikely(settings_of(outer->epoch)->propagate_hop_limit) &&
	    outer->ipv6->hop_limit < ttl)
		hops += ttl - (outer->ipv6->hop_limit ?: 1);
	if (unlikely(ttl <= hops))
		return DROP_HOP_LIMIT;
	TRY(route_admits(ctx, route_to(&inner, family, table, pkt_ifindex(ctx), outer->epoch),
			 outer_inner_longest(ctx, outer, &inner), &via));

	TRY(outer_remove(ctx, outer, family, &inner));
	TRY(ip_lower_ttl(ctx, inner.header, ETH_HLEN, family, hops));
	int outcome = pkt_send(ctx, eth_of(inner.header), via, family);

	if (unlikely(new_ecn))
		TRY(ip_set_ecn(ctx, family, new_ecn));
	return outcome;
}

BEHAVIOR(end_dt)
{
	if (outer->type == IPPROTO_IPIP && sid->table4)
		return decap_to_table(ctx, outer, AF_INET, sid->table4);
	if (outer->type == IPPROTO_IPV6 && sid->table6)
		return decap_to_table(ctx, outer, AF_INET6, sid->table6);
	if (!outer->srh)
		return outer_refuse_payload(outer);
	TRY(outer_check_routing_type(outer));
	return DROP_NOT_LAST_SEGMENT;
}
