/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Pushes prebuilt outer headers onto an IP packet and sends it. Headends and proxies share this. */
#pragma once

#include "core/outer.h"

/* The fields of the outer header that its user decides by packet. */
struct encap_fields {
	__u32 flow_hash;
	__u8 class;
	__u8 hop_limit;
};

static __always_inline const struct ipv6hdr *encap_ipv6(const struct encap *encap)
{
	return (const struct ipv6hdr *)encap->words;
}

/* Reads an IP packet that is to be encapsulated, and checks that it may be forwarded. */
static __always_inline int encap_read_inner(context_t *ctx, void *header, int family,
					    struct ip_packet *inner)
{
	if (unlikely(!ip_leaves_link(ip_src(header, family), family)))
		return PASS;
	TRY(ip_check(ctx, header, ETH_HLEN, family, inner));
	if (unlikely(!pkt_has(ctx, ETH_HLEN + inner->len)))
		return DROP_TRUNCATED;
	return likely(ip_ttl(header, family) > 1) ? OK : DROP_HOP_LIMIT;
}

static __always_inline int encap_and_send(context_t *ctx, const struct encap *encap,
					  struct encap_fields fields, int family,
					  const struct ip_packet *inner, struct wire_size size,
					  __u32 epoch)
{
	const struct ipv6hdr *prebuilt = encap_ipv6(encap);
	/* RFC 6437 2: label 0 would mean that the packet is not labelled. */
	__be32 flowinfo = bpf_htonl(fields.class << 20 | ((fields.flow_hash & 0xfffff) ?: 1));
	__u32 len = encap->len;
	__u32 payload_len = len - IPV6_HLEN + inner->len;
	const struct next_hop *via;
	struct ipv6hdr *ipv6;
	__u8 *next_header;
	void *header;

	/* The outer packet is this node's own: the ingress's VRF and rules do not apply to it. */
	TRY(route_admits(ctx,
			 route_to_segment(ip_src(prebuilt, AF_INET6), ip_dst(prebuilt, AF_INET6),
					  flowinfo, LOOPBACK_IFINDEX, epoch),
			 size.longest + len, &via));

	pkt_trim(ctx, ETH_HLEN + inner->len);
	TRY(pkt_push(ctx, encap, len, family));
	ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	next_header = pkt_at(ctx, ETH_HLEN + encap->next_header_at, 1);
	header = pkt_at(ctx, ETH_HLEN + len, ip_header_len(family));
	if (unlikely(!ipv6 || !next_header || !header))
		return DROP_REWRITE_FAILED;
	if (!UNDER_XDP && payload_len > 0xffff) /* GSO: segmentation writes the lengths */
		payload_len = 0;
	TRY(ip_lower_ttl(ctx, header, ETH_HLEN + len, family, 1));
	TRY(pkt_store(ctx, ipv6, ETH_HLEN, bpf_htonl(6 << 28) | flowinfo, 4));
	TRY(STORE_FIELD(ctx, ipv6, ETH_HLEN, payload_len, bpf_htons(payload_len)));
	TRY(STORE_FIELD(ctx, ipv6, ETH_HLEN, hop_limit, fields.hop_limit));
	TRY(pkt_store(ctx, next_header, ETH_HLEN + encap->next_header_at, ip_protocol_of(family),
		      1));
	return pkt_send(ctx, eth_of(ipv6), via, AF_INET6);
}
