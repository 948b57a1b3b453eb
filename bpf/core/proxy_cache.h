/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The cache of a dynamic proxy, shared by all CPUs.
 *
 * Writers take a sequence count, and only when the encapsulation changes. Packets are built from
 * a per-CPU copy that was checked against that count, so they never carry half of an update, and
 * CPUs share no cache line that is written.
 */
#pragma once

#include "core/encap.h"

#define COPY_ATTEMPTS 16

struct proxy_copy {
	__u32 sequence;
	__u32 unused;
	struct encap restore;
};

PERCPU_ARRAY(proxy_copies, struct proxy_copy, 0);
PERCPU_ARRAY(proxy_scratch, struct encap, 1);

/* The outer header's first word, less what differs between the packets of one chain: length, flow
 * label and ECT. CE counts, so that a congestion mark is not lost at the service.
 */
static __always_inline __u64 chain_first_word(__u64 word)
{
	const __u64 ecn = bpf_cpu_to_be64((__u64)ECN_MASK << 52);

	word &= bpf_cpu_to_be64(0xfff000000000ffffULL);
	return (word & ecn) == ecn ? word : word & ~ecn;
}

static __always_inline bool proxy_cache_matches(context_t *ctx, const struct proxy_cache *cache,
						const word64 *words, __u32 len)
{
	const void *end = pkt_data_end(ctx);

	if (cache->restore.len != len || cache->received[0] != chain_first_word(words[0]))
		return false;
#pragma unroll
	for (__u32 i = 1; i < ENCAP_WORDS; i++) {
		barrier_var(len); /* or clang makes it a counted loop, and will not unroll it */
		if (i >= IPV6_HLEN / 8 && (i * 8 >= len || (const void *)&words[i + 1] > end))
			break;
		if (cache->received[i] != words[i])
			return false;
	}
	return true;
}

/* What End made of the headers that the packet still has. */
struct proxy_update {
	union address dst;
	__u32 len;
	__u32 next_header_at;
	__u32 segments_left_at;
	__u8 segments_left;
	__u8 hop_limit;
};

__subprog int proxy_cache_store(context_t *ctx, __u32 index, const struct proxy_update *update)
{
	struct proxy_cache *cache = array_at(&proxy_caches, index);
	struct ipv6hdr *ipv6;
	__u32 sequence;
	__u64 at;

	if (!cache || !update)
		return DROP_INTERNAL;
	/* If another CPU is writing, its packet is as recent as this one. */
	sequence = READ_ONCE(cache->sequence) & ~1U;
	if (__sync_val_compare_and_swap(&cache->sequence, sequence, sequence + 1) != sequence)
		return OK;

	for (__u32 i = 0; i < ENCAP_WORDS && i * 8 < update->len; i++) {
		const word64 *word = pkt_at(ctx, ETH_HLEN + i * 8, 8);

		if (!word)
			break;
		cache->received[i] = i ? *word : chain_first_word(*word);
		cache->restore.words[i] = cache->received[i];
	}
	cache->restore.len = update->len;
	cache->restore.next_header_at = update->next_header_at;
	ipv6 = (struct ipv6hdr *)cache->restore.words;
	ipv6->hop_limit = update->hop_limit;
	*(union address *)&ipv6->daddr = update->dst;
	at = update->segments_left_at;
	if (at < MAX_ENCAP_LEN)
		((__u8 *)cache->restore.words)[at] = update->segments_left;

	__sync_lock_test_and_set(&cache->sequence, sequence + 2);
	return OK;
}

/* If writers never pause, the copy stays as it was: older, but whole. */
__subprog int proxy_copy_refresh(__u32 index)
{
	struct proxy_cache *cache = array_at(&proxy_caches, index);
	struct proxy_copy *copy = array_at(&proxy_copies, index);
	struct encap *scratch = array_at(&proxy_scratch, 0);

	if (!cache || !copy || !scratch)
		return DROP_INTERNAL;
	for (int attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
		/* Atomics that return a value are BPF's only memory barriers. */
		__u32 sequence = __sync_val_compare_and_swap(&cache->sequence, 0, 0);

		*scratch = cache->restore;
		if (__sync_val_compare_and_swap(&cache->sequence, 0, 0) == (sequence & ~1U)) {
			copy->restore = *scratch;
			copy->sequence = sequence;
			break;
		}
	}
	return OK;
}

static __always_inline int proxy_cache_load(__u32 index, const struct encap **restore)
{
	const struct proxy_cache *cache = array_at(&proxy_caches, index);
	const struct proxy_copy *copy = array_at(&proxy_copies, index);

	if (!cache || !copy)
		return DROP_INTERNAL;
	if (unlikely(READ_ONCE(cache->sequence) != copy->sequence))
		TRY(proxy_copy_refresh(index));
	*restore = &copy->restore;
	return likely(copy->restore.len) ? OK : DROP_CACHE_EMPTY;
}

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
