/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* A Packet Too Big from inside the core, passed on to the sender of the inner packet: RFC 2473 8.
 *
 * Anyone in the domain can send one. So it must quote what a steering rule would make of the inner
 * packet now, down to the flow label. That also tells which table the sender is in.
 */
#pragma once

#include "ingress.h"
#include "tc/icmp.h"
#include "tc/own.h"

#define QUOTE_AT (ETH_HLEN + IPV6_HLEN + ICMP_HLEN)
/* With the inner packet's ports. */
#define MAX_QUOTED_HEADERS (MAX_ENCAP_LEN + 64)
#define ADDRESS_GROUPS	   8

/* Ports that no error of the core's comes in on. */
#define PORT_BESIDE_CORE                                                                          \
	(PORT_EXTERNAL | PORT_NOT_ROUTED | PORT_CIRCUIT | PORT_SERVICE_FRAMES | PORT_KERNEL_END | \
	 PORT_DATAPLANE_END)

/* The search for the one table whose rule made the quoted packet. */
struct relay {
	union address source;
	union address last_segment;
	union address inner_destination;
	__u32 inner; /* packet_at() */
	__u32 epoch;
	__u32 matches;
	__u32 table;
	__u32 added; /* to the inner packet, by the rule's list */
};

PERCPU_ARRAY(relay_search, struct relay, 1);

static __always_inline __u16 address_group(const union address *address, __u32 index)
{
	return index < ADDRESS_GROUPS ? ((const word16 *)address)[index % ADDRESS_GROUPS] : 0;
}

/* Whether `seen` is `container` with `shift` 16-bit groups taken out, anywhere behind the first. */
__subprog int is_shifted(const union address *seen, const union address *container, __u32 shift)
{
	__u32 skipped = 0;

	for (__u32 i = 0; seen && container && i < ADDRESS_GROUPS; i++) {
		if (i && address_group(seen, i) != address_group(container, i))
			skipped = shift;
		if (address_group(seen, i) != address_group(container, i + skipped))
			return false;
	}
	return true;
}

/* The last segment may be a container that has lost CSIDs on its way: RFC 9800 4.1.1. */
__subprog int list_was_quoted(const struct relay *relay, const struct path *list)
{
	const struct ipv6hdr *ipv6;
	const void *last;

	if (!relay || !list)
		return false;
	ipv6 = encap_ipv6(&list->encap);
	if (!address_equal(ip_src(ipv6, AF_INET6), relay->source))
		return false;
	last = list->encap.len > IPV6_HLEN ? (const void *)(ipv6 + 1) + sizeof(struct ipv6_sr_hdr)
					   : (const void *)&ipv6->daddr;
	for (__u32 shift = 0; shift < ADDRESS_GROUPS - 1; shift++)
		if (is_shifted(&relay->last_segment, last, shift))
			return true;
	return false;
}

/* Returns the segment lists of the rule that would take the inner packet in this table. */
static __always_inline struct range quoted_lists(context_t *skb, const struct relay *relay,
						 __u32 table)
{
	int target = (int)prefix_find(TRIE_STEERING, &relay->inner_destination,
				      packet_family(relay->inner), table, relay->epoch);
	const struct policy *policy;

	if (HAS(RULES) && (target & STEER_KIND) == STEER_BY_RULE)
		target = rules_choose(skb, target, relay->inner, ANY_INGRESS, relay->epoch);
	if (target <= 0)
		return (struct range){};
	if ((target & STEER_KIND) == STEER_BY_PATH)
		return range_from(steering_index(target));
	policy = table_at(&policies, steering_index(target), relay->epoch);
	return policy && policy->lists.kind == RANGE_PLAIN ? policy->lists : (struct range){};
}

__subprog int relay_try_table(context_t *skb, __u32 position, __u32 flow_hash)
{
	struct relay *relay = array_at(&relay_search, 0);
	const struct path *list;
	__u32 table;

	if (!relay)
		return 0;
	table = number_find(NUMBER_STEERED_TABLE, position, relay->epoch);
	list = path_pick(quoted_lists(skb, relay, table), flow_hash, relay->epoch);
	if (list && list_was_quoted(relay, list)) {
		relay->matches++;
		relay->table = table;
		relay->added = list->encap.len;
	}
	return 0;
}

struct relay_loop {
	context_t *skb;
	__u32 flow_hash;
};

static long relay_step(__u32 position, const struct relay_loop *loop)
{
	relay_try_table(loop->skb, position, loop->flow_hash);
	return 0;
}

/* The flow's hash, if the quoted outer header has its label. Else 0. */
static __always_inline __u32 relay_read_inner(context_t *skb, struct relay *relay, int family)
{
	const struct ipv6hdr *quoted = pkt_at(skb, QUOTE_AT, IPV6_HLEN);
	struct ip_packet inner;
	__u32 hash;

	if (!quoted || !frame_read_ip(skb, relay->inner, family, &inner) ||
	    (family == AF_INET && !(((struct iphdr *)inner.header)->frag_off & IPV4_DONT_FRAGMENT)))
		return 0;
	relay->inner_destination = ip_dst(inner.header, family);
	hash = ip_flow_hash(&inner, family);
	return (ip_flowinfo(quoted, AF_INET6) & FLOW_LABEL_MASK) == flowinfo_of(0, hash) ? hash : 0;
}

