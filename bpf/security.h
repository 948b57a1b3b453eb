/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The filters at the edge of an SR domain: RFC 8754 5.1. */
#pragma once

#include "core/ip.h"
#include "core/tables.h"

__subprog int set_covers(const struct prefix_set *set, const union address *address)
{
	for (__u32 i = 0; set && address && i < MAX_SECURITY_PREFIXES && i < set->count; i++)
		if (covers(&set->prefixes[i], address))
			return true;
	return false;
}

#define PORT_SECURED (PORT_EXTERNAL | PORT_CHECKS_SOURCE)

static __always_inline bool in_set(const struct prefix_set *set, const union address *address)
{
	return set->count && set_covers(set, address);
}

__subprog int security_verdict(const union address *src, const union address *dst, __u32 port_flags,
			       __u32 epoch)
{
	const struct settings *node = settings_of(epoch);
	bool to_locator;

	if (!src || !dst)
		return DROP_INTERNAL;
	to_locator = locator_of(dst, epoch) < MAX_LOCATORS;
	if (port_flags & PORT_EXTERNAL &&
	    (to_locator || locator_of(src, epoch) < MAX_LOCATORS || in_set(&node->sid_space, dst) ||
	     in_set(&node->sid_space, src)))
		return DROP_SEC_1;
	if (port_flags & PORT_CHECKS_SOURCE && to_locator &&
	    !in_set(&node->internal_sources, src) && !in_set(&node->sid_space, src) &&
	    !is_own_address(dst, AF_INET6, RT_TABLE_MAIN, epoch))
		return DROP_SEC_2;
	return OK;
}

__subprog int security_check(context_t *ctx, __u32 port_flags, __u32 epoch)
{
	const struct ipv6hdr *ipv6;
	union address src, dst;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	src = ip_src(ipv6, AF_INET6);
	dst = ip_dst(ipv6, AF_INET6);
	return security_verdict(&src, &dst, port_flags, epoch);
}
