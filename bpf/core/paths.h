/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Choosing among the paths of a SID or policy, and what a path does to the route lookup. */
#pragma once

#include "core/outages.h"
#include "core/route.h"

/* The path at `index`, or the first of its backups that is not out. */
static __always_inline __u32 path_or_backup(__u32 index, __u32 epoch)
{
	for (__u32 i = 0; i < MAX_PATHS; i++) {
		const struct path *path = table_at(&paths, index, epoch);

		if (!path || !path->backup || !is_out(path->dependency))
			break;
		index = path->backup - 1;
	}
	return index;
}

__subprog __u32 path_choose(__u32 first, __u32 count, __u32 hash, __u32 epoch)
{
	for (__u32 i = 0; i < MAX_PATHS && i < count; i++) {
		const struct path *path = table_at(&paths, first + i, epoch);

		if (path && hash <= path->last_hash)
			return is_anything_out() ? path_or_backup(first + i, epoch) : first + i;
	}
	return first;
}

/* The range of a path that takes all of a policy's flows. Its backups matter only in an outage. */
static __always_inline struct range range_from(__u32 first)
{
	return (struct range){.first = first, .count = is_anything_out() ? MAX_PATHS : 1};
}

/* A range includes the backups of its paths, so a path that is alone has none. */
static __always_inline const struct path *path_pick(struct range range, __u32 hash, __u32 epoch)
{
	if (likely(range.count == 1))
		return table_at(&paths, range.first, epoch);
	if (!range.count)
		return NULL;
	return table_at(&paths, path_choose(range.first, range.count, hash, epoch), epoch);
}

/* Completes a next hop that the agent gave: by its address on an interface, or by its MAC. */
static __always_inline int next_hop_find(context_t *ctx, const struct next_hop *given, __u32 len,
					 __u32 epoch, const struct next_hop **via)
{
	*via = given;
	if (given->family)
		return gateway_find(ctx, given, TABLE_BY_RULES, len, epoch, via);
	/* Only the copy knows whether XDP may go around a VLAN device. */
	if (UNDER_XDP && unlikely(given->name))
		copy_find_named(given, epoch, DIRECTORY_PROBES, via);
	return OK;
}

/* For a path with no gateway. `query` is how the packet would be routed without it. */
static __always_inline struct route_query route_along(const struct path *path,
						      struct route_query query)
{
	if (path->via.ifindex) {
		query.ifindex = path->via.ifindex;
		query.is_adjacent = true;
	}
	if (path->table)
		query.table = path->table;
	return query;
}

/* A macro, so that the query is made only if the path has no gateway. */
#define PATH_FIND(ctx, path, query, len, epoch, found)                               \
	(likely((path)->via.family)                                                  \
		 ? gateway_find(ctx, &(path)->via, (path)->table, len, epoch, found) \
		 : route_find(ctx, route_along(path, query), len, found))
