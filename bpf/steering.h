/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Which policy a packet is steered into: an LPM trie, behind a per-CPU cache that also remembers
 * what is not steered. Rules with conditions hang off their prefix in a chain.
 */
#pragma once

#include "behaviors/h_encaps.h"

#define STEERING_CACHE_ORDER 12

struct steered {
	union address dst;
	__u64 scope; /* epoch << 32 | table */
	__u32 family;
	__u32 target;	    /* see STEER_BY_RULE */
	struct range lists; /* of the target, if it is a policy */
};

PERCPU_ARRAY(steering_cache, struct steered, 1 << STEERING_CACHE_ORDER);

/* What rules can ask of a packet. */
struct rule_subject {
	union address src;
	__u32 ifindex;
	__u16 source_port;
	__u16 destination_port;
	__u8 dscp;
	__u8 protocol;
	bool has_ports;
};

static __always_inline int subject_read(context_t *ctx, int family, struct rule_subject *subject)
{
	const struct ipv6hdr *ipv6;
	const struct iphdr *ipv4;
	const word16(*ports)[2];
	__u32 offset;

	if (family == AF_INET) {
		READ_HEADER(ctx, ipv4, ETH_HLEN);
		subject->src = ip_src(ipv4, AF_INET);
		subject->dscp = ipv4->tos >> 2;
		subject->protocol = ipv4->protocol;
		offset = ipv4->frag_off & IPV4_FRAGMENT_MASK ? 0 : ETH_HLEN + ipv4->ihl * 4;
	} else {
		union header_cursor payload;
		const __u8 *in_fragment;

		READ_HEADER(ctx, ipv6, ETH_HLEN);
		subject->src = ip_src(ipv6, AF_INET6);
		subject->dscp = ip_class(ipv6, AF_INET6) >> 2;
		payload = ipv6_payload(ctx, ETH_HLEN, ipv6->nexthdr);
		if (payload.outcome == DEFER)
			return DEFER;
		subject->protocol = payload.type;
		offset = payload.offset;
		if (!payload.outcome && payload.type == IPPROTO_FRAGMENT) {
			READ_HEADER(ctx, in_fragment, offset);
			subject->protocol = *in_fragment;
			offset = 0;
		}
	}
	/* No fragment has ports, not even the first, so that all take one way. */
	subject->has_ports =
		offset && has_ports(subject->protocol) && pkt_has(ctx, offset + sizeof(*ports));
	if (subject->has_ports) {
		READ_HEADER(ctx, ports, offset);
		subject->source_port = bpf_ntohs((*ports)[0]);
		subject->destination_port = bpf_ntohs((*ports)[1]);
	}
	return OK;
}

static __always_inline bool in_range(struct port_range range, __u16 port)
{
	return port >= range.low && port <= range.high;
}

__subprog int rule_matches(const struct rule *rule, const struct rule_subject *subject)
{
	return rule && subject && covers(&rule->source, &subject->src) &&
	       (!rule->ifindex || rule->ifindex == subject->ifindex) &&
	       (!(rule->conditions & RULE_DSCP) || rule->dscp == subject->dscp) &&
	       (!(rule->conditions & RULE_PROTOCOL) || rule->protocol == subject->protocol) &&
	       (!(rule->conditions & RULE_PORTS) ||
		(subject->has_ports && in_range(rule->source_ports, subject->source_port) &&
		 in_range(rule->destination_ports, subject->destination_port)));
}

/* Follows a chain of rules. Returns a policy's index, or a negated outcome. */
__subprog int rules_choose(context_t *ctx, __u32 target, int family, __u32 epoch)
{
	struct rule_subject subject = {.ifindex = pkt_ifindex(ctx)};
	int outcome = subject_read(ctx, family, &subject);

	if (outcome != OK)
		return -outcome;
	for (int i = 0; i < MAX_NESTED_RULES && target != STEER_NOTHING; i++) {
		const struct rule *rule = table_at(&rules, target & ~STEER_BY_RULE, epoch);

		if (!rule)
			return -DROP_INTERNAL;
		target = rule_matches(rule, &subject) ? rule->policy : rule->otherwise;
		if (!(target & STEER_BY_RULE))
			return (int)target;
	}
	return -PASS;
}

