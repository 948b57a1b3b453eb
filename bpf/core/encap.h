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
static __always_inline int encap_read_inner(context_t *ctx, int family, struct ip_packet *inner)
{
	TRY(ip_read(ctx, ETH_HLEN, family, inner));
	TRY(pkt_require(ctx, ETH_HLEN + inner->len));
	if (unlikely(!ip_leaves_link(&inner->src, family)))
		return PASS;
	return likely(inner->ttl > 1) ? OK : DROP_HOP_LIMIT;
}

static __always_inline int encap_and_send(context_t *ctx, const struct encap *encap,
					  struct encap_fields fields, int family,
					  const struct ip_packet *inner, struct wire_size size,
					  __u32 epoch)
{
	const struct ipv6hdr *ipv6 = encap_ipv6(encap);
	/* RFC 6437 2: label 0 would mean that the packet is not labelled. */
	__u32 flowinfo = fields.class << 20 | ((fields.flow_hash & FLOW_LABEL_MASK) ?: 1);
	__u8 protocol = ip_protocol_of(family);
	const struct next_hop *via;
	__u32 len = encap->len;
	__u32 payload_len = len - IPV6_HLEN + inner->len;
	__be64 first_word;

	/* The outer packet is this node's own: the ingress's VRF and rules do not apply to it. */
	TRY(route_admits(ctx,
			 route_to_segment(address_load(&ipv6->saddr), address_load(&ipv6->daddr),
					  flowinfo, LOOPBACK_IFINDEX, epoch),
			 size.longest + len, &via));

	pkt_trim(ctx, ETH_HLEN + inner->len);
	TRY(pkt_push(ctx, encap, len, family));
	if (!UNDER_XDP && payload_len > 0xffff) /* GSO: segmentation writes the lengths */
		payload_len = 0;
	first_word = bpf_cpu_to_be64((__u64)(6 << 28 | flowinfo) << 32 | payload_len << 16 |
				     ipv6->nexthdr << 8 | fields.hop_limit);
	TRY(pkt_write(ctx, ETH_HLEN, &first_word, sizeof(first_word)));
	TRY(pkt_write(ctx, ETH_HLEN + encap->next_header_at, &protocol, 1));
	TRY(ip_write(ctx, ETH_HLEN + len, family, inner, inner->ttl - 1,
		     traffic_class(inner->flowinfo)));
	return pkt_send(ctx, via, AF_INET6);
}
