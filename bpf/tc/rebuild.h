/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Building a packet afresh in a per-CPU buffer, and putting it in an skb's place. */
#pragma once

#include "mpls/stack.h"
#include "tc/packet.h"

#define DRAFT_SIZE    16384 /* a power of two */
#define MAX_ADJUST    4095  /* what one bpf_skb_adjust_room() takes */
#define MAX_SUM_CHUNK 512   /* and one bpf_csum_diff() */

/* Twice the size, so that a masked offset and a masked length stay inside. */
struct draft {
	__u8 bytes[2 * DRAFT_SIZE];
};

PERCPU_ARRAY(drafts, struct draft, 1);

static __always_inline void *draft_at(struct draft *draft, __u64 offset)
{
	barrier_var(offset);
	return &draft->bytes[offset & (DRAFT_SIZE - 1)];
}

/* Copies between the skb and the draft. */
__subprog int draft_copy(context_t *skb, __u32 in_skb, __u32 in_draft, __u32 count, int to_skb)
{
	struct draft *draft = array_at(&drafts, 0);
	__u64 len = count;
	long error;

	if (!count)
		return OK;
	if (!draft || !is_within(&len, 1, DRAFT_SIZE))
		return DROP_REWRITE_FAILED;
	error = to_skb ? bpf_skb_store_bytes(skb, in_skb, draft_at(draft, in_draft), len,
					     BPF_F_RECOMPUTE_CSUM)
		       : bpf_skb_load_bytes(skb, in_skb, draft_at(draft, in_draft), len);
	return error ? DROP_REWRITE_FAILED : OK;
}

static __always_inline int draft_load(context_t *skb, __u32 from, __u32 to, __u32 len)
{
	return draft_copy(skb, from, to, len, false);
}

static __always_inline int draft_store(context_t *skb, __u32 from, __u32 to, __u32 len)
{
	return draft_copy(skb, to, from, len, true);
}

/* The Internet checksum of a part of the draft. It overwrites up to three bytes after the part
 * unless that is a whole number of words.
 */
__subprog __u32 draft_checksum(__u32 offset, __u32 len, __u32 sum)
{
	struct draft *draft = array_at(&drafts, 0);

	if (!draft)
		return 0;
	if (len % 4)
		*(word32 *)draft_at(draft, offset + len) = 0;
	for (__u32 done = 0; done < DRAFT_SIZE && done < len; done += MAX_SUM_CHUNK) {
		__u64 chunk = (len - done + 3) & ~3U;

		barrier_var(chunk);
		if (chunk > MAX_SUM_CHUNK)
			chunk = MAX_SUM_CHUNK;
		sum = bpf_csum_diff(NULL, 0, draft_at(draft, offset + done), chunk, sum);
	}
	return (__u16)~checksum_fold(sum);
}

/* Gives the skb `len` bytes after its Ethernet header, of no particular content.
 *
 * bpf_skb_change_tail() refuses tunnel packets, so this works at the head. Pulling past the start
 * of an offloaded checksum also makes the kernel forget it, which nothing else does.
 */
__subprog int skb_clear(context_t *skb, __u32 len, int family)
{
	/* Resizing the tail also clears the GSO state, where the kernel allows it. */
	bpf_skb_change_tail(skb, pkt_is_gso(skb) ? 1024 : skb->len + 64, 0);
	if (pkt_is_gso(skb))
		return DROP_REWRITE_FAILED;
	TRY(skb_ensure_protocol(skb, AF_INET));
	for (int i = 0; i < 8 && skb->len > ETH_HLEN + IPV4_HLEN; i++) {
		__u32 excess = skb->len - ETH_HLEN - IPV4_HLEN;

		bpf_skb_adjust_room(skb, excess < MAX_ADJUST ? -(int)excess : -MAX_ADJUST,
				    BPF_ADJ_ROOM_MAC, 0);
	}
	for (int i = 0; i < 8 && skb->len < ETH_HLEN + len; i++) {
		__u32 missing = ETH_HLEN + len - skb->len;

		bpf_skb_adjust_room(skb, missing < MAX_ADJUST ? (int)missing : MAX_ADJUST,
				    BPF_ADJ_ROOM_MAC, 0);
	}
	return skb->len == ETH_HLEN + len ? skb_ensure_protocol(skb, family) : DROP_REWRITE_FAILED;
}

/* Returns the packet that an outcome is about as a packet_at(), or 0. That is the packet under any
 * labels, the one inside the outer headers with `is_inner`, and else the frame's first.
 */
__subprog __u32 subject_of(context_t *skb, int is_inner)
{
	union header_cursor payload;
	__u8 next_header;

	if (skb_is_labelled(skb)) {
		int end = stack_end(skb, ETH_HLEN);
		enum inner_type type = labelled_type(skb, end);

		return end < 0 || type == INNER_TYPES
			       ? 0
			       : (type == INNER_IPV4 ? AF_INET : AF_INET6) << PACKET_FAMILY_SHIFT |
					 end;
	}
	if (!is_inner)
		return (skb->protocol == ethertype(AF_INET) ? AF_INET : AF_INET6)
			       << PACKET_FAMILY_SHIFT |
		       ETH_HLEN;
	if (bpf_skb_load_bytes(skb, IPV6_AT(nexthdr), &next_header, 1))
		return 0;
	payload = ipv6_payload(skb, ETH_HLEN, next_header);
	if (payload.outcome || !carries_ip(payload.type))
		return 0;
	return (payload.type == IPPROTO_IPIP ? AF_INET : AF_INET6) << PACKET_FAMILY_SHIFT |
	       payload.offset;
}