/* The node's own addresses are not steered, unless one is a GTP-U gateway's. */
static __always_inline bool is_spared(const struct steered *entry, const struct policy *policy)
{
	return !(policy && policy->lists.kind == RANGE_GTP4) &&
	       is_own_address(&entry->dst, entry->family, entry->scope, entry->scope >> 32);
}

/* Completes the cache entry whose key the caller has written. */
__subprog int steering_resolve(struct steered *entry)
{
	const struct policy *policy;
	struct prefix_key key;
	const __u32 *target;
	__u32 epoch;

	if (!entry)
		return DROP_INTERNAL;
	entry->target = STEER_NOTHING;
	epoch = entry->scope >> 32;
	key = host_key(&entry->dst, entry->family, entry->scope, epoch);
	target = bpf_map_lookup_elem(&steering, &key);
	if ((!target && !has_repairs(epoch)) || !ip_leaves_link(entry->dst, entry->family))
		return OK;
	policy = !target || *target & STEER_BY_RULE ? NULL : table_at(&policies, *target, epoch);
	if (!(HAS(GTP4_HEADEND) && target && *target & STEER_BY_RULE && *target != STEER_NOTHING) &&
	    is_spared(entry, policy))
		return OK;
	if (target && !(policy && policy->is_native))
		entry->target = *target;
	if (entry->target == STEER_NOTHING && has_repairs(epoch)) {
		policy = repair_find(&key);
		entry->target = policy ? 0 : STEER_NOTHING;
	}
	if (policy)
		entry->lists = policy->lists;
	return OK;
}

/* For what the steering cache has not decided. */
__subprog int repair_lookup(__u64 high, __u64 low, int family, __u32 table, __u32 epoch)
{
	struct prefix_key key = host_key(&(union address){{high, low}}, family, table, epoch);
	const struct policy *policy = repair_find(&key);

	return policy ? (int)policy->lists.first : -1;
}

static __always_inline int repair_or_pass(context_t *ctx, union address dst, int family,
					  __u32 table, __u32 hops, __u32 epoch)
{
	int path;

	if (likely(!has_repairs(epoch)))
		return PASS;
	path = repair_lookup(dst.halves[0], dst.halves[1], family, table, epoch);
	return path < 0 ? PASS : repair_send(ctx, path, family, hops, epoch);
}

static __always_inline int steer(context_t *ctx, union address dst, int family, __u32 table,
				 __u32 hops, __u32 epoch)
{
	__u64 scope = (__u64)epoch << 32 | table;
	__u64 mix = __builtin_bswap64(dst.halves[0]) + __builtin_bswap64(dst.halves[1]) + table;
	__u32 slot = mix * GOLDEN_RATIO_64 >> (64 - STEERING_CACHE_ORDER);
	const struct policy *policy;
	struct steered *entry;
	int chosen;

	if (!HAS(STEERING))
		return PASS;
	entry = array_at(&steering_cache, slot);
	if (!entry)
		return DROP_INTERNAL;
	if (unlikely(entry->dst.halves[0] != dst.halves[0] ||
		     entry->dst.halves[1] != dst.halves[1] || entry->scope != scope ||
		     entry->family != (__u32)family)) {
		entry->dst = dst;
		entry->scope = scope;
		entry->family = family;
		TRY(steering_resolve(entry));
	}
	if (entry->target == STEER_NOTHING)
		return PASS;
	if (!HAS(RULES) || likely(!(entry->target & STEER_BY_RULE)))
		return policy_send(ctx, &entry->lists, family, hops, epoch);

	chosen = rules_choose(ctx, entry->target, family, epoch);
	policy = chosen < 0 ? NULL : table_at(&policies, chosen, epoch);
	if (HAS(GTP4_HEADEND) && chosen != -DEFER && is_spared(entry, policy))
		return PASS;
	if (chosen < 0)
		return chosen == -PASS
			       ? repair_or_pass(ctx, entry->dst, family, entry->scope, hops, epoch)
			       : -chosen;
	if (!policy)
		return DROP_INTERNAL;
	return policy->is_native ? PASS : policy_send(ctx, &policy->lists, family, hops, epoch);
}
