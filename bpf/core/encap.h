/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Pushing prebuilt outer headers. Headends, binding SIDs and proxies share this. */
#pragma once

#include "core/outer.h"
#include "core/paths.h"

/* The fields of the outer header that vary by packet, its length aside. */
struct encap_fields {
	__be32 flowinfo;
	__u32 hop_limit;
};

static __always_inline const struct ipv6hdr *encap_ipv6(const struct encap *encap)
{
	return (const struct ipv6hdr *)encap->words;
}

/* RFC 6437 2: label 0 would mean that the packet is not labelled. */
static __always_inline __be32 flowinfo_of(__u8 class, __u32 flow_hash)
{
	return bpf_htonl(class << 20 | ((flow_hash & 0xfffff) ?: 1));
}

/* As the base model's encapsulation settings say. RFC 6040 4.1: ECN is always copied. */
static __always_inline struct encap_fields configured_fields(const struct encap *encap,
							     __u8 inner_class, __u8 inner_ttl,
							     __u32 flow_hash, __u32 epoch)
{
	const struct settings *node = settings_of(epoch);
	__u8 copied = node->propagate_dscp ? 0xff : ECN_MASK;
	__u8 class = (ip_class(encap_ipv6(encap), AF_INET6) & ~copied) | (inner_class & copied);

	return (struct encap_fields){
		.flowinfo = flowinfo_of(class, flow_hash),
		.hop_limit = node->propagate_hop_limit ? inner_ttl : encap_ipv6(encap)->hop_limit,
	};
}

static __always_inline struct route_query route_to_first_segment(const struct encap *encap,
								 __be32 flowinfo, __u32 epoch)
{
	return route_to_segment(encap_ipv6(encap), ip_dst(encap_ipv6(encap), AF_INET6), flowinfo,
				TABLE_BY_RULES, own_ingress(epoch), epoch);
}

/* Completes the headers that were just pushed, and sends the packet. */
static __always_inline int encap_finish(context_t *ctx, const struct encap *encap,
					struct encap_fields fields, __u32 inner_len, __u8 protocol,
					const struct next_hop *via)
{
	__u32 payload_len = encap->len - IPV6_HLEN + inner_len;
	__u32 named_at = ETH_HLEN + encap->next_header_at;
	struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	__u8 *next_header = pkt_at(ctx, named_at, 1);

	if (unlikely(!ipv6 || !next_header))
		return DROP_REWRITE_FAILED;
	if (!UNDER_XDP && payload_len > 0xffff) /* GSO: segmentation writes the lengths */
		payload_len = 0;
	TRY(pkt_store(ctx, ipv6, ETH_HLEN, IPV6_VERSION_WORD | fields.flowinfo, 4));
	TRY(STORE_FIELD(ctx, ipv6, ETH_HLEN, payload_len, bpf_htons(payload_len)));
	TRY(STORE_FIELD(ctx, ipv6, ETH_HLEN, hop_limit, fields.hop_limit));
	TRY(pkt_store(ctx, next_header, named_at, protocol, 1));
	return pkt_send(ctx, eth_of(ipv6), via, AF_INET6);
}

/* Reads an IP packet that is to be encapsulated, and checks that it may lose `hops` of its TTL. */
static __always_inline int encap_read_inner(context_t *ctx, void *header, int family, __u8 hops,
					    struct ip_packet *inner)
{
	TRY(addresses_check(ctx, header, ETH_HLEN, family, BY_CONFIG));
	TRY(ip_check(ctx, header, ETH_HLEN, family, inner));
	if (unlikely(!pkt_has(ctx, ETH_HLEN + inner->len)))
		return DROP_TRUNCATED;
	return likely(ip_ttl(header, family) > hops) ? OK : with_icmp(DROP_HOP_LIMIT, 0);
}

/* Encapsulates the frame's IP packet, which is `inner_len` long, for a next hop that admits it. */
static __always_inline int encap_send(context_t *ctx, const struct encap *encap,
				      struct encap_fields fields, int family, __u32 inner_len,
				      __u8 hops, const struct next_hop *via)
{
	void *header;
	__u32 len;

	pkt_trim(ctx, ETH_HLEN + inner_len);
	TRY(pkt_push_first(ctx, encap, family));
	len = READ_ONCE(encap->len);
	header = pkt_at(ctx, ETH_HLEN + len, ip_header_len(family));
	if (unlikely(!header))
		return DROP_REWRITE_FAILED;
	TRY(ip_lower_ttl(ctx, header, ETH_HLEN + len, family, hops));
	return encap_finish(ctx, encap, fields, inner_len, ip_protocol_of(family), via);
}

static __always_inline int encap_and_send(context_t *ctx, const struct encap *encap,
					  struct encap_fields fields, int family,
					  const struct ip_packet *inner, struct wire_size size,
					  __u8 hops, __u32 epoch)
{
	const struct next_hop *via;
	int outcome;

	outcome = route_admits(ctx, route_to_first_segment(encap, fields.flowinfo, epoch),
			       size.longest, (int)encap->len, &via);
	if (unlikely(outcome != OK))
		return or_split(outcome, inner->header, family) ?: DROP_INTERNAL;
	return encap_send(ctx, encap, fields, family, inner->len, hops, via);
}

/* For a behavior that has rewritten its packet, and whose path has segments: the next hop is
 * found, and the room reserved.
 */
__subprog int encap_rewritten(context_t *ctx, const struct encap *encap, const struct next_hop *via,
			      const struct encap_fields *fields, int family)
{
	const void *header = pkt_at(ctx, ETH_HLEN, sizeof(struct iphdr));
	__u32 len;

	if (!encap || !via || !fields || !header)
		return DROP_INTERNAL;
	len = ip_len(ctx, header, family, ETH_HLEN);
	if (pkt_push(ctx, encap, encap->len, family))
		return DROP_REWRITE_FAILED;
	return encap_finish(ctx, encap, *fields, len, ip_protocol_of(family), via);
}
