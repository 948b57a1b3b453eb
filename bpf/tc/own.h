/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Packets that the node itself sends, and those that the program sent to itself. */
#pragma once

#include "circuits.h"
#include "netfilter.h"
#include "steering.h"
#include "tc/offload.h"

enum own_packet {
	OWN_PLAIN,
	OWN_RELAYED, /* an error about a packet that netfilter may have translated */
};

/* Sends the packet as it is, by a table's route. */
__subprog int route_own(context_t *skb, int family, __u32 table, __u32 kind, __u32 epoch)
{
	const struct route *scratch = array_at(&route_cache, ROUTE_SCRATCH);
	void *header;
	const struct next_hop *via;
	struct route_query query;
	struct ip_packet ip;
	int outcome;

	if (family == AF_INET) {
		header = pkt_at(skb, ETH_HLEN, IPV4_HLEN);
		TRY(header ? ip_check(skb, header, ETH_HLEN, AF_INET, &ip) : DEFER);
		query = route_to(&ip, AF_INET, table, own_ingress(epoch), epoch);
	} else {
		header = pkt_at(skb, ETH_HLEN, IPV6_HLEN);
		TRY(header ? ip_check(skb, header, ETH_HLEN, AF_INET6, &ip) : DEFER);
		query = route_to(&ip, AF_INET6, table, own_ingress(epoch), epoch);
	}
	outcome = route_admits(skb, query, pkt_wire_size(skb, ip.len).longest, 0, &via);
	if (outcome != OK)
		return family == AF_INET ? or_split(outcome, header, AF_INET) : outcome;
	if (HAS(NETFILTER) && kind == OWN_RELAYED && scratch &&
	    netfilter_divert(skb, via, table, packet_at(family, ETH_HLEN), epoch) == OK)
		via = &scratch->via;
	return pkt_send(skb, NULL, via, family);
}

/* Steers by one table's rules, or else routes in another. */
static __always_inline int send_own(context_t *skb, __u32 steering_table, __u32 table, __u32 epoch)
{
	int family = skb->protocol == ethertype(AF_INET) ? AF_INET : AF_INET6;
	const struct ipv6hdr *ipv6;
	const struct iphdr *ipv4;
	union address dst;
	int outcome = PASS;

	if (family == AF_INET) {
		READ_HEADER(skb, ipv4, ETH_HLEN);
		dst = ip_dst(ipv4, AF_INET);
	} else {
		READ_HEADER(skb, ipv6, ETH_HLEN);
		dst = ip_dst(ipv6, AF_INET6);
	}
	if (!ip_leaves_link(dst, family))
		return CONSUMED; /* the kernel's chatter on the veth pair */
	if (HAS(STEERING))
		outcome =
			steer(skb, prefix_find(TRIE_STEERING, &dst, family, steering_table, epoch),
			      family, steering_table, 0, epoch);
	return outcome == PASS ? route_own(skb, family, table, OWN_PLAIN, epoch) : outcome;
}

/* The end of the veth pair that this leaves by has neither segmentation nor checksum offload. */
static __always_inline int send_for_segmenting(context_t *skb, bool is_rewritten, __u32 epoch)
{
	__u32 dataplane_end = settings_of(epoch)->dataplane_end;

	if (!dataplane_end || skb->ifindex & ~MARK_IFINDEX)
		return DROP_TOO_BIG;
	skb->mark = (is_rewritten ? MARK_SEGMENTED_REWRITTEN : MARK_SEGMENTED) |
		    (pkt_is_gso(skb) ? 0 : MARK_TO_FINISH) | skb->ifindex;
	note_egress(dataplane_end, NULL);
	bpf_redirect(dataplane_end, 0);
	return SENT;
}

static __always_inline int kernel_end_input(context_t *skb, __u32 epoch)
{
	__u32 mark = skb->mark;
	const struct circuit *to;

	if ((mark & MARK_KIND) == MARK_SEGMENTED ||
	    (mark & MARK_KIND) == MARK_SEGMENTED_REWRITTEN) {
		/* Someone has turned the offload on, and it would go round for ever. */
		if (mark & MARK_TO_FINISH && checksum_is_offloaded(skb, ETH_HLEN))
			return DROP_REWRITE_FAILED;
		skb->mark = (mark & MARK_KIND) == MARK_SEGMENTED ? 0 : MARK_REWRITTEN;
		note_egress(mark & MARK_IFINDEX, NULL);
		bpf_redirect(mark & MARK_IFINDEX, BPF_F_INGRESS);
		return SENT;
	}
	if (!HAS(CIRCUITS) || (mark & MARK_KIND) != MARK_FLOODED)
		return PASS;
	skb->mark = 0;
	to = array_at(&circuits, mark & ~MARK_KIND);
	return to ? circuit_output(skb, to, (epoch & ~1U) | (mark & 1)) : DROP_INTERNAL;
}
