/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Ways around a link that has failed, and around routers that have yet to learn of a change. */
#pragma once

#include "core/tables.h"

static __always_inline bool link_has_failed(__u32 ifindex)
{
	for (int i = 0; i < MAX_FAILED_LINKS; i++)
		if (READ_ONCE(failed_links.ifindexes[i]) == ifindex)
			return true;
	return false;
}

/* False while all is well, so that repairs cost nothing until one is needed. */
static __always_inline bool may_need_repair(__u32 epoch)
{
	const struct settings *node = settings_of(epoch);

	return HAS(REPAIRS) && node->has_repairs &&
	       unlikely(node->has_unconditional_repairs || READ_ONCE(failed_links.ifindexes[0]));
}

/* The policy that is to take the place of an address's route now, or NULL. */
static __always_inline const struct policy *repair_find(const union address *address, int family,
							__u32 table, __u32 epoch)
{
	__u32 target = prefix_find(TRIE_REPAIRS, address, family, table, epoch);
	const struct policy *policy;

	if (target == STEER_NOTHING)
		return NULL;
	policy = table_at(&policies, steering_index(target), epoch);
	return policy && (!policy->protects || link_has_failed(policy->protects)) ? policy : NULL;
}
