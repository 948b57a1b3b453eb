/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What a behavior asks when it needs a next hop. */
#pragma once

#include "core/martians.h"
#include "core/tables.h"

struct route_query {
	union address dst;
	union address src;
	__u32 table;
	__u32 ifindex; /* where the packet came in */
	__u32 epoch;
	__be32 flowinfo;
	__be32 ports;
	__u8 protocol;
	int family;
	bool is_outer;
	bool is_adjacent; /* dst is a neighbour on ifindex */
};

static __always_inline __u32 own_ingress(__u32 epoch)
{
	return settings_of(epoch)->own_ingress;
}

static __always_inline struct route_query route_to(const struct ip_packet *ip, int family,
						   __u32 table, __u32 ifindex, __u32 epoch)
{
	return (struct route_query){
		.dst = ip_dst(ip->header, family),
		.src = ip_src(ip->header, family),
		.table = table,
		.ifindex = ifindex,
		.epoch = epoch,
		.flowinfo = ip_flowinfo(ip->header, family),
		.ports = ip->ports,
		.protocol = ip_protocol(ip->header, family),
		.family = family,
	};
}

/* An outer packet has no ports. Its flow label stands in, so that hash policies of layer 4 spread
 * it too: RFC 8986 7.
 */
static __always_inline struct route_query route_to_segment(const void *header, union address dst,
							   __be32 flowinfo, __u32 table,
							   __u32 ifindex, __u32 epoch)
{
	return (struct route_query){
		.dst = dst,
		.src = ip_src(header, AF_INET6),
		.table = table,
		.ifindex = ifindex,
		.epoch = epoch,
		.flowinfo = flowinfo,
		.ports = flowinfo & FLOW_LABEL_MASK,
		.protocol = IPPROTO_ROUTING,
		.family = AF_INET6,
		.is_outer = true,
	};
}

static __always_inline __u64 query_flow(const struct route_query *query)
{
	__be32 label = query->family == AF_INET ? 0 : query->flowinfo & FLOW_LABEL_MASK;

	return flow_word(query->ports, label, query->protocol);
}
