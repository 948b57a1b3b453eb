/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Decapsulation and a headend in one, as on a hub: RFC 8986 4.6 to 4.8, and then 5.1.
 *
 * All is decided while the packet has its old outer headers. So it can still go up to tc, be
 * fragmented or be reported as it came, and is never seen bare on a port of the core.
 */
#pragma once

#include "behaviors/end_dt_dx.h"
#include "mpls/push.h"
#include "rules.h"

/* An IP packet that still has its outer headers. One word, to pass to subprogs. */
union carried {
	struct {
		__u32 table;	   /* that it is decapsulated into */
		__u16 offset : 12; /* 0: there is none */
		__u16 is_ipv4 : 1;
		__u16 has_no_route : 1;
		struct inner_change change;
	};
	__u64 packed;
};

static __always_inline __u64 carried_at(__u32 offset, int family, __u32 table,
					struct inner_change change)
{
	union carried carried = {.packed = 0};

	carried.table = table ?: RT_TABLE_MAIN;
	carried.offset = offset;
	carried.is_ipv4 = family == AF_INET;
	carried.change = change;
	return carried.packed;
}

/* Whether the table may have a rule with `after-decapsulation`, which wins over its routes. */
static __always_inline bool may_steer_before_routing(__u32 table, __u32 epoch)
{
	return HAS(AFTER_DECAPSULATION) &&
	       unlikely(settings_of(epoch)->hub_tables >> ((table ?: RT_TABLE_MAIN) % 64) & 1);
}

/* The steering target of the carried packet's destination. What is for this node has none. */
static __always_inline int hub_target(context_t *ctx, union carried carried, int family,
				      __u32 epoch)
{
	const void *header = pkt_at(ctx, carried.offset, ip_header_len(family));
	union address dst;

	if (!header)
		return STEER_NOTHING;
	dst = ip_dst(header, family);
	if (!ip_is_routable(dst, family) || !ip_is_routable(ip_src(header, family), family) ||
	    (family == AF_INET6 && carried.table == RT_TABLE_MAIN &&
	     locator_of(&dst, epoch) < MAX_LOCATORS) ||
	    is_own_address(&dst, family, carried.table, epoch))
		return STEER_NOTHING;
	return (int)prefix_find(TRIE_STEERING, &dst, family, carried.table, epoch);
}

/* Sets *lists and returns OK if a steering rule takes the packet, and returns PASS if none does. A
 * rule with `after-decapsulation` always may, and any other only if the table has no route.
 * `packed` is a union carried.
 */
__subprog int hub_choose(context_t *ctx, __u64 packed, struct range *lists, __u32 epoch)
{
	union carried carried = {.packed = packed};
	const struct policy *policy = NULL;
	int target;

	if (!carried.offset || !lists)
		return PASS;
	target = carried.is_ipv4 ? hub_target(ctx, carried, AF_INET, epoch)
				 : hub_target(ctx, carried, AF_INET6, epoch);
	if (HAS(RULES) && (target & STEER_KIND) == STEER_BY_RULE)
		target = rules_choose(
			ctx, target,
			packet_at(carried.is_ipv4 ? AF_INET : AF_INET6, carried.offset),
			pkt_ifindex(ctx), epoch);
	if (target <= 0)
		return -target ?: PASS;
	*lists = range_from(steering_index(target));
	if ((target & STEER_KIND) == STEER_BY_POLICY) {
		policy = table_at(&policies, steering_index(target), epoch);
		if (!policy || policy->lists.kind > RANGE_LABELS) /* it has no form for a hub */
			return PASS;
		*lists = policy->lists;
	}
	return carried.has_no_route || (policy && policy->after_decapsulation) ? OK : PASS;
}

static __always_inline int hub_read(context_t *ctx, union carried carried, int family, __u32 epoch,
				    struct outer *outer, struct ip_packet *inner)
{
	*outer = (struct outer){.offset = carried.offset, .end = pkt_len(ctx), .epoch = epoch};
	outer->size = pkt_wire_size(ctx, outer->end - ETH_HLEN);
	TRY(outer_read_inner(ctx, outer, family, inner));
	if (ip_ttl(inner->header, family) <= carried.change.hops)
		return with_icmp(DROP_HOP_LIMIT, 0) | ABOUT_INNER;
	return OK;
}

/* Under XDP, the new headers may need more room than the old ones leave. */
static __always_inline int hub_reserve(context_t *ctx, const struct outer *outer, __u32 added)
{
	__u32 removed = outer->offset - ETH_HLEN;

	return added > removed ? pkt_reserve(ctx, added - removed) : OK;
}

static __always_inline int hub_encapsulate_family(context_t *ctx, union carried carried,
						  const struct path *list, int family, __u32 hash,
						  __u32 epoch)
{
	struct encap_fields fields;
	const struct next_hop *via;
	struct ip_packet inner;
	struct outer outer;

	TRY(hub_read(ctx, carried, family, epoch, &outer, &inner));
	fields =
		configured_fields(&list->encap, changed_class(inner.header, family, carried.change),
				  ip_ttl(inner.header, family) - carried.change.hops, hash, epoch);
	TRY(about_inner(
		route_admits(ctx, route_to_first_segment(&list->encap, fields.flowinfo, epoch),
			     outer_inner_longest(ctx, &outer, &inner), (int)list->encap.len, &via),
		inner.header, family));
	/* decap_rewrite() does End.DT's S02 and H.Encaps's S05, and encap_rewritten() the rest. */
	TRY(hub_reserve(ctx, &outer, list->encap.len));
	TRY(decap_rewrite(ctx, outer.offset, inner.len, family,
			  PACKED_CHANGE(carried.change.hops, carried.change.flips)));
	return encap_rewritten(ctx, &list->encap, via, &fields, family);
}

