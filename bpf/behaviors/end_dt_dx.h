/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.DX6, End.DX4, End.DT6, End.DT4 and End.DT46: RFC 8986 4.4 to 4.8. USD ends here too. */
#pragma once

#include "behaviors/end_dx_hops.h"
#include "netfilter.h"

/* What decapsulation does to the inner header. */
struct inner_change {
	__u8 hops;
	__u8 flips; /* the bits of its traffic class that change */
};

/* RFC 6040 4.2: only ECT(1) and CE, the odd values, can. */
static __always_inline bool ecn_may_change_inner(const struct ipv6hdr *ipv6)
{
	return *(const word16 *)ipv6 & bpf_htons(1 << 4);
}

/* The hops that the inner header loses, above a byte with its flips. -1 if it is to be dropped. */
__subprog int decap_change(__u32 outer_class, __u32 class, __u32 hop_limit, __u32 ttl, __u32 epoch)
{
	__u8 outer_ecn = outer_class & ECN_MASK;
	__u8 ecn = class & ECN_MASK;
	__u8 copied = 0;
	__u8 hops = 1;

	if (ecn == ECN_NOT_ECT && outer_ecn == ECN_CE)
		return -1;
	if (outer_ecn & 1 && ecn != ECN_NOT_ECT && ecn != ECN_CE)
		copied |= ECN_MASK;
	if (settings_of(epoch)->restores_dscp) /* RFC 2983 3.1 */
		copied |= ~ECN_MASK;
	if (settings_of(epoch)->propagate_hop_limit && hop_limit < ttl)
		hops += ttl - (hop_limit ?: 1);
	return hops << 8 | ((outer_class ^ class) & copied);
}

static __always_inline struct inner_change change_from(__u32 packed)
{
	return (struct inner_change){.hops = packed >> 8, .flips = packed};
}

static __always_inline int decap_read(context_t *ctx, const struct outer *outer, int family,
				      struct ip_packet *inner, struct inner_change *change)
{
	int packed;

	TRY(outer_read_inner(ctx, outer, family, inner));
	*change = (struct inner_change){.hops = 1};
	if (likely(!(ecn_may_change_inner(outer->ipv6) |
		     settings_of(outer->epoch)->propagate_hop_limit |
		     settings_of(outer->epoch)->restores_dscp)))
		return OK;
	packed = decap_change(ip_class(outer->ipv6, AF_INET6), ip_class(inner->header, family),
			      outer->ipv6->hop_limit, ip_ttl(inner->header, family), outer->epoch);
	*change = change_from(packed);
	return packed < 0 ? DROP_CONGESTION : OK;
}

/* The class that the inner packet is to have, for new outer headers to copy: RFC 6040 4.1. */
static __always_inline __u8 changed_class(const void *header, int family,
					  struct inner_change change)
{
	return ip_class(header, family) ^ change.flips;
}

/* A packet for the node itself loses no TTL, so that is checked after the route is known. */
static __always_inline int decap_admits(context_t *ctx, const struct outer *outer, int family,
					const struct ip_packet *inner, int added,
					struct inner_change *change, const struct next_hop *via)
{
	if (!UNDER_XDP && via->flags & NEXT_HOP_LOCAL)
		change->hops = 0;
	else if (unlikely(ip_ttl(inner->header, family) <= change->hops))
		return with_icmp(DROP_HOP_LIMIT, 0) | ABOUT_INNER;
	return about_inner(next_hop_admits(via, outer_inner_longest(ctx, outer, inner), added),
			   inner->header, family);
}

static __always_inline int decap_write(context_t *ctx, const struct outer *outer, int family,
				       struct ip_packet *inner, struct inner_change change)
{
	TRY(outer_remove(ctx, outer, family, inner));
	TRY(ip_lower_ttl(ctx, inner->header, ETH_HLEN, family, change.hops));
	if (likely(!change.flips))
		return OK;
	TRY(ip_flip_class(ctx, family, change.flips));
	inner->header = pkt_at(ctx, ETH_HLEN, 1);
	return inner->header ? OK : DROP_REWRITE_FAILED;
}

/* decap_write() for those that go on to push headers, where a call costs less than the verifier's
 * time. `change` is the hops, above a byte with the flips.
 */
__subprog int decap_rewrite(context_t *ctx, __u32 offset, __u32 len, int family, __u32 change)
{
	struct outer outer = {.offset = offset};
	struct ip_packet inner = {.len = len};

	return family == AF_INET ? decap_write(ctx, &outer, AF_INET, &inner, change_from(change))
				 : decap_write(ctx, &outer, AF_INET6, &inner, change_from(change));
}

/* Decapsulates into the netfilter link that netfilter_divert() has found. Linux takes the last hop
 * off the TTL.
 */
__subprog int decap_to_linux(context_t *ctx, __u32 carried, __u32 len, __u32 change)
{
	const struct route *scratch = array_at(&route_cache, ROUTE_SCRATCH);

	if (UNDER_XDP || !scratch)
		return DROP_INTERNAL;
	TRY(decap_rewrite(ctx, packet_offset(carried), len, packet_family(carried),
			  change - (1 << 8)));
	return pkt_send(ctx, NULL, &scratch->via, packet_family(carried));
}

