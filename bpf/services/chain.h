/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The outer headers that a proxy takes from a packet, to put back on what its service returns. */
#pragma once

#include "behaviors/csid.h"
#include "mpls/stack.h"

/* How End would change the outer headers of the packet at hand. A proxy applies this to the copy
 * that it caches, and not to the packet. Offsets are from the start of the IPv6 header.
 */
struct chain_update {
	union address dst;    /* the next segment */
	__u16 len;	      /* of the headers, or labels, to cache */
	__u16 next_header_at; /* the byte that names the payload, or LABEL_STACK */
	/* If next_header_at is LABEL_STACK, the packet is SR-MPLS, and `labels_at` and `ttl` are in
	 * use. Otherwise `segments_left_at` and `segments_left` are.
	 */
	union {
		__u16 segments_left_at; /* MAX_ENCAP_LEN if Segments Left stays */
		__u16 labels_at;	/* from the start of the frame */
	};
	union {
		__u8 segments_left;
		__u8 ttl; /* for the first cached label */
	};
};

PERCPU_ARRAY(chain_scratch, struct chain, 1);

/* `outer` stands at the SRH, and `after` at the first header that is not to be kept. */
static __always_inline struct chain_update
chain_update_of(const struct outer *outer, const struct step *step, union header_cursor after)
{
	return (struct chain_update){
		.dst = step->dst,
		.len = after.offset - ETH_HLEN,
		.next_header_at = after.named_at - ETH_HLEN,
		.segments_left_at =
			step->moves_srh ? SRH_AT(outer, segments_left) - ETH_HLEN : MAX_ENCAP_LEN,
		.segments_left = step->segments_left,
	};
}

/* The outer header's first word, less what differs between the packets of one chain: length, flow
 * label and ECT. CE counts, so that a congestion mark is not lost at the service.
 */
static __always_inline __u64 chain_first_word(__u64 word)
{
	const __u64 ecn = bpf_cpu_to_be64((__u64)ECN_MASK << 52);

	word &= bpf_cpu_to_be64(0xfff000000000ffffULL);
	return (word & ecn) == ecn ? word : word & ~ecn;
}

/* Whether two first words differ only in their hop limit, and by less than the margin. */
static __always_inline bool within_margin(__u64 a, __u64 b, __u64 margin)
{
	a = bpf_be64_to_cpu(a);
	b = bpf_be64_to_cpu(b);
	return (a ^ b) <= 0xff && (a > b ? a - b : b - a) < margin;
}

/* Whether the `len` bytes of headers at `ipv6` are those that the chain was learned from. The
 * draft's 6.2.2 allows the flow label, and a small change of the hop limit, to be ignored.
 */
static __always_inline bool chain_matches(context_t *ctx, const struct chain *chain,
					  const struct service *service, const void *ipv6,
					  __u32 len)
{
	const void *end = pkt_data_end(ctx);
	const word64 *words = ipv6;
	__u64 first = chain_first_word(words[0]);
	__u64 cached_len, last;

	if (chain->restore.len != len ||
	    (unlikely(chain->received[0] != first) &&
	     !within_margin(chain->received[0], first, service->hop_limit_margin)))
		return false;
	/* Read the length again. Otherwise the verifier ties what it learns of it in the loop to
	 * the caller's `len`, and follows the caller once for each value.
	 */
	cached_len = READ_ONCE(chain->restore.len);
	/* Compare two words at a time. The first four are always there, in the IPv6 header. */
#pragma unroll
	for (__u32 i = 0; i < ENCAP_WORDS; i += 2) {
		/* Without this, clang makes it a counted loop, and will not unroll it. */
		barrier_var(cached_len);
		if (i >= 4 &&
		    (cached_len < (i + 2) * 8 || unlikely((const void *)&words[i + 2] > end)))
			break;
		if (unlikely((i && chain->received[i] != words[i]) ||
			     chain->received[i + 1] != words[i + 1]))
			return false;
	}
	/* An odd number of words leaves the last one to compare. */
	if (likely(!(cached_len & 8)))
		return true;
	last = cached_len - 8;
	return is_within(&last, 0, MAX_ENCAP_LEN - 8) && ipv6 + last + 8 <= end &&
	       *(const word64 *)(ipv6 + last) ==
		       *(const word64 *)((const void *)chain->received + last);
}

