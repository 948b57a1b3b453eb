/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Which policy a packet from a port is steered into, or which repair it takes. */
#pragma once

#include "behaviors/h_encaps.h"
#include "behaviors/insertion.h"
#include "rules.h"

/* Whether a packet is for the node itself, and so not to be steered. The trie normally has holes
 * for own addresses. With H.M.GTP4.D it does not, since the gateway's address may be one.
 */
static __always_inline bool is_spared(const union address *dst, int family, __u32 table,
				      __u32 epoch)
{
	return HAS(GTP4_HEADEND) && family == AF_INET && is_own_address(dst, family, table, epoch);
}

/* Linux drops an IPv4 packet from a port that has one of its own addresses as the source. */
static __always_inline bool has_own_ipv4_source(const void *header, int family, __u32 table,
						__u32 epoch)
{
	union address src = ip_src(header, family);

	return family == AF_INET && is_own_address(&src, family, table, epoch);
}

/* The path that repairs an address's route now, or -1. */
__subprog int repair_lookup(__u64 high, __u64 low, int family, __u32 table, __u32 epoch)
{
	union address dst = {{high, low}};
	const struct policy *policy = repair_find(&dst, family, table, epoch);

	return policy && ip_leaves_link(dst, family) && !is_own_address(&dst, family, table, epoch)
		       ? (int)policy->lists.first
		       : -1;
}

static __always_inline int repair_or_pass(context_t *ctx, union address dst, int family,
					  __u32 table, __u32 hops, __u32 epoch)
{
	int path;

	if (likely(!may_need_repair(epoch)))
		return PASS;
	path = repair_lookup(dst.halves[0], dst.halves[1], family, table, epoch);
	return path < 0 ? PASS : repair_send(ctx, path, family, hops, epoch);
}

/* Sends the frame's packet where its `target` says: the leaf of its destination in `table`. */
static __always_inline int steer(context_t *ctx, __u32 target, int family, __u32 table, __u32 hops,
				 __u32 epoch)
{
	struct range lists = range_from(steering_index(target));
	const struct policy *policy = NULL;
	const void *header;
	union address dst;

	if (HAS(RULES) && unlikely((target & STEER_KIND) == STEER_BY_RULE)) {
		int chosen = rules_choose(ctx, target, packet_at(family, ETH_HLEN),
					  pkt_ifindex(ctx), epoch);

		if (chosen < 0)
			return -chosen;
		target = chosen;
		lists.first = steering_index(target);
	}
	header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	if (unlikely(!header))
		return DEFER;
	dst = ip_dst(header, family);
	if (target == STEER_NOTHING || unlikely(!ip_leaves_link(dst, family)))
		return repair_or_pass(ctx, dst, family, table, hops, epoch);

	if ((target & STEER_KIND) == STEER_BY_POLICY) {
		policy = table_at(&policies, steering_index(target), epoch);
		if (!policy)
			return DROP_INTERNAL;
		if (HAS(GTP4_HEADEND) && policy->lists.kind == RANGE_GTP4)
			return family == AF_INET && hops ? h_gtp4_d(ctx, &policy->lists, epoch)
							 : PASS;
		lists = policy->lists;
	}
	if (unlikely(is_spared(&dst, family, table, epoch)))
		return PASS;
	if (hops && unlikely(has_own_ipv4_source(header, family, table, epoch)))
		return DROP_MARTIAN;
	if (HAS(LABELS) && policy && lists.kind == RANGE_LABELS)
		return labels_steer(ctx, &policy->lists, FAMILY_AND_HOPS(family, hops), epoch);
	if (HAS(INSERTION) && policy && lists.kind == RANGE_INSERTED)
		return h_insert(ctx, &policy->lists, hops, epoch);
	if (HAS(STEERED_FRAMES) && policy && lists.kind == RANGE_FRAMES)
		return h_encaps_l2(ctx, &policy->lists, epoch);
	return family == AF_INET ? h_encaps4(ctx, lists.first, lists.count, hops, epoch)
				 : h_encaps6(ctx, lists.first, lists.count, hops, epoch);
}

/* What a quick walk returns if it reaches no leaf. No leaf has this value. */
#define TOO_DEEP TRIE_WIDTH

static __always_inline __u32 port_steering(const struct port *port, const void *header, int family,
					   __u32 epoch)
{
	__u32 target = trie_find(prefixes_of(epoch), port->steering[FAMILY_PLACE(family)],
				 ip_dst(header, family), TRIE_QUICK_STEPS, TOO_DEEP);
	union address dst;

	if (likely(target != TOO_DEEP))
		return target;
	barrier(); /* or the address is kept in registers for this */
	dst = ip_dst(header, family);
	return prefix_find(TRIE_STEERING, &dst, family, port->table, epoch);
}
