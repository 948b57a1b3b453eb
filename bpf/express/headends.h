/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The usual packets of H.Encaps, and those that End.AS and End.AD get back. The first 8 bytes
 * behind the IP header can be read.
 */
#pragma once

#include "express/endpoints.h"
#include "steering.h"

/* Returns the trie leaf that routes the outer destination. That is the same for all packets of a
 * path or chain, so *kept remembers it, as leaf << 32 | the version that it holds for.
 */
static __always_inline __u32 first_leaf(const struct encap *encap, __u64 *kept, __u32 epoch)
{
	/* The copy's version and the epoch only grow, so their sum changes when either does. */
	__u32 version = READ_ONCE(copy_head()->version) + epoch;
	__u64 known = READ_ONCE(*kept);
	__u32 leaf;

	if (likely((__u32)known == version))
		return known >> 32;
	leaf = quick_leaf(route_to_first_segment(encap, 0, epoch));
	*(volatile __u64 *)kept = (__u64)leaf << 32 | version;
	return leaf;
}

/* Whether the IP packet is whole, has no options, and may be forwarded. Padding may follow it. */
static __always_inline bool is_usual_to_wrap(context_t *ctx, void *header, __u32 frame_len,
					     int family)
{
	__u32 len = ip_len(ctx, header, family, 0);

	return len >= ip_header_len(family) + sizeof(__be32) && ETH_HLEN + len <= frame_len &&
	       ip_is_plain(header, family, ~0U) && ip_ttl(header, family) > 1 &&
	       ip_has_ordinary_addresses(header, family);
}

static __always_inline __u32 plain_flow_hash(void *header, int family)
{
	struct ip_packet ip = plain_packet(header, family);

	return ip_flow_hash(&ip, family);
}

/* RFC 8986 5.1, S01 to S06, with the lookup first. `leaf` is the first_leaf() of `encap`. */
static __always_inline int express_wrap(context_t *ctx, void *header, __u32 frame_len,
					const struct encap *encap, struct encap_fields fields,
					__u32 leaf, int family, __u32 counter, __u32 epoch)
{
	__u32 len = ip_len(ctx, header, family, 0);
	const struct next_hop *via;
	__u32 cell;

	cell = QUICK_CELL_OF(leaf, route_to_first_segment(encap, fields.flowinfo, epoch));
	USUALLY(cell && !may_need_repair(epoch));
	via = next_hop_at(cell);
	TRY(express_admits(via, len + encap->len, (int)encap->len));

	if (unlikely(ETH_HLEN + len != frame_len)) {
		pkt_trim(ctx, ETH_HLEN + len);
		header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
		USUALLY(header);
	}
	return express_push(ctx, header, family, encap, fields, via, counter, len);
}

/* Encapsulates along the config's path at `index`, for H.Encaps and End.AS. The packet counts on
 * *counter, or on the path's own counter if that is NULL.
 */
static __always_inline int express_along(context_t *ctx, void *header, __u32 frame_len, __u32 index,
					 const __u32 *counter, int family, __u32 epoch)
{
	const struct path *path = table_at(&paths, index, epoch);
	__u64 *kept = array_at(&path_leaves, index);
	struct encap_fields fields;
	__u32 leaf;

	USUALLY(path && kept);
	USUALLY(!path->backup || !is_anything_out());
	leaf = first_leaf(&path->encap, kept, epoch);
	fields = configured_fields(&path->encap, ip_class(header, family),
				   ip_ttl(header, family) - 1, plain_flow_hash(header, family),
				   epoch);
	return express_wrap(ctx, header, frame_len, &path->encap, fields, leaf, family,
			    counter ? *counter : path->counter, epoch);
}

static __always_inline int express_h_encaps(context_t *ctx, void *header, __u32 frame_len,
					    __u32 path, __u32 table, int family, __u32 epoch)
{
	union address dst = ip_dst(header, family);

	USUALLY(is_usual_to_wrap(ctx, header, frame_len, family));
	USUALLY(!has_own_ipv4_source(header, family, table, epoch));
	USUALLY(family == AF_INET6 || !HAS(GTP4_HEADEND) || !may_be_own_address(&dst, epoch));
	return express_along(ctx, header, frame_len, path, NULL, family, epoch);
}

/* The inbound steps S01 to S05 of the service programming draft's 6.1.2, for End.AS and End.AD. */
static __always_inline int express_restore(context_t *ctx, void *header, __u32 frame_len,
					   const struct port *port, enum inner_type type,
					   __u32 epoch)
{
	const struct service *service = table_at(&services, port->services[type], epoch);
	int family = family_of(type);
	union address dst = ip_dst(header, family);
	struct encap_fields fields;
	struct chain_copy *copy;
	__u32 leaf;

	USUALLY(service && !may_be_own_address(&dst, epoch) &&
		is_usual_to_wrap(ctx, header, frame_len, family));
	if (service->flags & SERVICE_STATIC)
		return express_along(ctx, header, frame_len, service->path, &service->out_counter,
				     family, epoch);
	copy = cache_current(service_cache(service, type));
	USUALLY(copy);
	leaf = first_leaf(&copy->restore, &copy->first_leaf, epoch);
	fields = restored_fields(&copy->restore, ip_class(header, family),
				 plain_flow_hash(header, family));
	return express_wrap(ctx, header, frame_len, &copy->restore, fields, leaf, family,
			    service->out_counter, epoch);
}