/* chain_matches() as a subprog, for callers that the verifier reaches in many states. */
__subprog int headers_match(context_t *ctx, const struct chain *chain,
			    const struct service *service, __u32 len)
{
	const struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, sizeof(*ipv6));

	return chain && service && ipv6 && chain_matches(ctx, chain, service, ipv6, len);
}

/* Returns a label stack entry as it is cached: with no bottom bit, and in the first entry with the
 * TTL that the packet goes on with.
 */
static __always_inline __u32 cached_label(const word32 *received, __u32 index,
					  const struct chain_update *update)
{
	__u32 entry = bpf_ntohl(*received) & ~LABEL_BOTTOM;

	return index ? entry : (entry & ~LABEL_TTL) | update->ttl;
}

__subprog int labels_match(context_t *ctx, const struct chain *chain, const struct service *service,
			   const struct chain_update *update)
{
	if (!chain || !service || !update || chain->restore.len != update->len)
		return false;
	for (__u32 i = 0; i < MAX_LABELS && i * LABEL_LEN < update->len; i++) {
		const word32 *received = pkt_at(ctx, update->labels_at + i * LABEL_LEN, LABEL_LEN);
		__u64 entry = received ? cached_label(received, i, update) : 0;
		__u64 cached = stack_entry(&chain->restore, i);

		if (entry != cached &&
		    (i || !within_margin(bpf_cpu_to_be64(entry), bpf_cpu_to_be64(cached),
					 service->hop_limit_margin)))
			return false;
	}
	return true;
}

static __always_inline int labels_fill(context_t *ctx, struct encap *stack,
				       const struct chain_update *update)
{
	for (__u32 i = 0; i < MAX_LABELS; i++) {
		const word32 *received = pkt_at(ctx, update->labels_at + i * LABEL_LEN, LABEL_LEN);

		((word32 *)stack->words)[i] = received && i * LABEL_LEN < update->len
						      ? bpf_htonl(cached_label(received, i, update))
						      : 0;
	}
	stack->len = update->len;
	stack->next_header_at = LABEL_STACK;
	return OK;
}

/* Copies the packet's outer headers or labels into a chain, and applies `update` to the copy. The
 * caller has made sure that the headers can be read.
 */
__subprog int chain_fill(context_t *ctx, struct chain *chain, const struct chain_update *update)
{
	struct ipv6hdr *ipv6;
	__u64 at;

	if (!chain || !update)
		return DROP_INTERNAL;
	if (update->next_header_at == LABEL_STACK)
		return labels_fill(ctx, &chain->restore, update);
	for (__u32 i = 0; i < ENCAP_WORDS && i * 8 < update->len; i++) {
		const word64 *word = pkt_at(ctx, ETH_HLEN + i * 8, 8);

		if (!word)
			break;
		chain->received[i] = i ? *word : chain_first_word(*word);
		chain->restore.words[i] = chain->received[i];
	}
	chain->restore.len = update->len;
	chain->restore.next_header_at = update->next_header_at;
	ipv6 = (struct ipv6hdr *)chain->restore.words;
	ipv6->hop_limit--;			  /* the draft's 6.1.2, S12 */
	address_store(&ipv6->daddr, update->dst); /* S14 */
	at = update->segments_left_at;
	if (is_within(&at, IPV6_HLEN, MAX_ENCAP_LEN - 1)) /* S13 */
		((__u8 *)chain->restore.words)[at] = update->segments_left;
	return OK;
}

/* The class, flow label and hop limit for cached headers that go back on a returning packet. */
static __always_inline struct encap_fields restored_fields(const struct encap *encap,
							   __u8 inner_class, __u32 flow_hash)
{
	__u8 class = ip_class(encap_ipv6(encap), AF_INET6);
	__u8 ecn = inner_class & ECN_MASK;

	/* A cached CE goes only on packets whose receiver understands it. */
	return (struct encap_fields){
		.flowinfo = flowinfo_of(ecn ? class | ecn : class & ~ECN_MASK, flow_hash),
		.hop_limit = encap_ipv6(encap)->hop_limit,
	};
}
