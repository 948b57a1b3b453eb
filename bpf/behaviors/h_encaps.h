/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* H.Encaps, H.Encaps.L2 and their .Red forms, which differ only in their prebuilt headers:
 * RFC 8986 5.
 */
#pragma once

#include "mobile/from_gtp.h"
#include "mpls/push.h"

/* 5.1, for an IP packet that loses `hops` of its TTL. `lists` are the policy's segment lists. The
 * lookup of S06 comes first, so that a packet that cannot be sent is still as it arrived.
 */
static __always_inline int h_encaps_family(context_t *ctx, struct range lists, int family,
					   __u8 hops, __u32 epoch)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	struct encap_fields fields;
	const struct path *list;
	struct ip_packet inner;
	struct wire_size size;
	__u32 hash;

	if (!header)
		return DEFER;
	TRY(encap_read_inner(ctx, header, family, hops, &inner));
	hash = ip_flow_hash(&inner, family);
	list = path_pick(lists, hash, epoch);
	if (!list)
		return DROP_NO_PATH;
	note_step(list->counter);
	/* The values for S03. */
	fields = configured_fields(&list->encap, ip_class(header, family),
				   ip_ttl(header, family) - hops, hash, epoch);
	size = pkt_wire_size(ctx, inner.len);
	/* S01 to S06. The prebuilt headers already have the addresses of S02. */
	return count_if_done(
		encap_and_send(ctx, &list->encap, fields, family, &inner, size, hops, epoch),
		list->counter, size);
}

/* `hops` is 1, or 0 for the node's own packets. Only tc sees those, so under XDP it is constant. */
__subprog int h_encaps4(context_t *ctx, __u32 first, __u32 count, __u32 hops, __u32 epoch)
{
	return h_encaps_family(ctx, (struct range){.first = first, .count = count}, AF_INET,
			       UNDER_XDP ? 1 : hops, epoch);
}

__subprog int h_encaps6(context_t *ctx, __u32 first, __u32 count, __u32 hops, __u32 epoch)
{
	return h_encaps_family(ctx, (struct range){.first = first, .count = count}, AF_INET6,
			       UNDER_XDP ? 1 : hops, epoch);
}

/* H.Encaps.L2 and its .Red form: 5.3 and 5.4, which have no numbered steps. */
__subprog int h_encaps_l2(context_t *ctx, const struct range *lists, __u32 epoch)
{
	__u32 hash = frame_flow_hash(ctx, 0);
	struct wire_size size = frame_size(ctx);
	struct encap_fields fields;
	const struct path *list;

	list = lists ? path_pick(*lists, hash, epoch) : NULL;
	if (!list)
		return DROP_NO_PATH;
	note_step(list->counter);
	fields = configured_fields(&list->encap, frame_class(ctx, &list->encap),
				   encap_ipv6(&list->encap)->hop_limit, hash, epoch);
	return count_if_done(frame_encap_and_send(ctx, &list->encap, fields, size.bytes, epoch),
			     list->counter, size);
}

static __always_inline int repair_family(context_t *ctx, const struct path *path, int family,
					 __u8 hops, __u32 epoch)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	struct encap_fields fields;
	const struct next_hop *via;
	struct ip_packet inner;
	struct wire_size size;
	int outcome;

	if (!header)
		return DEFER;
	TRY(encap_read_inner(ctx, header, family, hops, &inner));
	size = pkt_wire_size(ctx, inner.len);
	fields = configured_fields(&path->encap, ip_class(header, family),
				   ip_ttl(header, family) - hops, ip_flow_hash(&inner, family),
				   epoch);
	TRY(next_hop_find(ctx, &path->via, size.longest + path->encap.len, epoch, &via));
	TRY(or_split(next_hop_admits(via, size.longest, (int)path->encap.len), header, family));
	TRY(ip_lower_ttl(ctx, header, ETH_HLEN, family, hops));
	pkt_trim(ctx, ETH_HLEN + inner.len);
	outcome = path->encap.len ? encap_rewritten(ctx, &path->encap, via, &fields, family)
				  : pkt_send(ctx, NULL, via, family);
	return count_if_done(outcome, path->counter, size);
}

/* Sends a packet along the repair path at `index`. Repairs are rare and short-lived, so XDP leaves
 * them to tc. A path to a loop-free neighbour has no segments, and pushes nothing.
 */
__subprog int repair_send(context_t *ctx, __u32 index, int family, __u32 hops, __u32 epoch)
{
	const struct path *path = table_at(&paths, index, epoch);

	if (UNDER_XDP || !path)
		return UNDER_XDP ? DEFER : DROP_INTERNAL;
	/* GSO packets are segmented first. The kernel refuses to encapsulate those of a host's
	 * tunnel, and here that would show only after the TTL is written: see pkt_push_first().
	 */
	if (pkt_is_gso(ctx) && path->encap.len)
		return SEGMENT;
	note_step(path->counter);
	return family == AF_INET ? repair_family(ctx, path, AF_INET, hops, epoch)
				 : repair_family(ctx, path, AF_INET6, hops, epoch);
}
