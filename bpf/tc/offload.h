/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Packets whose TCP or UDP checksum is still to be filled in. */
#pragma once

#include "core/frame.h"
#include "core/sum.h"

/* The offsets of the checksum fields in their headers. */
#define TCP_CHECKSUM_AT 16
#define UDP_CHECKSUM_AT 6

/* Whether the checksum at `offset` is still to be filled in. Nothing tells a program of
 * CHECKSUM_PARTIAL, but bpf_l4_csum_replace() then leaves the field alone. So this tries a change,
 * and undoes it if it took.
 */
static __always_inline bool checksum_is_offloaded(context_t *skb, __u32 offset)
{
	__u16 before = 0, after = 0;

	bpf_skb_load_bytes(skb, offset, &before, sizeof(before));
	bpf_l4_csum_replace(skb, offset, 0, 1, 0);
	bpf_skb_load_bytes(skb, offset, &after, sizeof(after));
	return before == after || bpf_skb_store_bytes(skb, offset, &before, sizeof(before), 0);
}

/* Implements pkt_hides_checksum(). An offloaded checksum of a TCP packet is that of its TCP header.
 * With any other protocol it may lie deep in a tunnel.
 */
__subprog int skb_hides_checksum(context_t *skb, __u32 offset)
{
	const struct iphdr *header = pkt_at(skb, offset, IPV4_HLEN);

	return header &&
	       ip_protocol(header, header->version == 4 ? AF_INET : AF_INET6) != IPPROTO_TCP &&
	       checksum_is_offloaded(skb, offset);
}

static __always_inline bool pkt_hides_checksum(context_t *skb, __u32 offset)
{
	return skb_hides_checksum(skb, offset);
}

/* Implements pkt_payload_sum(). An offloaded TCP or UDP checksum field holds the sum of the
 * pseudo-header, and the finished segment will add up to its complement. So that is used in place
 * of the segment's bytes.
 */
__subprog __u32 skb_payload_sum(context_t *skb, __u32 start, __u32 end, int is_frame)
{
	__u32 at = is_frame ? (__u16)frame_find_ip(skb, start) : start;
	const struct iphdr *ipv4 = at ? pkt_at(skb, at, IPV4_HLEN) : NULL;
	__u32 segment, field;
	__u16 pseudo = 0;
	__u8 protocol;

	if (!ipv4)
		return bytes_sum(skb, start, end);
	protocol = ip_protocol(ipv4, ipv4->version == 4 ? AF_INET : AF_INET6);
	segment = at + (ipv4->version == 4 ? ipv4->ihl * 4 : IPV6_HLEN);
	field = segment + (protocol == IPPROTO_TCP ? TCP_CHECKSUM_AT : UDP_CHECKSUM_AT);
	if ((protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) && field + 2 <= end &&
	    checksum_is_offloaded(skb, field)) {
		bpf_skb_load_bytes(skb, field, &pseudo, sizeof(pseudo));
		pseudo = ~pseudo;
		end = segment;
	}
	return bytes_sum(skb, start, end) + pseudo;
}

static __always_inline __u32 pkt_payload_sum(context_t *skb, __u32 start, __u32 end, bool is_frame)
{
	return skb_payload_sum(skb, start, end, is_frame);
}
