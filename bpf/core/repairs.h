/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Ways around a link that has failed, and around routers that have yet to learn of a change. Only
 * cache misses look for them.
 */
#pragma once

#include "core/tables.h"

static __always_inline bool link_has_failed(__u32 ifindex)
{
	for (int i = 0; i < MAX_FAILED_LINKS; i++)
		if (READ_ONCE(failed_links.ifindexes[i]) == ifindex)
			return true;
	return false;
}

static __always_inline bool has_repairs(__u32 epoch)
{
	return HAS(REPAIRS) && settings_of(epoch)->has_repairs;
}

/* The policy that is to take the place of the key's route now, or NULL. The key is changed. */
static __always_inline const struct policy *repair_find(struct prefix_key *key)
{
	const struct policy *policy;
	const __u32 *index;

	if (key->table != RT_TABLE_MAIN)
		return NULL;
	key->table = REPAIRS_TABLE;
	index = bpf_map_lookup_elem(&steering, key);
	policy = index && *index != STEER_NOTHING ? table_at(&policies, *index, key->generation)
						  : NULL;
	return policy && (!policy->protects || link_has_failed(policy->protects)) ? policy : NULL;
}
