/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The flow of a packet for a service, as per-flow caches and the choice of an instance need it. */
#pragma once

#include "core/frame.h"

#define IPV6_OFFSET_MASK bpf_htons(0xfff8)

/* The first fragment has the key of its flow, and later ones that of their packet. */
struct flow {
	struct flow_key key;
	__be32 fragment_id;
	bool is_first_fragment;
};

struct ipv6_fragment {
	__u8 nexthdr;
	__u8 reserved;
	__be16 offset;
	__be32 id;
};

/* The flow of the packet at hand. It is in a map because the stack has no room for it. */
PERCPU_ARRAY(current_flow, struct flow, 1);

/* The inner type that a next-header value names, or INNER_TYPES if a proxy takes no such payload.
 */
static __always_inline enum inner_type inner_type_of(__u8 protocol)
{
	return protocol == IPPROTO_IPIP	      ? INNER_IPV4
	       : protocol == IPPROTO_IPV6     ? INNER_IPV6
	       : protocol == IPPROTO_ETHERNET ? INNER_ETHERNET
					      : INNER_TYPES;
}

static __always_inline int family_of(enum inner_type type)
{
	return type == INNER_IPV4 ? AF_INET : AF_INET6;
}

static __always_inline void flow_key_by_fragment(struct flow *flow)
{
	flow->key.ports_or_id = flow->fragment_id;
	flow->key.is_fragment = true;
}

static __always_inline void flow_note_fragment(struct flow *flow, __be32 id, bool is_first)
{
	flow->fragment_id = id;
	flow->is_first_fragment = is_first;
	if (!is_first)
		flow_key_by_fragment(flow);
}

static __always_inline void flow_note_header(struct flow *flow, const void *header, int family)
{
	flow->key.src = ip_src(header, family);
	flow->key.dst = ip_dst(header, family);
	flow->key.family = family;
	flow->key.protocol = ip_protocol(header, family);
}

static __always_inline int flow_read_ports(context_t *ctx, struct flow *flow, __u32 offset,
					   __u32 end)
{
	const word32 *ports;

	if (flow->key.is_fragment || !has_ports(flow->key.protocol) ||
	    offset + sizeof(*ports) > end || !pkt_has(ctx, end))
		return OK;
	READ_HEADER(ctx, ports, offset);
	flow->key.ports_or_id = *ports;
	return OK;
}

static __always_inline int flow_read_ipv4(context_t *ctx, struct flow *flow, __u32 offset)
{
	const struct iphdr *ipv4;

	READ_HEADER(ctx, ipv4, offset);
	flow_note_header(flow, ipv4, AF_INET);
	if (ipv4->frag_off & IPV4_FRAGMENT_MASK)
		flow_note_fragment(flow, ipv4->id, !(ipv4->frag_off & IPV4_OFFSET_MASK));
	return flow_read_ports(ctx, flow, offset + ipv4->ihl * 4,
			       offset + ip_len(ctx, ipv4, AF_INET, offset));
}

static __always_inline int flow_read_ipv6(context_t *ctx, struct flow *flow, __u32 offset)
{
	const struct ipv6_fragment *fragment;
	union header_cursor payload;
	const struct ipv6hdr *ipv6;
	__u32 end;

	READ_HEADER(ctx, ipv6, offset);
	flow_note_header(flow, ipv6, AF_INET6);
	end = offset + ip_len(ctx, ipv6, AF_INET6, offset);
	if (likely(!is_extension_header(ipv6->nexthdr)))
		return flow_read_ports(ctx, flow, offset + IPV6_HLEN, end);

	payload = ipv6_payload(ctx, offset, ipv6->nexthdr);
	if (payload.outcome) /* what is malformed is for the service to judge */
		return payload.outcome == DEFER ? DEFER : OK;
	flow->key.protocol = payload.type;
	if (payload.type != IPPROTO_FRAGMENT)
		return flow_read_ports(ctx, flow, payload.offset, end);
	READ_HEADER(ctx, fragment, payload.offset);
	flow->key.protocol = fragment->nexthdr;
	flow_note_fragment(flow, fragment->id, !(fragment->offset & IPV6_OFFSET_MASK));
	return flow_read_ports(ctx, flow, payload.offset + sizeof(*fragment), end);
}

/* The VLAN id of the frame at `start`, or 0. Under tc, the outermost frame's tag is in the skb. */
static __always_inline __u16 frame_vlan(context_t *ctx, __u32 start)
{
	const word16 *tag = pkt_at(ctx, start + 2 * ETH_ALEN, VLAN_HLEN);

	if (!start)
		return pkt_vlan_tag(ctx) & VLAN_ID_MASK;
	return tag && is_vlan_type(tag[0]) ? bpf_ntohs(tag[1]) & VLAN_ID_MASK : 0;
}

/* Makes the packet or frame at `offset` the current flow. */
__subprog int flow_read(context_t *ctx, __u32 offset, __u32 type)
{
	struct flow *flow = array_at(&current_flow, 0);
	int family = family_of(type);
	const struct ethhdr *eth;

	if (!flow)
		return DROP_INTERNAL;
	*flow = (struct flow){};
	if (type == INNER_ETHERNET) {
		__u32 found = frame_find_ip(ctx, offset);

		flow->key.vlan = frame_vlan(ctx, offset);
		family = (int)(found >> PACKET_FAMILY_SHIFT);
		if (!found || !pkt_has(ctx, (__u16)found + ip_header_len(family))) {
			READ_HEADER(ctx, eth, offset);
			mac_copy(&flow->key.src, eth->h_source);
			mac_copy(&flow->key.dst, eth->h_dest);
			return OK;
		}
		offset = (__u16)found;
	}
	return family == AF_INET ? flow_read_ipv4(ctx, flow, offset)
				 : flow_read_ipv6(ctx, flow, offset);
}

/* flow_read() for a packet that keeps its SRH. The flow is that of the inner packet. With none, it
 * is the packet's own, with the last segment as its destination.
 */
static __always_inline int flow_read_routed(context_t *ctx, const struct outer *outer)
{
	union header_cursor payload = ipv6_payload(ctx, ETH_HLEN, outer->ipv6->nexthdr);
	enum inner_type type = inner_type_of(payload.type);
	struct flow *flow = array_at(&current_flow, 0);
	const union address *last;

	if (!flow || payload.outcome)
		return payload.outcome ?: DROP_INTERNAL;
	if (type != INNER_TYPES)
		return flow_read(ctx, payload.offset, type);
	TRY(flow_read(ctx, ETH_HLEN, INNER_IPV6));
	if (outer->type == IPPROTO_ROUTING) {
		READ_HEADER(ctx, last, SRH_AT(outer, segments));
		flow->key.dst = address_load(last);
	}
	return OK;
}
