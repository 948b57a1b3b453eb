/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* H.Encaps and H.Encaps.Red: RFC 8986 5.1 and 5.2. They differ only in their prebuilt headers. */
#pragma once

#include "core/encap.h"

static __always_inline int h_encaps_family(context_t *ctx, struct path_group lists, int family,
					   __u32 epoch)
{
	const struct settings *node = settings_of(epoch);
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	struct encap_fields fields;
	const struct ipv6hdr *ipv6;
	const struct path *list;
	struct ip_packet inner;
	struct wire_size size;
	__u8 copied;

	if (!header)
		return DEFER;
	TRY(encap_read_inner(ctx, header, family, &inner));
	fields.flow_hash = ip_flow_hash(&inner, family);
	list = path_pick(lists, fields.flow_hash, epoch);
	if (!list)
		return DROP_NO_PATH;

	/* RFC 6040 4.1: ECN is always copied. */
	ipv6 = encap_ipv6(&list->encap);
	copied = node->propagate_dscp ? 0xff : ECN_MASK;
	fields.class = (ip_class(ipv6, AF_INET6) & ~copied) | (ip_class(header, family) & copied);
	fields.hop_limit = node->propagate_hop_limit ? ip_ttl(header, family) - 1 : ipv6->hop_limit;
	size = pkt_wire_size(ctx, inner.len);
	return count_if_done(encap_and_send(ctx, &list->encap, fields, family, &inner, size, epoch),
			     list->counter, size);
}

__subprog int h_encaps(context_t *ctx, __u32 first, __u32 count, int family, __u32 epoch)
{
	struct path_group lists = {first, count};

	return family == AF_INET ? h_encaps_family(ctx, lists, AF_INET, epoch)
				 : h_encaps_family(ctx, lists, AF_INET6, epoch);
}
