/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* H.Insert and End.B6.Insert, which put an SRH into the packet's own header:
 * draft-filsfils-spring-srv6-net-pgm-insertion.
 */
#pragma once

#include "behaviors/end.h"
#include "core/insert.h"

/* Finds the way of the frame's IPv6 packet along a path, and sends it there. */
static __always_inline int insert_along(context_t *ctx, const struct path *path, __u32 hops,
					enum last_segment last, __u32 epoch)
{
	const struct next_hop *via;
	const struct ipv6hdr *ipv6;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	if (ipv6->nexthdr == IPPROTO_HOPOPTS) /* RFC 8200 4.1 */
		return DROP_HOP_BY_HOP;
	/* Linux cannot segment what has gained a header that its offsets do not know of. */
	if (pkt_is_gso(ctx))
		return SEGMENT;
	TRY(route_admits(ctx,
			 route_to_segment(ipv6, ip_dst(encap_ipv6(&path->encap), AF_INET6),
					  ip_flowinfo(ipv6, AF_INET6), TABLE_BY_RULES,
					  own_ingress(epoch), epoch),
			 ip_len(ctx, ipv6, AF_INET6, ETH_HLEN), inserted_len(&path->encap), &via));
	return insert_and_send(ctx, &path->encap, via, hops, last);
}

/* Checks the frame's IPv6 packet, and returns the hash of its flow or a negated outcome. */
__subprog int insertion_hash(context_t *ctx, __u32 hops)
{
	struct ip_packet ip;
	struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	int outcome = ipv6 ? encap_read_inner(ctx, ipv6, AF_INET6, hops, &ip) : DEFER;
	__u32 hash;

	if (outcome != OK)
		return -outcome;
	hash = ip_flow_hash(&ip, AF_INET6);
	pkt_trim(ctx, ETH_HLEN + ip.len);
	return (int)(hash >> 1);
}

static __always_inline int count_inserted(int outcome, __u32 counter, __u32 len)
{
	return count_if_done(outcome, counter, (struct wire_size){.packets = 1, .bytes = len});
}

/* H.Insert, for a packet that loses `hops` of its hop limit. */
__subprog int h_insert(context_t *ctx, const struct range *lists, __u32 hops, __u32 epoch)
{
	int hash = insertion_hash(ctx, hops);
	__u32 len = pkt_len(ctx) - ETH_HLEN;
	const struct path *list;

	if (hash < 0)
		return -hash;
	list = lists ? path_pick(*lists, (__u32)hash << 1, epoch) : NULL;
	if (!list)
		return DROP_NO_PATH;
	note_step(list->counter);
	return count_inserted(insert_along(ctx, list, hops, OLD_DESTINATION, epoch), list->counter,
			      len);
}

/* S02 to S11 of End, whose next segment stays for the policy's last SID to take. */
__subprog int binding_check(context_t *ctx, __u32 epoch)
{
	struct ipv6hdr *ipv6;
	struct outer outer;
	struct step step;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(outer_read(ctx, ipv6, epoch, TO_SEGMENTS_LEFT, &outer));
	return outer.srh ? end_next_segment(ctx, &outer, &step) : outer_refuse_payload(ctx, &outer);
}

__subprog int end_b6_insert(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	const struct path *list;
	int hash, outcome;
	__u32 len;

	if (!sid)
		return DROP_INTERNAL;
	TRY(binding_check(ctx, epoch));
	hash = insertion_hash(ctx, 1);
	if (hash < 0)
		return -hash;
	list = path_pick(sid->paths, (__u32)hash << 1, epoch);
	if (!list)
		return DROP_NO_PATH;
	len = pkt_len(ctx) - ETH_HLEN;
	outcome = count_inserted(insert_along(ctx, list, 1, AS_BUILT, epoch), list->counter, len);
	return count_inserted(outcome, sid->counter, len);
}
