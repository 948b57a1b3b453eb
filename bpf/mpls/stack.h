/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Reading and writing label stacks: RFC 3032 2.1. Entries are handled in host order. */
#pragma once

#include "core/frame.h"

#define LABEL_LEN	4
#define LABEL_SHIFT	12
#define LABEL_CLASS	0xe00
#define LABEL_BOTTOM	0x100
#define LABEL_TTL	0xff
#define MAX_STACK_DEPTH 32

static __always_inline const struct label *label_find(__u32 entry, __u32 epoch)
{
	__u64 id = label_id(entry >> LABEL_SHIFT);

	return table_find(&labels, &label_overflow, CONSTANT(labels.order),
			  id & CONSTANT(labels.mask), id, epoch);
}

static __always_inline __u32 stack_entry(const struct encap *stack, __u32 index)
{
	return bpf_ntohl(((const word32 *)stack->words)[index % MAX_STACK_DEPTH]);
}

/* Returns the offset of the payload under the entry at `offset`, or a negated outcome. */
__subprog int stack_end(context_t *ctx, __u32 offset)
{
	for (int i = 0; i < MAX_STACK_DEPTH; i++, offset += LABEL_LEN) {
		const word32 *entry = pkt_at(ctx, offset, LABEL_LEN);

		if (!entry)
			return pkt_has(ctx, offset + LABEL_LEN) ? -DEFER : -DROP_TRUNCATED;
		if (*entry & bpf_htonl(LABEL_BOTTOM))
			return (int)(offset + LABEL_LEN);
	}
	return -DROP_HEADERS_TOO_DEEP;
}

/* A stack does not say what it carries, so the first nibble must. INNER_TYPES if it is no IP. */
static __always_inline enum inner_type labelled_type(context_t *ctx, __u32 offset)
{
	const __u8 *first = pkt_at(ctx, offset, 1);

	return !first		  ? INNER_TYPES
	       : *first >> 4 == 4 ? INNER_IPV4
	       : *first >> 4 == 6 ? INNER_IPV6
				  : INNER_TYPES;
}

/* 0 unless an IP packet of this family fills the frame from `offset` on, padding aside. The MAC of
 * a carried frame may start with 4 or 6 too: RFC 4928.
 */
static __always_inline __u32 carried_flow_hash(context_t *ctx, __u32 offset, int family)
{
	struct ip_packet ip;

	if (!frame_read_ip(ctx, family << PACKET_FAMILY_SHIFT | offset, family, &ip) ||
	    (family == AF_INET6 && offset + ip.len != pkt_len(ctx) && !pkt_is_gso(ctx)))
		return 0;
	return ip_flow_hash(&ip, family);
}

/* Hashes the flow of the IP packet at `offset`, or of the whole frame if that is 0. */
__subprog __u32 payload_hash(context_t *ctx, __u32 offset)
{
	if (!offset)
		return frame_flow_hash(ctx, 0);
	return carried_flow_hash(ctx, offset & MAX_HEADER_OFFSET, AF_INET)
		       ?: carried_flow_hash(ctx, offset & MAX_HEADER_OFFSET, AF_INET6);
}

/* Hashes the bottom label and the packet under it. The ingress is mixed in, so that successive hops
 * do not all choose alike.
 */
__subprog __u32 labelled_hash(context_t *ctx, __u32 offset)
{
	int end = stack_end(ctx, offset);
	const word32 *bottom = pkt_at(ctx, (__u32)end - LABEL_LEN, LABEL_LEN);
	__u64 seed = pkt_ifindex(ctx);

	if (end < 0 || !bottom)
		return 0;
	seed = seed << 32 | bpf_ntohl(*bottom) >> LABEL_SHIFT;
	seed = (seed ^ payload_hash(ctx, end)) * GOLDEN_RATIO_64;
	return (seed ^ seed >> 29) * GOLDEN_RATIO_64 >> 32;
}

/* Writes the entries from `first` on, with `bits` set in each. LABEL_BOTTOM goes on the last only.
 */
__subprog int stack_write(context_t *ctx, const struct encap *stack, __u32 first, __u32 offset,
			  __u32 bits)
{
	__u32 count;

	if (!stack)
		return DROP_INTERNAL;
	count = stack->len / LABEL_LEN;
	for (__u32 i = 0; i < MAX_LABELS && first + i < count; i++, offset += LABEL_LEN) {
		word32 *at = pkt_at(ctx, offset, LABEL_LEN);
		__u32 entry = stack_entry(stack, first + i) |
			      (first + i + 1 == count ? bits : bits & ~LABEL_BOTTOM);

		if (!at)
			return DROP_REWRITE_FAILED;
		TRY(pkt_store(ctx, at, offset, bpf_htonl(entry), LABEL_LEN));
	}
	return OK;
}

static __always_inline int top_set_ttl(context_t *ctx, __u32 ttl)
{
	__u8 *at = pkt_at(ctx, ETH_HLEN + LABEL_LEN - 1, 1);

	return at ? pkt_store(ctx, at, ETH_HLEN + LABEL_LEN - 1, ttl, 1) : DROP_REWRITE_FAILED;
}

/* Only IP can wait in the kernel for its neighbour, so the agent keeps these resolved. */
static __always_inline int labelled_admits(const struct next_hop *via, __u32 len, int added)
{
	TRY(next_hop_admits(via, len, added));
	return UNDER_XDP || !via->family || via->flags & NEXT_HOP_RESOLVED ? OK : DROP_NO_NEIGHBOUR;
}
