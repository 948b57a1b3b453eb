/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.AS and End.AD, the static and the dynamic proxy. Sections and steps are those of
 * draft-ietf-spring-sr-service-programming-12: 6.1.2, to which 6.2.2 adds S17.1 for End.AD.
 *
 * S12 to S14 are never written to the packet, whose outer headers are about to go. End.AD applies
 * them to its cached copy instead: see chain_fill().
 */
#pragma once

#include "behaviors/end.h"
#include "services/flow_cache.h"

/* Finds the upper-layer header behind all extension headers, or a fragment header before it. */
static __always_inline union header_cursor outer_payload(context_t *ctx, const struct outer *outer)
{
	union header_cursor at = {.packed = 0};

	at.offset = outer->srh ? outer->offset + extension_len(outer->srh) : outer->offset;
	at.named_at = outer->srh ? outer->offset : outer->named_at;
	at.type = outer->srh ? outer->srh->nexthdr : outer->type;
	if (unlikely(at.type != IPPROTO_IPIP && is_extension_header(at.type)))
		at.packed = headers_walk(ctx, at.packed, outer->end, TO_PAYLOAD);
	return at;
}

static __always_inline bool proxy_has_cached(context_t *ctx, const struct outer *outer,
					     const struct chain *chain,
					     const struct service *service,
					     const struct chain_update *update)
{
	if (outer->is_labelled)
		return labels_match(ctx, chain, service, update);
	return UNDER_XDP ? chain_matches(ctx, chain, service, outer->ipv6, update->len)
			 : headers_match(ctx, chain, service, update->len);
}

/* 6.2.2, S17.1: caches the outer headers for the flow, for the interface, or for both. A cache that
 * already has them is not written.
 */
static __always_inline int proxy_learn(context_t *ctx, const struct outer *outer,
				       const struct service *service, enum inner_type type,
				       const struct chain_update *update)
{
	struct proxy_cache *cache;

	if (service->flags & SERVICE_STATIC)
		return OK;
	if (unlikely(update->len > (outer->is_labelled ? MAX_LABELS * LABEL_LEN : MAX_ENCAP_LEN)))
		return DROP_HEADERS_TOO_DEEP;
	if (HAS(FLOWS) && unlikely(service->flags & SERVICE_PER_FLOW)) {
		TRY(flow_learn(ctx, service, service_cache(service, type), update));
		if (!(service->flags & SERVICE_CACHES))
			return OK;
	}
	cache = array_at(&proxy_caches, service_cache(service, type));
	if (likely(cache && proxy_has_cached(ctx, outer, &cache->chain, service, update)))
		return OK;
	return cache_store(ctx, cache, update);
}

/* S17.1 to S19 for an IP packet, at which `outer` stands. The next hop is found first, so that a
 * packet that cannot be sent is unchanged and leaves the cache alone.
 */
static __always_inline int proxy_deliver(context_t *ctx, const struct outer *outer,
					 const struct service *service, enum inner_type type,
					 const struct chain_update *update)
{
	int family = family_of(type);
	const struct next_hop *via;
	struct ip_packet inner;

	TRY(outer_read_inner(ctx, outer, family, &inner));
	TRY(about_inner(service_admits(ctx, service, type, outer_inner_longest(ctx, outer, &inner),
				       outer->epoch, &via),
			inner.header, family));
	TRY(proxy_learn(ctx, outer, service, type, update));	 /* S17.1 */
	TRY(outer_remove(ctx, outer, family, &inner));		 /* S18 */
	return pkt_send(ctx, eth_of(inner.header), via, family); /* S19 */
}

/* S17.1 to S19 for an Ethernet frame, which keeps its own MAC addresses. */
static __always_inline int proxy_deliver_frame(context_t *ctx, const struct outer *outer,
					       const struct service *service,
					       const struct chain_update *update)
{
	const struct next_hop *via;
	const struct ethhdr *eth;

	TRY(outer_read_frame(ctx, outer, &eth));
	TRY(service_admits(ctx, service, INNER_ETHERNET, outer->end - outer->offset, outer->epoch,
			   &via));
	TRY(proxy_learn(ctx, outer, service, INNER_ETHERNET, update)); /* S17.1 */
	TRY(outer_remove_from_frame(ctx, outer));		       /* S18 */
	note_egress(via->ifindex, NULL);
	bpf_redirect(via->ifindex, 0); /* S19 */
	return SENT;
}

/* Hands the inner packet to the service, or to its instance for this flow. The SR-MPLS proxies
 * share this.
 */
static __always_inline int proxy_serve(context_t *ctx, const struct outer *outer,
				       const struct service *service, enum inner_type type,
				       const struct chain_update *update)
{
	int outcome;

	if (HAS(FLOWS) && unlikely(service->instance_count || service->flags & SERVICE_PER_FLOW)) {
		TRY(flow_read(ctx, outer->offset, type));
		TRY(instance_pick(&service, outer->epoch));
	}
	if (type == INNER_IPV4)
		outcome = proxy_deliver(ctx, outer, service, INNER_IPV4, update);
	else if (type == INNER_IPV6)
		outcome = proxy_deliver(ctx, outer, service, INNER_IPV6, update);
	else
		outcome = HAS(FRAME_SERVICES) ? proxy_deliver_frame(ctx, outer, service, update)
					      : DROP_INTERNAL;
	return service_count(outcome, service, outer->size);
}

