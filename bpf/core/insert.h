/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Inserting an SRH into the packet's own IPv6 header. */
#pragma once

#include "core/encap.h"

/* The bytes that an insertion adds. Its `encap` has an IPv6 header too, with the first segment. */
static __always_inline int inserted_len(const struct encap *encap)
{
	return (int)encap->len - IPV6_HLEN;
}

enum last_segment {
	AS_BUILT,
	OLD_DESTINATION, /* which takes the place that the SRH has for it */
};

/* Inserts the SRH, and sends the packet. That has no hop-by-hop header, which would have to stay
 * first. It loses `hops` of its hop limit.
 */
__subprog int insert_and_send(context_t *ctx, const struct encap *encap, const struct next_hop *via,
			      __u32 hops, enum last_segment last)
{
	const __u32 last_at = ETH_HLEN + IPV6_HLEN + sizeof(struct ipv6_sr_hdr);
	struct encap_fields fields;
	union address src, dst;
	struct ipv6hdr *ipv6;
	__u32 payload_len;
	__u8 protocol;

	if (!encap || !via)
		return DROP_INTERNAL;
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	src = ip_src(ipv6, AF_INET6);
	dst = ip_dst(ipv6, AF_INET6);
	fields = (struct encap_fields){ip_flowinfo(ipv6, AF_INET6), ipv6->hop_limit - hops};
	payload_len = bpf_ntohs(ipv6->payload_len);
	protocol = ipv6->nexthdr;

	TRY(pkt_replace_header(ctx, encap, encap->len));
	ipv6 = pkt_at(ctx, ETH_HLEN, last_at + sizeof(dst) - ETH_HLEN);
	if (unlikely(!ipv6))
		return DROP_REWRITE_FAILED;
	TRY(pkt_store_address(ctx, &ipv6->saddr, IPV6_AT(saddr), src));
	if (last == OLD_DESTINATION)
		TRY(pkt_store_address(ctx, eth_of(ipv6) + last_at, last_at, dst));
	return encap_finish(ctx, encap, fields, payload_len, protocol, via);
}
