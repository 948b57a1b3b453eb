/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.DX6, End.DX4, End.DT6, End.DT4 and End.DT46: RFC 8986 4.4 to 4.8. USD (4.16.3) ends here too.
 *
 * Each section has steps for the SRH and steps for the upper-layer header. Of the first,
 * outer_read() does S05 and outer_refuse() does S02 to S04. The steps named below are of the
 * second. The next hop is found before the outer headers are removed (S02), so that a packet that
 * cannot be sent is still as it arrived.
 */
#pragma once

#include "behaviors/end_dx_hops.h"
#include "netfilter.h"

/* What decapsulation does to the inner header. */
struct inner_change {
	__u8 hops;  /* how much its TTL falls */
	__u8 flips; /* the bits of its traffic class that change */
};

/* An inner_change as one number, to pass to and from subprogs. change_from() unpacks it. */
#define CHANGE_HOPS_SHIFT	   8
#define PACKED_CHANGE(hops, flips) ((hops) << CHANGE_HOPS_SHIFT | (flips))

/* RFC 6040 4.2: only an outer ECT(1) or CE can change the inner ECN field. Both have the low bit
 * set, which is bit 4 of the header's first 16.
 */
static __always_inline bool ecn_may_change_inner(const struct ipv6hdr *ipv6)
{
	return *(const word16 *)ipv6 & bpf_htons(1 << 4);
}

/* Works out an inner_change from the classes and TTLs of both headers. Returns it as a
 * PACKED_CHANGE(), or -1 if RFC 6040 4.2 has the packet dropped.
 */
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
	return PACKED_CHANGE(hops, (outer_class ^ class) & copied);
}

static __always_inline struct inner_change change_from(__u32 packed)
{
	return (struct inner_change){.hops = packed >> CHANGE_HOPS_SHIFT, .flips = packed};
}

/* Checks the inner packet, and works out how its TTL and traffic class are to change. */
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

/* Checks the inner packet's TTL, and its size with `added` bytes of new headers. A packet for the
 * node itself loses no TTL, so this must wait until the route is known.
 */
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

/* S02: removes the outer headers, and applies `change` to the inner one. */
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

/* decap_write() as a subprog, for callers that go on to push headers: inlined there, it would cost
 * the verifier too much. `change` is a PACKED_CHANGE().
 */
__subprog int decap_rewrite(context_t *ctx, __u32 offset, __u32 len, int family, __u32 change)
{
	struct outer outer = {.offset = offset};
	struct ip_packet inner = {.len = len};

	return family == AF_INET ? decap_write(ctx, &outer, AF_INET, &inner, change_from(change))
				 : decap_write(ctx, &outer, AF_INET6, &inner, change_from(change));
}

/* Decapsulates into the netfilter link that netfilter_divert() has found. `carried` is a
 * packet_at(), and `change` a PACKED_CHANGE(). The TTL falls by one less, since Linux forwards the
 * packet and lowers it too.
 */
__subprog int decap_to_linux(context_t *ctx, __u32 carried, __u32 len, __u32 change)
{
	const struct route *scratch = array_at(&route_cache, ROUTE_SCRATCH);

	if (UNDER_XDP || !scratch)
		return DROP_INTERNAL;
	TRY(decap_rewrite(ctx, packet_offset(carried), len, packet_family(carried),
			  change - PACKED_CHANGE(1, 0)));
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
	return decap_to_linux(ctx, carried, inner->len, PACKED_CHANGE(change.hops, change.flips))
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

	/* Steps are those of 4.6 and 4.7. For IPv6, 4.8 has the same as S06 to S08. */
	TRY(decap_read(ctx, outer, family, &inner, &change));
	/* S03, and the lookup of S04. */
	TRY(decap_route(ctx, outer, family, &inner, table, &change, &via));
	TRY(decap_write(ctx, outer, family, &inner, change));	 /* S02 */
	return pkt_send(ctx, eth_of(inner.header), via, family); /* S04 */
}

/* End.DX along a path that has segments of its own. XDP leaves these to tc. */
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
	TRY(decap_rewrite(ctx, outer->offset, inner->len, family,
			  PACKED_CHANGE(change.hops, change.flips)));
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
	/* The note on S03: the flow's hash chooses among several adjacencies. */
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
	TRY(decap_write(ctx, outer, family, &inner, change));	 /* S02 */
	return pkt_send(ctx, eth_of(inner.header), via, family); /* S03 */
}

/* End.DT6, End.DT4 and End.DT46: 4.6 to 4.8. */
BEHAVIOR(end_dt, TO_SEGMENTS_LEFT)
{
	if (outer->type == IPPROTO_IPIP && sid->flags & SID_TAKES_IPV4) /* S01 */
		return decap_to_table(ctx, outer, AF_INET, sid->table4);
	/* S01, or S05 of 4.8. */
	if (outer->type == IPPROTO_IPV6 && sid->flags & SID_TAKES_IPV6)
		return decap_to_table(ctx, outer, AF_INET6, sid->table6);
	return outer_refuse(ctx, outer); /* segments are left, or 4.1.1 */
}

/* End.DX6 and End.DX4: 4.4 and 4.5. */
BEHAVIOR(end_dx, TO_SEGMENTS_LEFT)
{
	if (outer->type == IPPROTO_IPIP && sid->flags & SID_TAKES_IPV4) /* 4.5, S01 */
		return decap_to_path(ctx, outer, AF_INET, sid->paths);
	if (outer->type == IPPROTO_IPV6 && sid->flags & SID_TAKES_IPV6) /* 4.4, S01 */
		return decap_to_path(ctx, outer, AF_INET6, sid->paths);
	return outer_refuse(ctx, outer); /* segments are left, or S05 */
}