SERVICE_BEHAVIOR(end_as_ad, walk_for(sid))
{
	const struct service *service = table_at(&services, sid->service, outer->epoch);
	union header_cursor payload = outer_payload(ctx, outer);
	enum inner_type type = inner_type_of(payload.type);
	struct chain_update update;
	struct step step;
	int outcome;

	if (unlikely(!service || payload.outcome))
		return payload.outcome ?: DROP_INTERNAL;
	/* S15 to S17 come first: on BYPASS, End does S02 to S14 and the forwarding of S16. Unlike
	 * in the draft, fragments are dropped, or they would get around the service whatever they
	 * carry.
	 */
	if (unlikely(type == INNER_TYPES || !(service->flags & 1 << type)))
		return payload.type == IPPROTO_FRAGMENT ? DROP_FRAGMENT : BYPASS;
	outcome = end_step(ctx, outer, sid, &step); /* S02 to S11 */
	if (unlikely(outcome != OK)) {
		/* A static proxy may be the last segment: S04 and S05 of its upper-layer steps. */
		if (!(service->flags & SERVICE_STATIC) ||
		    (outcome & OUTCOME_CODE) != DROP_UPPER_LAYER)
			return outcome;
		READ_HEADER(ctx, outer->ipv6, ETH_HLEN);
	}
	update = chain_update_of(outer, &step, payload);
	outer->offset = payload.offset;
	return proxy_serve(ctx, outer, service, type, &update);
}

/* The inbound steps S01 and S02: sets *encap to the headers for a packet from the service. They are
 * the config's for End.AS. For End.AD they are the flow's, or else the interface's.
 */
static __always_inline int proxy_recall(context_t *ctx, const struct service *service,
					enum inner_type type, __u32 epoch,
					const struct encap **encap)
{
	if (service->flags & SERVICE_STATIC) {
		const struct path *path = table_at(&paths, service->path, epoch);

		if (!path)
			return DROP_INTERNAL;
		*encap = &path->encap;
		return OK;
	}
	if (HAS(FLOWS) && unlikely(service->flags & SERVICE_PER_FLOW)) {
		const struct chain_copy *copy;

		TRY(flow_read(ctx, type == INNER_ETHERNET ? 0 : ETH_HLEN, type));
		copy = array_at(&chain_copies, flow_recall(service, service_cache(service, type)));
		if (copy) {
			*encap = &copy->restore;
			return OK;
		}
		if (!(service->flags & SERVICE_CACHES))
			return DROP_FLOW_UNKNOWN;
	}
	return cache_recall(service_cache(service, type), encap);
}

static __always_inline struct encap_fields proxy_fields(const struct service *service,
							const struct encap *encap,
							const struct ip_packet *inner, int family,
							__u32 epoch)
{
	__u8 class = ip_class(inner->header, family);
	__u32 hash = ip_flow_hash(inner, family);

	if (service->flags & SERVICE_STATIC)
		return configured_fields(encap, class, ip_ttl(inner->header, family) - 1, hash,
					 epoch);
	return restored_fields(encap, class, hash);
}

static __always_inline int proxy_restore_family(context_t *ctx, const struct service *service,
						const struct encap *encap, int family, __u32 epoch)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	struct encap_fields fields;
	struct ip_packet inner;
	struct wire_size size;

	if (!header)
		return DEFER;
	TRY(encap_read_inner(ctx, header, family, 1, &inner));
	fields = proxy_fields(service, encap, &inner, family, epoch);
	size = pkt_wire_size(ctx, inner.len);
	return count_if_done(encap_and_send(ctx, encap, fields, family, &inner, size, 1, epoch),
			     service->out_counter, size);
}

/* The inbound steps S03 to S05 for an IP packet: lowers its TTL, encapsulates it and sends it. */
__subprog int proxy_restore(context_t *ctx, const struct service *service,
			    const struct encap *encap, int family, __u32 epoch)
{
	if (!service || !encap)
		return DROP_INTERNAL;
	return family == AF_INET ? proxy_restore_family(ctx, service, encap, AF_INET, epoch)
				 : proxy_restore_family(ctx, service, encap, AF_INET6, epoch);
}

/* The inbound steps S04 and S05 for a frame. The driver has already done S03. */
__subprog int proxy_restore_frame(context_t *ctx, const struct service *service,
				  const struct encap *encap, __u32 epoch)
{
	__u32 hash = frame_flow_hash(ctx, 0);
	struct wire_size size = frame_size(ctx);
	struct encap_fields fields;

	if (!service || !encap)
		return DROP_INTERNAL;
	fields = service->flags & SERVICE_STATIC
			 ? configured_fields(encap, frame_class(ctx, encap),
					     encap_ipv6(encap)->hop_limit, hash, epoch)
			 : restored_fields(encap, 0, hash);
	return count_if_done(frame_encap_and_send(ctx, encap, fields, size.bytes, epoch),
			     service->out_counter, size);
}
