/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Packets for the node itself whose SRH is spent.
 *
 * Linux drops every SRH unless seg6_enabled is set, and with that it would also decapsulate into
 * the main table. So the SRH is removed, as USP does: RFC 8986 4.16.2.
 */
#pragma once

#include "ingress.h"
#include "tc/packet.h"

static __always_inline bool may_have_spent_srh(const struct ipv6hdr *ipv6, __u32 epoch)
{
	union address dst = ip_dst(ipv6, AF_INET6);

	return is_extension_header(ipv6->nexthdr) && may_be_own_address(&dst, epoch);
}

/* A tunnel's is left for seg6_enabled to decide on, and AH covers the SRH. */
static __always_inline bool is_spent(const struct ipv6_sr_hdr *srh)
{
	return srh->type == ROUTING_TYPE_SRH && !srh->segments_left && !carries_ip(srh->nexthdr) &&
	       srh->nexthdr != IPPROTO_AH;
}

/* For a packet that is about to be passed on. Returns PASS, DEFER or a drop. */
__subprog int remove_spent_srh(context_t *skb, __u32 epoch)
{
	struct ipv6hdr *ipv6 = pkt_at(skb, ETH_HLEN, IPV6_HLEN);
	const struct port *port;
	struct outer outer;
	union address dst;
	int outcome;

	if (!ipv6 || likely(!may_have_spent_srh(ipv6, epoch)) || skb->pkt_type != PACKET_HOST ||
	    skb->vlan_present || settings_of(epoch)->only_follows)
		return PASS;
	dst = ip_dst(ipv6, AF_INET6);
	port = port_find(pkt_ifindex(skb), epoch);
	if (!port || !(port->flags & PORT_INGRESS) ||
	    port->flags & (PORT_NOT_ROUTED | PORT_EXTERNAL) ||
	    !is_own_address(&dst, AF_INET6, port->table, epoch))
		return PASS;
	outcome = outer_read(skb, ipv6, epoch, TO_ANY_ROUTING, &outer);
	if (outcome != OK || !outer.srh || !is_spent(outer.srh))
		return outcome == DEFER ? DEFER : PASS;
	TRY(outer_check_cut(skb, &outer));
	return outer_cut(skb, outer_cursor(&outer)) ?: PASS;
}
