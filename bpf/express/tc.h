/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* express/send.h on tc. Each store is a helper call there (see pkt_store()), so all that changes at
 * the start of a frame is put together on the stack, and stored at once.
 */
#pragma once

#include "express/send.h"
#include "tc/packet.h"

/* An IPv6 header and the fixed part of an SRH. */
#define OUTER_WORDS 6

struct frame_start {
	__u16 unused; /* so that the words are aligned */
	__u16 ethernet[ETH_HLEN / 2];
	union {
		__u64 words[OUTER_WORDS];
		struct ipv6hdr ipv6;
		struct iphdr ipv4;
	};
};

static __always_inline __u32 express_frame_len(context_t *skb)
{
	return skb->len;
}

/* Only a neighbour that is resolved, watched and not stale is sent to directly. Any other needs the
 * kernel's attention: see skb_send().
 */
static __always_inline int express_admits(const struct next_hop *via, __u32 len, int added)
{
	const __u16 fresh = NEXT_HOP_WATCHED | NEXT_HOP_RESOLVED;

	USUALLY(len <= via->mtu);
	USUALLY(!via->family || (via->flags & (fresh | NEXT_HOP_STALE)) == fresh);
	return OK;
}

/* What a ones' complement sum gains when a word changes: RFC 1624, equation 3. */
static __always_inline __u64 sum_of_change(__u64 before, __u64 after)
{
	return (__u64)(__u32)~before + (~before >> 32) + (__u32)after + (after >> 32);
}

/* Stores the Ethernet header and the `size` bytes behind it, whose sum has gained `change`.
 * BPF_F_RECOMPUTE_CSUM would add the Ethernet header to CHECKSUM_COMPLETE, which leaves that out.
 */
static __always_inline int express_send(context_t *skb, struct frame_start *start, __u32 size,
					__u64 change, int family, const struct next_hop *via,
					__u32 counter, __u32 len)
{
	const word16 *macs = (const word16 *)via->macs;

	for (int i = 0; i < ETH_ALEN; i++)
		start->ethernet[i] = macs[i];
	start->ethernet[ETH_ALEN] = ethertype(family);
	if (unlikely(bpf_skb_store_bytes(skb, 0, start->ethernet, ETH_HLEN + size, 0)))
		return DROP_REWRITE_FAILED;
	if (!__builtin_constant_p(change) || change)
		bpf_csum_update(skb, checksum_fold(change));
	count_one(counter, len);
	bpf_redirect(via->ifindex, 0);
	return SENT;
}

static __always_inline __u64 start_change(const struct frame_start *start, const word64 *before,
					  int words)
{
	__u64 change = 0;

#pragma unroll
	for (int i = 0; i < words; i++)
		change += sum_of_change(before[i], start->words[i]);
	return change;
}

static __always_inline int express_advance(context_t *skb, struct ipv6hdr *ipv6,
					   struct ipv6_sr_hdr *srh, union address next,
					   const struct next_hop *via, __u32 counter, __u32 len)
{
	const word64 *words = (const word64 *)ipv6;
	struct frame_start start;

#pragma unroll
	for (int i = 0; i < OUTER_WORDS; i++)
		start.words[i] = words[i];
	start.ipv6.hop_limit--;
	if (srh)
		srh_of(&start.ipv6)->segments_left--;
	address_store(&start.ipv6.daddr, next);
	return express_send(skb, &start, sizeof(start.words),
			    start_change(&start, words, OUTER_WORDS), AF_INET6, via, counter, len);
}

static __always_inline int express_unwrap(context_t *skb, void *inner, __u32 headers, int family,
					  __u8 hops, const struct next_hop *via, __u32 counter,
					  __u32 len)
{
	const word64 *words = inner;
	struct frame_start start;
	__u64 change = 0;

	start.words[0] = words[0];
	start.words[1] = words[1];
	if (hops && family == AF_INET) {
		/* The header's own checksum keeps its sum as it was. */
		start.ipv4.check = ipv4_check_after(&start.ipv4, hops);
		start.ipv4.ttl -= hops;
	} else if (hops) {
		start.ipv6.hop_limit -= hops;
		change = start_change(&start, words, 1);
	}
	TRY(pkt_pop(skb, headers, family));
	return express_send(skb, &start, 2 * sizeof(*words), change, family, via, counter, len);
}

static __always_inline int express_push(context_t *skb, void *header, int family,
					const struct encap *encap, struct encap_fields fields,
					const struct next_hop *via, __u32 counter, __u32 len)
{
	bool has_srh = encap->next_header_at == IPV6_HLEN;
	struct frame_start start;

	USUALLY(has_srh || encap->len == IPV6_HLEN);
#pragma unroll
	for (int i = 0; i < OUTER_WORDS; i++)
		start.words[i] = encap->words[i];
	*(word32 *)&start.ipv6 = IPV6_VERSION_WORD | fields.flowinfo;
	start.ipv6.payload_len = bpf_htons(encap->len - IPV6_HLEN + len);
	start.ipv6.hop_limit = fields.hop_limit;
	if (has_srh)
		srh_of(&start.ipv6)->nexthdr = ip_protocol_of(family);
	else
		start.ipv6.nexthdr = ip_protocol_of(family);

	TRY(ip_lower_ttl(skb, header, ETH_HLEN, family, 1));
	if (unlikely(pkt_push(skb, encap, encap->len, family)))
		return DROP_REWRITE_FAILED;
	return express_send(skb, &start, has_srh ? sizeof(start.words) : IPV6_HLEN,
			    start_change(&start, encap->words, OUTER_WORDS), AF_INET6, via, counter,
			    len);
}
