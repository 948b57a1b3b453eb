/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* express/send.h on XDP. Packets are counted early, so that nothing need outlive the last helper.
 */
#pragma once

#include "express/send.h"
#include "xdp/packet.h"

static __always_inline __u32 express_frame_len(context_t *ctx)
{
	return first_buffer_len(ctx);
}

static __always_inline int express_admits(const struct next_hop *via, __u32 len, int added)
{
	USUALLY(len <= via->mtu);
	return xdp_can_send(via, added) ? OK : DEFER;
}

static __always_inline int express_send(context_t *ctx, struct ipv6hdr *ipv6,
					const struct next_hop *via, __u32 counter, __u32 len)
{
	write_ethernet(eth_of(ipv6), via, ethertype(AF_INET6));
	count_one(counter, len);
	return redirect(ctx, via);
}

static __always_inline int express_advance(context_t *ctx, struct ipv6hdr *ipv6,
					   struct ipv6_sr_hdr *srh, union address next,
					   const struct next_hop *via, __u32 counter, __u32 len)
{
	ipv6->hop_limit--;
	if (srh)
		srh->segments_left--;
	address_store(&ipv6->daddr, next);
	return express_send(ctx, ipv6, via, counter, len);
}

/* Finishes the inner packet where it lies, so that nothing need be found again after the helper. */
static __always_inline int express_unwrap(context_t *ctx, void *inner, __u32 headers, int family,
					  __u8 hops, const struct next_hop *via, __u32 counter,
					  __u32 len)
{
	if (hops)
		TRY(ip_lower_ttl(ctx, inner, 0, family, hops));
	write_ethernet(eth_of(inner), via, ethertype(family));
	count_one(counter, len);
	if (unlikely(bpf_xdp_adjust_head(ctx, (int)headers)))
		return DROP_REWRITE_FAILED;
	return redirect(ctx, via);
}

/* Undoes the lower TTL of a packet that goes up to tc after all. express_push() lowers it before it
 * makes room, while the header's place is still known.
 */
__subprog int give_ttl_back(context_t *ctx, int family)
{
	struct ipv6hdr *ipv6;
	struct iphdr *ipv4;

	if (family == AF_INET6) {
		READ_HEADER(ctx, ipv6, ETH_HLEN);
		ipv6->hop_limit++;
		return OK;
	}
	READ_HEADER(ctx, ipv4, ETH_HLEN);
	ipv4->ttl++;
	/* RFC 1624, equation 3 */
	ipv4->check = ~checksum_fold((__u16)~ipv4->check + bpf_htons(1 << 8));
	return OK;
}

static __always_inline int express_push(context_t *ctx, void *header, int family,
					const struct encap *encap, struct encap_fields fields,
					const struct next_hop *via, __u32 counter, __u32 len)
{
	struct ipv6hdr *ipv6;
	__u8 *next_header;

	TRY(ip_lower_ttl(ctx, header, ETH_HLEN, family, 1));
	if (unlikely(bpf_xdp_adjust_head(ctx, -(int)encap->len)))
		return give_ttl_back(ctx, family) ?: DEFER;
	ipv6 = write_headers(ctx, encap, encap->len);
	if (unlikely(!ipv6))
		return DROP_REWRITE_FAILED;
	*(word32 *)ipv6 = IPV6_VERSION_WORD | fields.flowinfo;
	ipv6->payload_len = bpf_htons(READ_ONCE(encap->len) - IPV6_HLEN + len);
	ipv6->hop_limit = fields.hop_limit;
	if (encap->next_header_at == IPV6_HLEN) {
		srh_of(ipv6)->nexthdr = ip_protocol_of(family);
	} else {
		next_header = pkt_at(ctx, ETH_HLEN + encap->next_header_at, 1);
		if (unlikely(!next_header))
			return DROP_REWRITE_FAILED;
		*next_header = ip_protocol_of(family);
	}
	return express_send(ctx, ipv6, via, counter, len);
}
