/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Packets that are to pass through Linux's own forwarding, and so through netfilter, conntrack,
 * IPsec policy and rp_filter. Each table has a veth pair for that, its netfilter link.
 *
 * What comes in on a PORT_NETFILTER is not steered there. Routing rules of the agent's lead it into
 * the link, after any DNAT, and it is steered at the far end. What is decapsulated goes into the
 * link the other way if its ingress or its egress is such a port, and rules keep it in its table.
 */
#pragma once

#include "core/route.h"

__subprog int port_has_netfilter(__u32 ifindex, __u32 epoch)
{
	const struct port *port = port_find(ifindex, epoch);

	return port && port->flags & PORT_NETFILTER;
}

/* Linux looks into its local table first, which has the addresses of every table but the VRFs, and
 * their broadcast and anycast addresses. Only Linux knows them all.
 */
static __always_inline bool is_address_clash(context_t *ctx, __u32 offset, int family, __u32 link)
{
	const void *header = pkt_at(ctx, offset, ip_header_len(family));
	struct bpf_fib_lookup *fib = array_at(&fib_question, 0);

	if (!header || !fib || ip_is_group(ip_dst(header, family), family))
		return true;
	__builtin_memset((word64 *)fib, 0, sizeof(*fib));
	fib->family = family;
	fib->ifindex = link;
	address_store(fib->ipv6_src, ip_src(header, family));
	address_store(fib->ipv6_dst, ip_dst(header, family));
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), 0) == BPF_FIB_LKUP_RET_NOT_FWDED;
}

/* For the carried packet, a packet_at() that `table` sends to `via`. PASS if it may go there at
 * once. OK if it is to go through Linux, whose next hop is then in ROUTE_SCRATCH.
 */
__subprog int netfilter_divert(context_t *ctx, const struct next_hop *via, __u32 table,
			       __u32 carried, __u32 epoch)
{
	struct route *scratch = array_at(&route_cache, ROUTE_SCRATCH);
	__u32 link;

	if (!via || !scratch)
		return DROP_INTERNAL;
	if (via->flags & NEXT_HOP_LOCAL || (!port_has_netfilter(pkt_ifindex(ctx), epoch) &&
					    !port_has_netfilter(via->ifindex, epoch)))
		return PASS;
	if (UNDER_XDP)
		return DEFER;
	link = number_find(NUMBER_NETFILTER_LINK, table ?: RT_TABLE_MAIN, epoch);
	if (!link)
		return DROP_NO_PATH;
	if (packet_family(carried) == AF_INET
		    ? is_address_clash(ctx, packet_offset(carried), AF_INET, link)
		    : is_address_clash(ctx, packet_offset(carried), AF_INET6, link))
		return DROP_ADDRESS_CLASH;
	scratch->via = (struct next_hop){
		.macs = NETFILTER_LINK_MAC, .ifindex = link, .mtu = ~0U, .flags = NEXT_HOP_LOCAL};
	return OK;
}
