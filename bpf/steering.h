/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Which policy a destination is steered into: an LPM trie, behind a per-CPU cache that also
 * remembers what is not steered.
 */
#pragma once

#include "behaviors/h_encaps.h"

#define STEERING_CACHE_ORDER 12

struct steered {
	union address dst;
	__u64 scope; /* epoch << 32 | table */
	__u16 family;
	__u16 matched;
	struct path_group lists;
};

PERCPU_ARRAY(steering_cache, struct steered, 1 << STEERING_CACHE_ORDER);

/* Completes the cache entry whose key the caller has written. */
__subprog int steering_resolve(__u32 slot)
{
	struct steered *entry = array_at(&steering_cache, slot);
	const struct path_group *lists;
	struct prefix_key key;
	const __u32 *policy;
	__u32 epoch;

	if (!entry)
		return DROP_INTERNAL;
	entry->matched = false;
	epoch = entry->scope >> 32;
	key = host_key(&entry->dst, entry->family, entry->scope, epoch);
	policy = bpf_map_lookup_elem(&steering, &key);
	if (!policy || !ip_leaves_link(entry->dst, entry->family))
		return OK;

	lists = table_at(&policies, *policy, epoch);
	if (!lists)
		return DROP_INTERNAL;
	entry->matched = !is_own_address(&entry->dst, entry->family, key.table, epoch);
	entry->lists = *lists;
	return OK;
}

static __always_inline int steer(context_t *ctx, union address dst, int family, __u32 table,
				 __u32 epoch)
{
	__u64 scope = (__u64)epoch << 32 | table;
	__u64 mix = __builtin_bswap64(dst.halves[0]) + __builtin_bswap64(dst.halves[1]) + table;
	__u32 slot = mix * GOLDEN_RATIO_64 >> (64 - STEERING_CACHE_ORDER);
	struct steered *entry;

	entry = array_at(&steering_cache, slot);
	if (!entry)
		return DROP_INTERNAL;
	if (unlikely(entry->dst.halves[0] != dst.halves[0] ||
		     entry->dst.halves[1] != dst.halves[1] || entry->scope != scope ||
		     entry->family != family)) {
		entry->dst = dst;
		entry->scope = scope;
		entry->family = family;
		TRY(steering_resolve(slot));
	}
	if (!entry->matched)
		return PASS;
	return h_encaps(ctx, entry->lists.first, entry->lists.count, family, epoch);
}
