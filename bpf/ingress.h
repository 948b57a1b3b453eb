/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* A frame's way through the node, the same under both hooks. */
#pragma once

#include "behaviors/end.h"
#include "behaviors/end_ad.h"
#include "behaviors/end_dt.h"
#include "steering.h"

#define MAX_LOCAL_SEGMENTS 16
/* From endpoint(): the destination is in no locator. */
#define NO_LOCATOR OK

static __always_inline int run_behavior(context_t *ctx, struct outer *outer,
					const struct settings *node, const struct sid *sid)
{
	switch (sid->behavior) {
	case BEHAVIOR_END:
		return end(ctx, outer);
	case BEHAVIOR_END_X:
		return end_x(ctx, outer, sid);
	case BEHAVIOR_END_DT:
		return end_dt(ctx, outer, node, sid);
	case BEHAVIOR_END_AD:
		return end_ad(ctx, outer, sid);
	default:
		return DROP_INTERNAL;
	}
}

__subprog int endpoint(context_t *ctx, __u32 epoch)
{
	const struct settings *node = table_at(&settings, 0, epoch);
	struct outer outer = {.epoch = epoch};
	const struct sid *sid;
	__u64 locator;
	int outcome;

	if (!node)
		return DROP_INTERNAL;
	TRY(ip_peek_dst(ctx, AF_INET6, &outer.dst));
	locator = locator_find(node, &outer.dst);
	if (locator >= MAX_LOCATORS)
		return NO_LOCATOR;
	sid = sid_find(node, locator, &outer.dst, epoch);
	if (unlikely(!sid))
		return is_own_address(node, &outer.dst, AF_INET6, RT_TABLE_MAIN, epoch) ?
			       PASS :
			       DROP_UNKNOWN_SID;
	TRY(outer_read(ctx, &outer));
	outcome = run_behavior(ctx, &outer, node, sid);
	return count_if_done(outcome, sid->counter, outer.size);
}

static __always_inline int classify(context_t *ctx, const struct port *port, bool for_port,
				    int family, __u32 epoch)
{
	if (unlikely(port->flags & PORT_FROM_SERVICE))
		return end_ad_from_service(ctx, port->service, family, port->table, epoch);
	if (unlikely(!for_port))
		return PASS;
	if (family == AF_INET6)
		TRY(endpoint(ctx, epoch));
	return steer(ctx, family, port->table, epoch);
}

/* The packet was rewritten to a destination on this node: a further SID, or the kernel's. */
static __always_inline int continue_locally(context_t *ctx, __u32 epoch)
{
	for (int i = 0; i < MAX_LOCAL_SEGMENTS; i++) {
		const struct ethhdr *eth;
		int outcome;

		PULL_HEADER(ctx, eth, 0);
		if (eth->h_proto != bpf_htons(ETH_P_IPV6))
			return PASS;
		outcome = endpoint(ctx, epoch);
		if (outcome != AGAIN)
			return outcome == NO_LOCATOR ? PASS : outcome;
	}
	return DROP_LOCAL_LOOP;
}

static __always_inline int process(context_t *ctx, __u32 epoch)
{
	const struct port *port = port_find(pkt_ifindex(ctx), epoch);
	const struct ethhdr *eth = pkt_at(ctx, 0, sizeof(*eth));
	int outcome;

	if (unlikely(!eth || !port || !(port->flags & PORT_INGRESS)))
		return PASS;
	if (eth->h_proto == bpf_htons(ETH_P_IPV6))
		outcome = classify(ctx, port, pkt_is_for_port(ctx, eth, port), AF_INET6, epoch);
	else if (eth->h_proto == bpf_htons(ETH_P_IP))
		outcome = classify(ctx, port, pkt_is_for_port(ctx, eth, port), AF_INET, epoch);
	else
		return PASS;
	/* XDP defers whatever is local next. */
	return !UNDER_XDP && outcome == AGAIN ? continue_locally(ctx, epoch) : outcome;
}

/* Reads the generation switch, once, and counts what did not get through, once. */
static __always_inline int ingress(context_t *ctx)
{
	const struct control *shared = array_at(&control, 0);
	int outcome;

	if (!shared)
		return PASS;
	outcome = process(ctx, READ_ONCE(shared->epoch));
	if (unlikely(outcome > PASS))
		count_frame(ctx, outcome);
	return outcome;
}
