/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* A frame's way through the node, the same under both hooks. */
#pragma once

#include "behaviors/end.h"
#include "behaviors/end_ad.h"
#include "behaviors/end_dt.h"
#include "steering.h"

static __always_inline int run_behavior(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	switch (sid->behavior) {
	case BEHAVIOR_END:
		return end(ctx, sid, epoch);
	case BEHAVIOR_END_X:
		return end_x(ctx, sid, epoch);
	case BEHAVIOR_END_DT:
		return end_dt(ctx, sid, epoch);
	case BEHAVIOR_END_AD:
		return end_ad(ctx, sid, epoch);
	default:
		return DROP_INTERNAL;
	}
}

static __always_inline int endpoint(context_t *ctx, struct ipv6hdr *ipv6, __u32 locator,
				    __u32 epoch)
{
	union address dst = ip_dst(ipv6, AF_INET6);
	const struct sid *sid = sid_find(settings_of(epoch), locator, &dst, epoch);

	if (unlikely(!sid)) {
		dst = ip_dst(ipv6, AF_INET6);
		return is_own_address(&dst, AF_INET6, RT_TABLE_MAIN, epoch) ? PASS
									    : DROP_UNKNOWN_SID;
	}
	return run_behavior(ctx, sid, epoch);
}

static __always_inline int classify(context_t *ctx, const struct port *port, int family,
				    __u32 epoch, bool is_local)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	union address dst;

	if (unlikely(port->flags & PORT_FROM_SERVICE) && !is_local)
		return end_ad_from_service(ctx, port->service, family, port->table, epoch);
	if (unlikely(!header))
		return DEFER;
	if (unlikely(!pkt_is_for_port(ctx, eth_of(header), port)))
		return PASS;
	dst = ip_dst(header, family);
	if (family == AF_INET6) {
		__u64 locator = locator_find(settings_of(epoch), &dst);

		if (locator < MAX_LOCATORS)
			return endpoint(ctx, header, locator, epoch);
	}
	return is_local ? PASS : steer(ctx, dst, family, port->table, epoch);
}

/* With is_local, an earlier pass rewrote the packet to a destination on this node: a further SID,
 * or an address of the kernel's.
 */
static __always_inline int ingress(context_t *ctx, __u32 epoch, bool is_local)
{
	const struct port *port = port_find(pkt_ifindex(ctx), epoch);
	const word16 *type;

	if (unlikely(!port || !(port->flags & PORT_INGRESS)))
		return PASS;
	READ_HEADER(ctx, type, offsetof(struct ethhdr, h_proto));
	if (*type == ethertype(AF_INET6))
		return classify(ctx, port, AF_INET6, epoch, is_local);
	if (*type == ethertype(AF_INET))
		return classify(ctx, port, AF_INET, epoch, is_local);
	return PASS;
}