/* OK unless the packet was sent through netfilter, or dropped on the way there. */
static __always_inline int decap_filter(context_t *ctx, const struct outer *outer, int family,
					const struct ip_packet *inner, __u32 table,
					struct inner_change change, const struct next_hop *via)
{
	__u32 carried = packet_at(family, outer->offset);
	int outcome;

	if (!HAS(NETFILTER))
		return OK;
	outcome = netfilter_divert(ctx, via, table, carried, outer->epoch);
	if (outcome != OK)
		return outcome == PASS ? OK : outcome;
	return decap_to_linux(ctx, carried, inner->len, change.hops << 8 | change.flips)
		       ?: DROP_INTERNAL;
}

static __always_inline int decap_route(context_t *ctx, const struct outer *outer, int family,
				       const struct ip_packet *inner, __u32 table,
				       struct inner_change *change, const struct next_hop **via)
{
	TRY(addresses_check(ctx, inner->header, outer->offset, family, BY_TABLE));
	TRY_FOR_INNER(route_find(ctx,
				 route_to(inner, family, table, pkt_ifindex(ctx), outer->epoch),
				 outer_inner_longest(ctx, outer, inner), via));
	TRY(decap_admits(ctx, outer, family, inner, 0, change, *via));
	return decap_filter(ctx, outer, family, inner, table, *change, *via);
}

static __always_inline int decap_to_table(context_t *ctx, const struct outer *outer, int family,
					  __u32 table)
{
	struct inner_change change;
	const struct next_hop *via;
	struct ip_packet inner;

	TRY(decap_read(ctx, outer, family, &inner, &change));
	TRY(decap_route(ctx, outer, family, &inner, table, &change, &via));
	TRY(decap_write(ctx, outer, family, &inner, change));
	return pkt_send(ctx, eth_of(inner.header), via, family);
}

/* For a path with segments, which only tc takes. */
static __always_inline int decap_and_encap(context_t *ctx, const struct outer *outer, int family,
					   struct ip_packet *inner, struct inner_change change,
					   const struct path *path)
{
	struct encap_fields fields =
		configured_fields(&path->encap, changed_class(inner->header, family, change),
				  ip_ttl(inner->header, family) - change.hops,
				  ip_flow_hash(inner, family), outer->epoch);
	const struct next_hop *via;

	TRY_FOR_INNER(decap_path_find(ctx, outer, family, path, &fields,
				      outer_inner_longest(ctx, outer, inner) + path->encap.len,
				      &via));
	TRY(decap_admits(ctx, outer, family, inner, (int)path->encap.len, &change, via));
	TRY(decap_rewrite(ctx, outer->offset, inner->len, family, change.hops << 8 | change.flips));
	return encap_rewritten(ctx, &path->encap, via, &fields, family);
}

static __always_inline int decap_to_path(context_t *ctx, const struct outer *outer, int family,
					 struct range range)
{
	struct inner_change change;
	const struct next_hop *via;
	const struct path *path;
	struct ip_packet inner;

	TRY(decap_read(ctx, outer, family, &inner, &change));
	TRY(addresses_check(ctx, inner.header, outer->offset, family, BY_CONFIG));
	path = path_pick(range, range.count > 1 ? ip_flow_hash(&inner, family) : 0, outer->epoch);
	if (!path)
		return DROP_NO_PATH;
	if (unlikely(path->encap.len))
		return UNDER_XDP ? DEFER
				 : decap_and_encap(ctx, outer, family, &inner, change, path);
	TRY_FOR_INNER(decap_path_find(ctx, outer, family, path, NULL,
				      outer_inner_longest(ctx, outer, &inner), &via));
	TRY(decap_admits(ctx, outer, family, &inner, 0, &change, via));
	if (path->via.flags & NEXT_HOP_DIVERTIBLE)
		TRY(decap_filter(ctx, outer, family, &inner, path->table, change, via));
	TRY(decap_write(ctx, outer, family, &inner, change));
	return pkt_send(ctx, eth_of(inner.header), via, family);
}

BEHAVIOR(end_dt, TO_SEGMENTS_LEFT)
{
	if (outer->type == IPPROTO_IPIP && sid->flags & SID_TAKES_IPV4)
		return decap_to_table(ctx, outer, AF_INET, sid->table4);
	if (outer->type == IPPROTO_IPV6 && sid->flags & SID_TAKES_IPV6)
		return decap_to_table(ctx, outer, AF_INET6, sid->table6);
	return outer_refuse(ctx, outer);
}

BEHAVIOR(end_dx, TO_SEGMENTS_LEFT)
{
	if (outer->type == IPPROTO_IPIP && sid->flags & SID_TAKES_IPV4)
		return decap_to_path(ctx, outer, AF_INET, sid->paths);
	if (outer->type == IPPROTO_IPV6 && sid->flags & SID_TAKES_IPV6)
		return decap_to_path(ctx, outer, AF_INET6, sid->paths);
	return outer_refuse(ctx, outer);
}
