/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.AD, the dynamic proxy: draft-ietf-spring-sr-service-programming-12 6.2.2. */
#pragma once

#include "behaviors/end.h"
#include "core/proxy_cache.h"

static __always_inline enum inner_type inner_type_of(int family)
{
	return family == AF_INET ? INNER_IPV4 : INNER_IPV6;
}

static __always_inline bool service_takes(const struct service *service, int family)
{
	return service->inner_types & 1 << inner_type_of(family);
}

/* Each inner type has its own entry: IPv4 and IPv6 often end at different SIDs. */
static __always_inline __u32 service_cache(const struct service *service, int family)
{
	return service->cache * INNER_TYPES + inner_type_of(family);
}

/* S17.1 to S19. `payload` stands at the inner packet, `outer` at the SRH. */
static __always_inline int end_ad_deliver(context_t *ctx, const struct outer *outer,
					  const struct outer *payload, const struct step *step,
					  const struct service *service, int family)
{
	const struct next_hop *via = &service->via[inner_type_of(family)];
	__u32 index = service_cache(service, family);
	__u32 len = payload->offset - ETH_HLEN;
	const struct proxy_cache *cache;
	struct ip_packet inner;
	__u32 longest;

	if (unlikely(!via->ifindex))
		return DROP_SERVICE_DOWN;
	if (unlikely(len > MAX_ENCAP_LEN))
		return DROP_HEADERS_TOO_DEEP;
	TRY(outer_read_inner(ctx, payload, family, &inner));
	longest = outer_inner_longest(ctx, payload, &inner);
	if (via->family)
		TRY(route_find(ctx,
			       route_to_neighbour(via->gateway, via->family, TABLE_BY_RULES,
						  via->ifindex, outer->epoch),
			       longest, &via));
	TRY(about_inner(next_hop_admits(via, longest, 0), inner.header, family));

	cache = array_at(&proxy_caches, index);
	if (!cache)
		return DROP_INTERNAL;
	if (unlikely(!proxy_cache_matches(ctx, cache, (word64 *)outer->ipv6, len))) {
		struct proxy_update update = {
			.dst = step->dst,
			.len = len,
			.next_header_at = payload->named_at - ETH_HLEN,
			.segments_left_at = step->moves_srh
						    ? SRH_AT(outer, segments_left) - ETH_HLEN
						    : MAX_ENCAP_LEN,
			.segments_left = step->segments_left,
			.hop_limit = outer->ipv6->hop_limit - 1,
		};

		TRY(proxy_cache_store(ctx, index, &update));
	}
	TRY(outer_remove(ctx, payload, family, &inner));
	return pkt_send(ctx, eth_of(inner.header), via, family);
}

static __always_inline int end_ad_to_service(context_t *ctx, struct outer *outer,
					     const struct sid *sid, const struct service *service)
{
	struct outer payload;
	struct step step;

	TRY(end_step(ctx, outer, sid, &step));
	payload = *outer;
	if (payload.srh)
		TRY(outer_skip_srh(ctx, &payload));
	if (payload.type == IPPROTO_IPIP && service_takes(service, AF_INET))
		return end_ad_deliver(ctx, outer, &payload, &step, service, AF_INET);
	if (payload.type == IPPROTO_IPV6 && service_takes(service, AF_INET6))
		return end_ad_deliver(ctx, outer, &payload, &step, service, AF_INET6);
	/* S16 would let fragments around the service, whatever they carry. */
	if (payload.type == IPPROTO_FRAGMENT)
		return DROP_FRAGMENT;
	return end_send(ctx, outer, sid, &step, end_route(ctx, outer, &step, TABLE_BY_RULES));
}

BEHAVIOR(end_ad, walk_for(sid))
{
	const struct service *service = table_at(&services, sid->service, outer->epoch);
	int outcome;

	if (!service)
		return DROP_INTERNAL;
	outcome = end_ad_to_service(ctx, outer, sid, service);
	if (unlikely(is_drop(outcome)))
		count(service->in_drop_counter, outer->size);
	return outcome;
}

/* The inbound policy, 6.1.2.2 and 6.1.2.3. */
static __always_inline int end_ad_restore(context_t *ctx, const struct service *service, int family,
					  __u32 table, __u32 epoch)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	struct encap_fields fields;
	const struct encap *encap;
	struct ip_packet inner;
	struct wire_size size;
	union address dst;

	if (!header)
		return DEFER;
	dst = ip_dst(header, family);
	if (!service_takes(service, family) || !ip_leaves_link(dst, family) ||
	    is_own_address(&dst, family, table, epoch))
		return PASS;
	TRY(encap_read_inner(ctx, header, family, 1, &inner));
	if (unlikely(!service->via[inner_type_of(family)].ifindex))
		return DROP_SERVICE_DOWN;
	TRY(proxy_cache_load(service_cache(service, family), &encap));

	fields = restored_fields(encap, ip_class(header, family), ip_flow_hash(&inner, family));
	size = pkt_wire_size(ctx, inner.len);
	return count_if_done(encap_and_send(ctx, encap, fields, family, &inner, size, 1, epoch),
			     service->returned_counter, size);
}

__subprog int end_ad_from_service(context_t *ctx, __u32 index, int family, __u32 table, __u32 epoch)
{
	const struct service *service = table_at(&services, index, epoch);
	int outcome;

	if (!service)
		return DROP_INTERNAL;
	outcome = family == AF_INET ? end_ad_restore(ctx, service, AF_INET, table, epoch)
				    : end_ad_restore(ctx, service, AF_INET6, table, epoch);
	if (unlikely(is_drop(outcome)))
		count_frame(ctx, service->out_drop_counter);
	return outcome;
}
