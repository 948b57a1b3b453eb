/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Steering rules with conditions, which hang off their prefix in a chain. */
#pragma once

#include "core/extensions.h"
#include "core/ip.h"
#include "core/tables.h"

#define ANY_INGRESS 0

/* What rules can ask of a packet. */
struct rule_subject {
	union address src;
	__u32 ifindex; /* ANY_INGRESS matches every rule's */
	__u32 also_named;
	__u32 nearest; /* the target of the first MATCH_BUT_TRANSLATED rule */
	__u16 source_port;
	__u16 destination_port;
	__u8 dscp;
	__u8 protocol;
	bool has_ports;
	bool is_unreadable; /* its protocol lies behind headers that cannot be walked */
	bool is_after_netfilter;
};

enum match {
	MATCH_NO,
	MATCH_YES,
	MATCH_UNKNOWN,	      /* the rule asks for a protocol that cannot be read */
	MATCH_BUT_TRANSLATED, /* it may have matched before Linux changed or fragmented it */
};

static __always_inline int subject_read(context_t *ctx, int family, __u32 start,
					struct rule_subject *subject)
{
	const struct ipv6hdr *ipv6;
	const struct iphdr *ipv4;
	const word16(*ports)[2];
	__u32 offset;

	if (family == AF_INET) {
		READ_HEADER(ctx, ipv4, start);
		subject->src = ip_src(ipv4, AF_INET);
		subject->dscp = ipv4->tos >> 2;
		subject->protocol = ipv4->protocol;
		offset = ipv4->frag_off & IPV4_FRAGMENT_MASK ? 0 : start + ipv4->ihl * 4;
	} else {
		union header_cursor payload;
		const __u8 *in_fragment;

		READ_HEADER(ctx, ipv6, start);
		subject->src = ip_src(ipv6, AF_INET6);
		subject->dscp = ip_class(ipv6, AF_INET6) >> 2;
		payload = ipv6_payload(ctx, start, ipv6->nexthdr);
		if (payload.outcome == DEFER)
			return DEFER;
		subject->is_unreadable = payload.outcome;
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

static __always_inline bool ingress_matches(const struct rule *rule,
					    const struct rule_subject *subject)
{
	return !rule->ifindex || rule->ifindex == subject->ifindex ||
	       rule->ifindex == subject->also_named || subject->ifindex == ANY_INGRESS;
}

/* Behind a netfilter link, the port that counts is the one before it. */
__subprog int subject_name_ingress(context_t *ctx, __u32 ifindex, __u32 epoch,
				   struct rule_subject *subject)
{
	const struct port *port = port_find(ifindex, epoch);

	if (!subject)
		return DROP_INTERNAL;
	subject->is_after_netfilter = port && port->flags & PORT_AFTER_NETFILTER;
	if (HAS(NETFILTER) && subject->is_after_netfilter)
		port = port_find(number_find(NUMBER_NETFILTER_PORT, pkt_noted_ingress(ctx), epoch)
					 ?: ifindex,
				 epoch);
	subject->ifindex = port ? port->id : ifindex;
	subject->also_named = port ? port->also_named : 0;
	return OK;
}

__subprog int rule_matches(const struct rule *rule, const struct rule_subject *subject)
{
	bool asks_ports, has_source;

	if (!rule || !subject || !ingress_matches(rule, subject) ||
	    (rule->conditions & RULE_DSCP && rule->dscp != subject->dscp))
		return MATCH_NO;
	has_source = covers(&rule->source, &subject->src);
	asks_ports = rule->conditions & RULE_PORTS;
	if (rule->conditions & RULE_PROTOCOL && subject->is_unreadable)
		return has_source ? MATCH_UNKNOWN : MATCH_NO;
	if ((rule->conditions & RULE_PROTOCOL && rule->protocol != subject->protocol) ||
	    (asks_ports && subject->has_ports &&
	     !in_range(rule->destination_ports, subject->destination_port)))
		return MATCH_NO;
	if (has_source && (!asks_ports || (subject->has_ports &&
					   in_range(rule->source_ports, subject->source_port))))
		return MATCH_YES;
	return subject->is_after_netfilter ? MATCH_BUT_TRANSLATED : MATCH_NO;
}

/* Tries one rule, and returns the next target or a negated outcome. A packet behind a netfilter
 * link matched some rule before Linux translated it. So the first rule that may have been the one
 * is kept, in case none matches now.
 */
__subprog int rule_step(__u32 target, struct rule_subject *subject, __u32 epoch)
{
	const struct rule *rule = table_at(&rules, steering_index(target), epoch);
	enum match match = rule_matches(rule, subject);

	if (!rule || !subject)
		return -DROP_INTERNAL;
	if (match == MATCH_UNKNOWN)
		return -DROP_HEADERS_TOO_DEEP;
	if (match == MATCH_YES)
		return (int)rule->target;
	if (match == MATCH_BUT_TRANSLATED && subject->nearest == STEER_NOTHING)
		subject->nearest = rule->target;
	return (int)(rule->otherwise ?: subject->nearest);
}

/* Follows a chain of rules. Returns the target for a packet_at(), or a negated outcome. */
__subprog int rules_choose(context_t *ctx, __u32 target, __u32 packet, __u32 ingress, __u32 epoch)
{
	struct rule_subject subject = {};
	int outcome = subject_read(ctx, packet_family(packet), packet_offset(packet), &subject);

	if (outcome != OK)
		return -outcome;
	subject_name_ingress(ctx, ingress, epoch, &subject);
	for (int i = 0; i < MAX_NESTED_RULES; i++) {
		int next = rule_step(target, &subject, epoch);

		if (next < 0 || (next & STEER_KIND) != STEER_BY_RULE)
			return next;
		target = next;
	}
	return STEER_NOTHING;
}