__subprog int hub_encapsulate(context_t *ctx, __u64 packed, const struct path *list, __u32 hash,
			      __u32 epoch)
{
	union carried carried = {.packed = packed};

	if (!list)
		return DROP_INTERNAL;
	return carried.is_ipv4 ? hub_encapsulate_family(ctx, carried, list, AF_INET, hash, epoch)
			       : hub_encapsulate_family(ctx, carried, list, AF_INET6, hash, epoch);
}

static __always_inline int hub_label_family(context_t *ctx, union carried carried,
					    const struct path *list, int family, __u32 epoch)
{
	struct imposition found;
	struct ip_packet inner;
	struct outer outer;
	__u32 ttl;

	TRY(hub_read(ctx, carried, family, epoch, &outer, &inner));
	TRY(about_inner(
		imposition_find(ctx, &list->encap, NULL, carried.offset, inner.len, epoch, &found),
		inner.header, family));
	/* With no next hop, another pass switches the top label and lowers its TTL, so add one. */
	ttl = ip_ttl(inner.header, family) - carried.change.hops + !found.via;
	TRY(hub_reserve(ctx, &outer, found.len));
	TRY(decap_rewrite(ctx, outer.offset, inner.len, family,
			  PACKED_CHANGE(carried.change.hops, carried.change.flips)));
	return imposition_push(ctx, &list->encap, &found, family, ttl, epoch);
}

__subprog int hub_label(context_t *ctx, __u64 packed, const struct path *list, __u32 epoch)
{
	union carried carried = {.packed = packed};

	if (!list)
		return DROP_INTERNAL;
	if (pkt_is_gso(ctx))
		return SEGMENT;
	return carried.is_ipv4 ? hub_label_family(ctx, carried, list, AF_INET, epoch)
			       : hub_label_family(ctx, carried, list, AF_INET6, epoch);
}

/* Sends a carried packet on if a rule takes it, and else returns OK. `counter` is that of the SID
 * or label that it came to.
 */
__subprog int hub_steer(context_t *ctx, __u64 packed, __u32 counter, __u32 epoch)
{
	union carried carried = {.packed = packed};
	struct range lists = {};
	const struct path *list;
	struct wire_size size;
	int outcome = hub_choose(ctx, packed, &lists, epoch);
	__u32 hash;

	if (outcome != OK)
		return outcome == PASS ? OK : outcome;
	size = pkt_wire_size(ctx, pkt_len(ctx) - ETH_HLEN);
	hash = payload_hash(ctx, carried.offset);
	list = path_pick(lists, hash, epoch);
	if (!list)
		return DROP_NO_PATH;
	note_step(list->counter);
	outcome = HAS(LABELS) && lists.kind == RANGE_LABELS
			  ? hub_label(ctx, packed, list, epoch)
			  : hub_encapsulate(ctx, packed, list, hash, epoch);
	count_if_done(outcome, counter, size);
	/* The segment list counts the packet without its old outer headers. */
	size.bytes -= size.packets * (carried.offset - ETH_HLEN);
	return count_if_done(outcome, list->counter, size);
}

static __always_inline int hub_steer_unrouted(context_t *ctx, __u64 packed, __u32 counter,
					      __u32 epoch)
{
	union carried carried = {.packed = packed};

	carried.has_no_route = true;
	return hub_steer(ctx, carried.packed, counter, epoch);
}

static __always_inline __u64 sid_carries_family(context_t *ctx, const struct outer *outer,
						int family, __u32 table)
{
	struct inner_change change;
	struct ip_packet inner;

	if (decap_read(ctx, outer, family, &inner, &change) != OK)
		return 0;
	return carried_at(outer->offset, family, table, change);
}

/* Returns the packet that End.DT would decapsulate, as a union carried. Returns 0 for one that
 * End.DT would refuse, so that End.DT itself reports it.
 */
__subprog __u64 sid_carries(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	struct outer outer;

	if (!sid || !ipv6 || outer_read(ctx, ipv6, epoch, TO_SEGMENTS_LEFT, &outer) != OK)
		return 0;
	if (outer.type == IPPROTO_IPIP && sid->flags & SID_TAKES_IPV4)
		return sid_carries_family(ctx, &outer, AF_INET, sid->table4);
	if (outer.type == IPPROTO_IPV6 && sid->flags & SID_TAKES_IPV6)
		return sid_carries_family(ctx, &outer, AF_INET6, sid->table6);
	return 0;
}

/* End.DT, with the steering rules of its table tried before and after the table's routes. */
static __always_inline int end_dt_or_steer(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	int outcome;

	if (may_steer_before_routing(sid->table4, epoch) ||
	    may_steer_before_routing(sid->table6, epoch))
		TRY(hub_steer(ctx, sid_carries(ctx, sid, epoch), sid->counter, epoch));
	outcome = end_dt(ctx, sid, epoch);
	if (likely(!lacks_route(outcome)) || !HAS(STEERING))
		return outcome;
	return hub_steer_unrouted(ctx, sid_carries(ctx, sid, epoch), sid->counter, epoch)
		       ?: outcome;
}
