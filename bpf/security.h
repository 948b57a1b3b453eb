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

__subprog int security_check(context_t *ctx, __u32 port_flags, __u32 epoch)
{
	const struct settings *node = settings_of(epoch);
	const struct ipv6hdr *ipv6;
	union address src, dst;
	bool to_locator;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	src = ip_src(ipv6, AF_INET6);
	dst = ip_dst(ipv6, AF_INET6);
	to_locator = locator_find(node, &dst) < MAX_LOCATORS;
	if (port_flags & PORT_EXTERNAL &&
	    (to_locator || locator_find(node, &src) < MAX_LOCATORS ||
	     set_covers(&node->sid_space, &dst) || set_covers(&node->sid_space, &src)))
		return DROP_SEC_1;
	if (port_flags & PORT_CHECKS_SOURCE && to_locator &&
	    !set_covers(&node->internal_sources, &src) && !set_covers(&node->sid_space, &src) &&
	    !is_own_address(&dst, AF_INET6, RT_TABLE_MAIN, epoch))
		return DROP_SEC_2;
	return OK;
}
