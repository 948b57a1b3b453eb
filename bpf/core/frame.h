/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Ethernet frames as payload. */
#pragma once

#include "core/encap.h"

static __always_inline bool is_vlan_type(__be16 type)
{
	return type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD);
}

static __always_inline struct wire_size frame_size(context_t *ctx)
{
	__u32 len = pkt_len(ctx) + pkt_detached_tag_len(ctx);

	return (struct wire_size){.longest = len, .packets = 1, .bytes = len};
}

/* Finds the IP header of the frame at `start`, behind at most two tags. Returns a packet_at(), or
 * 0.
 */
static __always_inline __u32 frame_find_ip(context_t *ctx, __u32 start)
{
	__u32 offset = start + ETH_HLEN;

	for (int tags = 0; tags <= 2; tags++, offset += VLAN_HLEN) {
		const word16 *type = pkt_at(ctx, offset - 2, 2);

		if (!type)
			break;
		if (*type == ethertype(AF_INET))
			return AF_INET << PACKET_FAMILY_SHIFT | offset;
		if (*type == ethertype(AF_INET6))
			return AF_INET6 << PACKET_FAMILY_SHIFT | offset;
		if (!is_vlan_type(*type))
			break;
	}
	return 0;
}

static __always_inline bool frame_read_ip(context_t *ctx, __u32 found, int family,
					  struct ip_packet *ip)
{
	void *header = pkt_at(ctx, (__u16)found, ip_header_len(family));

	return found >> PACKET_FAMILY_SHIFT == (__u32)family && header &&
	       ip_check(ctx, header, (__u16)found, family, ip) == OK;
}

/* Hashes the IP flow in the frame at `start` if there is one, or else its MAC addresses. */
__subprog __u32 frame_flow_hash(context_t *ctx, __u32 start)
{
	__u32 found = frame_find_ip(ctx, start);
	struct ip_packet ip;
	const word32 *macs;

	if (frame_read_ip(ctx, found, AF_INET, &ip))
		return ip_flow_hash(&ip, AF_INET);
	if (frame_read_ip(ctx, found, AF_INET6, &ip))
		return ip_flow_hash(&ip, AF_INET6);
	macs = pkt_at(ctx, start, ETH_HLEN);
	if (!macs)
		return 0;
	return ((((__u64)macs[0] << 32 | macs[1]) * GOLDEN_RATIO_64 >> 32) + macs[2]) *
		       GOLDEN_RATIO_64 >>
	       32;
}

/* For `propagate`: a tag's priority as a class selector. An untagged frame has none to give. */
static __always_inline __u8 frame_class(context_t *ctx, const struct encap *encap)
{
	__u32 tag = pkt_vlan_tag(ctx);

	return tag ? (tag >> 13 & 7) << 5 : ip_class(encap_ipv6(encap), AF_INET6) & ~ECN_MASK;
}

/* Encapsulates the whole frame. The kernel cannot segment what is inside next header 143, so a GSO
 * frame is segmented first. No ICMP error is sent, since a frame has no IP source to tell.
 */
static __always_inline int frame_encap_and_send(context_t *ctx, const struct encap *encap,
						struct encap_fields fields, __u32 frame_len,
						__u32 epoch)
{
	const struct next_hop *via;

	if (pkt_is_gso(ctx))
		return SEGMENT;
	TRY(route_admits(ctx, route_to_first_segment(encap, fields.flowinfo, epoch), frame_len,
			 (int)encap->len, &via) &
	    OUTCOME_CODE);
	TRY(pkt_push_frame(ctx, encap, encap->len));
	return encap_finish(ctx, encap, fields, frame_len, IPPROTO_ETHERNET, via);
}

/* The frame that the outer headers carry. */
static __always_inline int outer_read_frame(context_t *ctx, const struct outer *outer,
					    const struct ethhdr **eth)
{
	if (unlikely(outer->offset + ETH_HLEN > outer->end))
		return DROP_TRUNCATED;
	READ_HEADER(ctx, *eth, outer->offset);
	return OK;
}

/* As the kernel does, a port takes one VLAN tag beyond its MTU. */
static __always_inline int port_admits_frame(const struct next_hop *via, __u32 len)
{
	if (unlikely(!via->ifindex))
		return DROP_NO_PATH;
	return next_hop_admits(via, len, -ETH_HLEN - VLAN_HLEN) & OUTCOME_CODE;
}

static __always_inline int outer_remove_from_frame(context_t *ctx, const struct outer *outer)
{
	pkt_trim(ctx, outer->end);
	return pkt_pop_frame(ctx, outer->offset);
}
