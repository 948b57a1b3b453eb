/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Ports whose packets have no Ethernet header: tun, WireGuard and IP tunnels.
 *
 * Such a packet is given one, and is then like any other. The kernel takes it off again on the way
 * to such a device. Nothing else can, so packets that are plainly not ours never get one.
 */
#pragma once

#include "ingress.h"
#include "tc/packet.h"

static __always_inline bool is_steered(const struct port *port, const union address *dst,
				       int family, __u32 epoch)
{
	return may_need_repair(epoch) ||
	       (ip_leaves_link(*dst, family) &&
		prefix_find(TRIE_STEERING, dst, family, port->table, epoch) != STEER_NOTHING);
}

static __always_inline bool bare_ipv4_may_be_ours(context_t *skb, const struct port *port,
						  __u32 epoch)
{
	union address dst = {};

	bpf_skb_load_bytes(skb, offsetof(struct iphdr, daddr), &dst, sizeof(dst.words[0]));
	return port->flags & PORT_SERVICE_IPV4 || is_steered(port, &dst, AF_INET, epoch);
}

static __always_inline bool bare_ipv6_may_be_ours(context_t *skb, const struct port *port,
						  __u32 epoch)
{
	struct ipv6hdr ipv6 __attribute__((aligned(8))) = {};
	const union address *src = (const union address *)&ipv6.saddr;
	const union address *dst = (const union address *)&ipv6.daddr;

	bpf_skb_load_bytes(skb, 0, &ipv6, sizeof(ipv6));
	/* An error to relay, or a spent SRH. */
	if ((ipv6.nexthdr == IPPROTO_ICMPV6 || is_extension_header(ipv6.nexthdr)) &&
	    may_be_own_address(dst, epoch))
		return true;
	return port->flags & PORT_SERVICE_IPV6 ||
	       security_verdict(src, dst, port->flags, epoch) != OK ||
	       is_steered(port, dst, AF_INET6, epoch) || locator_of(dst, epoch) < MAX_LOCATORS;
}

static __always_inline bool bare_may_be_ours(context_t *skb, const struct port *port, __u32 epoch)
{
	if (skb_is_labelled(skb))
		return settings_of(epoch)->has_labels;
	if (skb->protocol != ethertype(AF_INET) && skb->protocol != ethertype(AF_INET6))
		return false;
	if (port->flags & PORT_TRANSIT || skb->mark == MARK_REWRITTEN)
		return true;
	return skb->protocol == ethertype(AF_INET) ? bare_ipv4_may_be_ours(skb, port, epoch)
						   : bare_ipv6_may_be_ours(skb, port, epoch);
}

/* OK once the packet has an Ethernet header, as that of a dry run always does. */
__subprog int frame_if_bare(context_t *skb, __u32 epoch)
{
	const struct port *port = port_find(pkt_ifindex(skb), epoch);
	__be16 type = skb->protocol;

	if (!port || !(port->flags & PORT_BARE) || is_dry_run())
		return OK;
	if (!bare_may_be_ours(skb, port, epoch)) {
		if (port->flags & PORT_NETFILTER)
			pkt_note_ingress(skb);
		return PASS;
	}
	if (!bpf_skb_change_head(skb, ETH_HLEN, 0) &&
	    !bpf_skb_store_bytes(skb, offsetof(struct ethhdr, h_proto), &type, sizeof(type), 0))
		return OK;
	count(DROP_REWRITE_FAILED, (struct wire_size){.packets = 1, .bytes = skb->len});
	return DROP_REWRITE_FAILED;
}
