/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The per-interface cache of a proxy: one chain, shared by all CPUs.
 *
 * Writers take a sequence count, and only when the chain changes. Packets are built from a per-CPU
 * copy that was checked against that count, so they never carry half of an update, and CPUs share
 * no cache line that is written.
 */
#pragma once

#include "services/chain.h"

#define COPY_ATTEMPTS 16

/* A CPU's own copy of a chain's headers. */
struct chain_copy {
	__u64 version;	  /* the cache's sequence count, or in chain_copies the chain's hash */
	__u64 first_leaf; /* see first_leaf() */
	struct encap restore;
};

PERCPU_ARRAY(proxy_copies, struct chain_copy, 0);

__subprog int cache_store(context_t *ctx, struct proxy_cache *cache,
			  const struct chain_update *update)
{
	__u32 sequence;

	if (!cache)
		return DROP_INTERNAL;
	if (is_dry_run())
		return OK;
	/* If another CPU is writing, its packet is as recent as this one. */
	sequence = READ_ONCE(cache->sequence) & ~1U;
	if (__sync_val_compare_and_swap(&cache->sequence, sequence, sequence + 1) != sequence)
		return OK;
	chain_fill(ctx, &cache->chain, update);
	__sync_lock_test_and_set(&cache->sequence, sequence + 2);
	return OK;
}

/* BPF's only memory barriers are the atomics that return a value, and on arm64 only if they write.
 * A compare-and-swap that fails orders nothing there.
 */
static __always_inline __u32 sequence_read_ordered(struct proxy_cache *cache)
{
	return __sync_fetch_and_add(&cache->sequence, 0);
}

/* If writers never pause, the copy stays as it was: older, but whole. */
__subprog int cache_copy_refresh(__u32 index)
{
	struct proxy_cache *cache = array_at(&proxy_caches, index);
	struct chain_copy *copy = array_at(&proxy_copies, index);
	struct chain *scratch = array_at(&chain_scratch, 0);

	if (!cache || !copy || !scratch)
		return DROP_INTERNAL;
	for (int attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
		__u32 sequence = sequence_read_ordered(cache);

		scratch->restore = cache->chain.restore;
		if (sequence_read_ordered(cache) == (sequence & ~1U)) {
			copy->restore = scratch->restore;
			copy->version = sequence;
			copy->first_leaf = 0;
			break;
		}
	}
	return OK;
}

/* This CPU's copy, unless it is empty or out of date. */
static __always_inline struct chain_copy *cache_current(__u32 index)
{
	const struct proxy_cache *cache = array_at(&proxy_caches, index);
	struct chain_copy *copy = array_at(&proxy_copies, index);

	if (unlikely(!cache || !copy || READ_ONCE(cache->sequence) != copy->version ||
		     !copy->restore.len))
		return NULL;
	return copy;
}

static __always_inline int cache_recall(__u32 index, const struct encap **restore)
{
	const struct proxy_cache *cache = array_at(&proxy_caches, index);
	const struct chain_copy *copy = array_at(&proxy_copies, index);

	if (!cache || !copy)
		return DROP_INTERNAL;
	if (unlikely(READ_ONCE(cache->sequence) != copy->version))
		TRY(cache_copy_refresh(index));
	*restore = &copy->restore;
	return likely(copy->restore.len) ? OK : DROP_CACHE_EMPTY;
}
