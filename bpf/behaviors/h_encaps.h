/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* H.Encaps and H.Encaps.Red: RFC 8986 5.1 and 5.2. They differ only in their prebuilt headers. */
#pragma once

#include "core/encap.h"

static __always_inline int h_encaps_family(context_t *ctx, struct path_group lists, int family,
					   __u32 epoch)
{
	const struct settings *node = table_at(&settings, 0, epoch);
	struct encap_fields fields;
	const struct ipv6hdr *ipv6;
	const struct path *list;
	struct ip_packet inner;
	struct wire_size size;
	__u8 copied;

	if (!node)
		return DROP_INTERNAL;
	TRY(encap_read_inner(ctx, family, &inner));
	fields.flow_hash = ip_flow_hash(&inner);
	list = path_pick(lists, fields.flow_hash, epoch);
	if (!list)
		return DROP_NO_PATH;

	/* RFC 6040 4.1: ECN is always copied. */
	ipv6 = encap_ipv6(&list->encap);
	copied = node->propagate_dscp ? 0xff : ECN_MASK;
	fields.class = (traffic_class(ipv6_flowinfo(ipv6)) & ~copied) |
		       (traffic_class(inner.flowinfo) & copied);
	fields.hop_limit = node->propagate_hop_limit ? inner.ttl - 1 : ipv6->hop_limit;
	size = pkt_wire_size(ctx, inner.len);
	return count_if_done(encap_and_send(ctx, &list->encap, fields, family, &inner, size, epoch),
			     list->counter, size);
}

__subprog int h_encaps(context_t *ctx, __u32 first, __u32 count, int family, __u32 epoch)
{
	struct path_group lists = {first, count};

	return family == AF_INET ? h_encaps_family(ctx, lists, AF_INET, epoch) :
				   h_encaps_family(ctx, lists, AF_INET6, epoch);
}