/* Fills in what the quote says. Returns as relay_read_inner(). */
__subprog __u32 relay_read_quote(context_t *skb, struct relay *relay)
{
	const struct ipv6hdr *quoted = pkt_at(
		skb, QUOTE_AT, IPV6_HLEN + sizeof(struct ipv6_sr_hdr) + sizeof(union address));
	__u32 offset = QUOTE_AT + IPV6_HLEN;
	__u8 type;

	if (!relay || !quoted)
		return 0;
	relay->source = ip_src(quoted, AF_INET6);
	relay->last_segment = ip_dst(quoted, AF_INET6);
	type = quoted->nexthdr;
	if (type == IPPROTO_ROUTING) {
		const struct ipv6_sr_hdr *srh = (const struct ipv6_sr_hdr *)(quoted + 1);

		relay->last_segment = address_load(srh->segments);
		type = srh->nexthdr;
		offset += extension_len(srh);
	}
	if (!carries_ip(type))
		return 0;
	relay->inner = packet_at(type == IPPROTO_IPIP ? AF_INET : AF_INET6, offset);
	return type == IPPROTO_IPIP ? relay_read_inner(skb, relay, AF_INET)
				    : relay_read_inner(skb, relay, AF_INET6);
}

/* The MTU of a whole Packet Too Big that is for the source of what it quotes, and makes sense.
 * Else 0.
 */
__subprog __u32 reported_mtu(context_t *skb)
{
	const struct ipv6hdr *ipv6 = pkt_at(skb, ETH_HLEN, 2 * IPV6_HLEN + ICMP_HLEN);
	const struct icmp_header *icmp;
	const struct ipv6hdr *quoted;
	__u32 len, mtu;

	if (!ipv6)
		return 0;
	icmp = (const struct icmp_header *)(ipv6 + 1);
	quoted = (const struct ipv6hdr *)(icmp + 1);
	len = bpf_ntohs(ipv6->payload_len);
	mtu = bpf_ntohl(icmp->info);
	if (ETH_HLEN + IPV6_HLEN + len != skb->len || mtu < IPV6_MIN_MTU ||
	    mtu >= IPV6_HLEN + bpf_ntohs(quoted->payload_len) || mtu > 0xffff ||
	    !address_equal(ip_src(quoted, AF_INET6), ip_dst(ipv6, AF_INET6)))
		return 0;
	return checksum_fold(bytes_sum(skb, IPV6_AT(saddr), skb->len) + bpf_htons(len) +
			     bpf_htons(IPPROTO_ICMPV6)) == 0xffff
		       ? mtu
		       : 0;
}

static __always_inline bool is_error_from_core(context_t *skb, __u32 epoch)
{
	const struct port *port = port_find(pkt_ifindex(skb), epoch);
	__u8 type = 0;

	bpf_skb_load_bytes(skb, ETH_HLEN + IPV6_HLEN, &type, sizeof(type));
	return type == ICMPV6_TOO_BIG && skb->pkt_type == PACKET_HOST && !skb->vlan_present &&
	       port && port->flags & PORT_INGRESS && !(port->flags & PORT_BESIDE_CORE);
}

/* Linux takes no IPv4 packet from one of its own addresses, so then the error has none of those. */
static __always_inline const struct presence *relay_sender(context_t *skb,
							   const struct relay *relay)
{
	union address src = {};

	bpf_skb_load_bytes(skb, packet_offset(relay->inner) + offsetof(struct iphdr, saddr), &src,
			   sizeof(src.words[0]));
	if (packet_family(relay->inner) == AF_INET &&
	    is_own_address(&src, AF_INET, relay->table, relay->epoch))
		return NULL;
	return presence_find(PRESENCE_IN_TABLE | relay->table, relay->epoch);
}

/* Replaces the error with one for the inner sender, and returns RELAY. OK if it is not ours. */
__subprog int relay_too_big(context_t *skb, __u32 epoch)
{
	struct relay *relay = array_at(&relay_search, 0);
	struct relay_loop loop = {.skb = skb};
	int outcome;
	__u32 mtu;

	if (!relay || !is_error_from_core(skb, epoch) ||
	    !rate_would_allow(&settings_of(epoch)->icmp_errors, &icmp_full_at))
		return OK;
	bpf_skb_pull_data(skb, skb->len < QUOTE_AT + MAX_QUOTED_HEADERS
				       ? skb->len
				       : QUOTE_AT + MAX_QUOTED_HEADERS);
	*relay = (struct relay){.epoch = epoch};
	mtu = reported_mtu(skb);
	loop.flow_hash = mtu ? relay_read_quote(skb, relay) : 0;
	if (!loop.flow_hash)
		return OK;
	bpf_loop(settings_of(epoch)->steered_tables, relay_step, &loop, 0);
	/* If two tables would send the same, one's packet must not be shown to the other. */
	if (relay->matches != 1)
		return OK;

	pkt_note_tables(skb, relay->table, relay->table);
	outcome = icmp_build_error(skb, with_icmp(DROP_TOO_BIG, mtu - relay->added), relay->inner,
				   relay_sender(skb, relay), epoch);
	if (outcome == PASS)
		return OK;
	return outcome ?: RELAY;
}
