/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.AM with its flavors, and End.AN: the services that receive the packet with its SRH. End.AM
 * hides the SID from its service, and End.AN does not. Sections and steps are those of
 * draft-ietf-spring-sr-service-programming-12: 6.4 and 4.2.
 *
 * 6.4.1 numbers two lists of steps: masquerading, towards the service, and de-masquerading, on the
 * way back. In both, the next hop is found before anything is written, as in behaviors/end.h.
 */
#pragma once

#include "behaviors/end.h"
#include "services/chain_cache.h"
#include "services/service.h"

#define SEGMENT_AT(outer, index) (SRH_AT(outer, segments) + (index) * sizeof(union address))

/* Finds the SID's service, or its instance for this flow, and a next hop that admits the packet. */
static __always_inline int routed_service(context_t *ctx, const struct outer *outer,
					  const struct sid *sid, const struct service **service,
					  const struct next_hop **via)
{
	*service = table_at(&services, sid->service, outer->epoch);
	if (!*service)
		return DROP_INTERNAL;
	if (HAS(FLOWS) && unlikely((*service)->instance_count)) {
		TRY(flow_read_routed(ctx, outer));
		TRY(instance_pick(service, outer->epoch));
	}
	return service_admits(ctx, *service, INNER_IPV6, outer->size.longest, outer->epoch, via);
}

static __always_inline int routed_send(context_t *ctx, const struct outer *outer,
				       const struct next_hop *via)
{
	return pkt_send_trimmed(ctx, eth_of(outer->ipv6), via, AF_INET6, outer->end);
}

/* End.AN: the service processes the SID itself, so this node only forwards the packet to it. */
SERVICE_BEHAVIOR(end_an, TO_ANY_ROUTING)
{
	const struct service *service;
	const struct next_hop *via;

	if (unlikely(outer->ipv6->hop_limit <= 1))
		return with_icmp(DROP_HOP_LIMIT, 0);
	TRY(routed_service(ctx, outer, sid, &service, &via));
	TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1));
	return service_count(routed_send(ctx, outer, via), service, outer->size);
}

/* Whether Segment List[Segments Left] exists. A reduced SRH lacks it at the first segment. */
static __always_inline bool srh_has_active_entry(const struct ipv6_sr_hdr *srh)
{
	return srh->first_segment < srh->hdrlen / 2 && srh->segments_left <= srh->first_segment;
}

/* Masquerading, S02 to S11. With NEXT-CSID, the rest of the container is to be kept in the SRH's
 * active entry, where de-masquerading finds it. BYPASS leaves a packet with no segments left to
 * End, which processes its upper-layer header.
 */
static __always_inline int masquerade_step(context_t *ctx, struct outer *outer,
					   const struct sid *sid, struct step *step)
{
	*step = (struct step){};
	if (unlikely(sid->flags & SID_NEXT_CSID) && next_csid(outer, sid, &step->dst)) {
		if (!outer->srh || outer->srh->type != ROUTING_TYPE_SRH ||
		    !srh_has_active_entry(outer->srh))
			return DROP_NO_SRH;
		step->segments_left = outer->srh->segments_left;
		return outer->ipv6->hop_limit > 1 ? OK : with_icmp(DROP_HOP_LIMIT, 0);
	}
	if (unlikely(!outer->srh))
		return BYPASS;
	if (likely(outer->srh->segments_left))
		return end_next_segment(ctx, outer, step);
	TRY(outer_skip_srh(ctx, outer));
	return outer->srh ? outer_refuse(ctx, outer) : BYPASS;
}

/* The caching flavor, 6.4.3, S14.1. Only the headers up to the end of the SRH are kept. */
__subprog int masquerade_learn(context_t *ctx, const struct service *service,
			       const struct chain_update *update)
{
	const struct ipv6hdr *ipv6;
	struct proxy_cache *cache;

	if (!service || !update)
		return DROP_INTERNAL;
	if (update->len > MAX_ENCAP_LEN)
		return DROP_HEADERS_TOO_DEEP;
	if (!pkt_at(ctx, ETH_HLEN + update->len - 1, 1))
		return DEFER;
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	cache = array_at(&proxy_caches, service_cache(service, INNER_IPV6));
	if (likely(cache && chain_matches(ctx, &cache->chain, service, ipv6, update->len)))
		return OK;
	return cache_store(ctx, cache, update);
}

/* End.AM towards the service: 6.4.1, masquerading. */
SERVICE_BEHAVIOR(end_am, TO_ANY_ROUTING)
{
	const struct service *service;
	union address *entry, last;
	const struct next_hop *via;
	struct ipv6_sr_hdr *srh;
	struct step step;

	TRY(masquerade_step(ctx, outer, sid, &step));
	TRY(routed_service(ctx, outer, sid, &service, &via));
	srh = pkt_at(ctx, outer->offset, sizeof(*srh) + sizeof(last));
	if (unlikely(!srh))
		return DEFER;
	/* S14.1 precedes S12 to S14, since the cache is compared with headers as they arrive. */
	if (unlikely(service->flags & SERVICE_CACHES)) {
		union header_cursor after = {.packed = 0};
		struct chain_update update;

		after.offset = outer->offset + extension_len(srh);
		after.named_at = outer->offset;
		update = chain_update_of(outer, &step, after);
		TRY(masquerade_learn(ctx, service, &update));
	}

	last = step.segments_left ? address_load(srh->segments) : step.dst;
	if (likely(step.moves_srh)) {
		TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1)); /* S12 */
		/* S13 */
		TRY(STORE_FIELD(ctx, srh, outer->offset, segments_left, step.segments_left));
	} else {
		/* NEXT-CSID: Segments Left stays, and its entry takes the shifted container. */
		READ_HEADER(ctx, entry, SEGMENT_AT(outer, step.segments_left));
		TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1));
		TRY(pkt_store_address(ctx, entry, SEGMENT_AT(outer, step.segments_left), step.dst));
	}
	TRY(pkt_store_address(ctx, &outer->ipv6->daddr, IPV6_AT(daddr), last)); /* S14 */
	/* S15 */
	return service_count(routed_send(ctx, outer, via), service, outer->size);
}

/* The caching flavor's inbound steps, 6.4.3: a packet from the service that has no SRH gets the
 * cached headers, but keeps its own source address.
 */
__subprog int masquerade_insert(context_t *ctx, const struct service *service, __u32 epoch)
{
	struct encap_fields fields;
	const struct next_hop *via;
	const struct encap *encap;
	struct wire_size size;
	struct ipv6hdr *ipv6;
	union address src;
	__u8 protocol;
	__u32 len;

	if (!service)
		return DROP_INTERNAL;
	/* S01 and S02 */
	TRY(cache_recall(service_cache(service, INNER_IPV6), &encap));
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(addresses_check(ctx, ipv6, ETH_HLEN, AF_INET6, BY_CONFIG));
	if (ipv6->hop_limit <= 1) /* S03 to S05 */
		return with_icmp(DROP_HOP_LIMIT, 0);
	protocol = ipv6->nexthdr;
	if (protocol == IPPROTO_HOPOPTS) /* RFC 8200 4.1: no SRH may go before it */
		return DROP_HEADERS_TOO_DEEP;
	src = ip_src(ipv6, AF_INET6);
	len = ip_len(ctx, ipv6, AF_INET6, ETH_HLEN);
	size = pkt_wire_size(ctx, len);
	/* S06, which encap_finish() writes. */
	fields = (struct encap_fields){ip_flowinfo(ipv6, AF_INET6), ipv6->hop_limit - 1};
	TRY(route_admits(ctx,
			 route_to_segment(ipv6, ip_dst(encap_ipv6(encap), AF_INET6),
					  fields.flowinfo, TABLE_BY_RULES, own_ingress(epoch),
					  epoch),
			 size.longest, (int)(encap->len - IPV6_HLEN), &via));

	pkt_trim(ctx, ETH_HLEN + len);
	TRY(pkt_replace_header(ctx, encap, encap->len)); /* S07 */
	ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	if (!ipv6)
		return DROP_REWRITE_FAILED;
	TRY(pkt_store_address(ctx, &ipv6->saddr, IPV6_AT(saddr), src));
	/* S08 */
	return count_if_done(encap_finish(ctx, encap, fields, len - IPV6_HLEN, protocol, via),
			     service->out_counter, size);
}

/* De-masquerading, 6.4.1, with the NAT flavor of 6.4.2. A packet from an SR-aware service already
 * has its next destination, and takes only S02 to S04, S12 and S13.
 */
static __always_inline int demasquerade(context_t *ctx, const struct outer *outer,
					const struct service *service)
{
	union address dst = ip_dst(outer->ipv6, AF_INET6);
	union address *last = NULL, *active, translated;
	const struct next_hop *via;

	if (unlikely(outer->ipv6->hop_limit <= 1)) /* S02 to S04 */
		return with_icmp(DROP_HOP_LIMIT, 0);
	/* S05 */
	if (service->flags & SERVICE_MASQUERADES && outer->srh && outer->srh->segments_left) {
		if (unlikely(!srh_has_active_entry(outer->srh))) /* S06 to S09 */
			return parameter_problem(DROP_BAD_SRH, SRH_AT(outer, segments_left));
		READ_HEADER(ctx, active, SEGMENT_AT(outer, outer->srh->segments_left));
		if (service->flags & SERVICE_NAT)
			READ_HEADER(ctx, last, SEGMENT_AT(outer, 0));
		dst = address_load(active);
	}
	/* The lookup of S13. */
	TRY(route_admits(ctx,
			 route_to_segment(outer->ipv6, dst, ip_flowinfo(outer->ipv6, AF_INET6),
					  TABLE_BY_RULES, own_ingress(outer->epoch), outer->epoch),
			 outer->size.longest, 0, &via));
	translated = ip_dst(outer->ipv6, AF_INET6);
	TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1)); /* S12 */
	if (last)						    /* 6.4.2, S09.1 */
		TRY(pkt_store_address(ctx, last, SEGMENT_AT(outer, 0), translated));
	TRY(pkt_store_address(ctx, &outer->ipv6->daddr, IPV6_AT(daddr), dst)); /* S10 */
	return count_if_done(routed_send(ctx, outer, via), service->out_counter, outer->size);
}

/* Forwards what an End.AM or End.AN service returns. Returns OK, with the packet unchanged, if it
 * has no SRH and so is not part of a chain.
 */
__subprog int routed_return(context_t *ctx, const struct service *service, __u32 epoch)
{
	struct ipv6hdr *ipv6;
	struct outer outer;
	int outcome;

	if (!service)
		return DROP_INTERNAL;
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(outer_read(ctx, ipv6, epoch, TO_ANY_ROUTING, &outer));
	/* An SR-aware service may have removed the SRH, so any tunnel packet from it is taken. */
	if (unlikely(!outer.srh || outer.srh->type != ROUTING_TYPE_SRH) &&
	    !(service->flags & SERVICE_SR_AWARE && inner_type_of(outer.type) != INNER_TYPES))
		return OK;
	if (unlikely(service->flags & SERVICE_CLOSED))
		return DROP_SERVICE_DOWN;
	TRY(addresses_check(ctx, ipv6, ETH_HLEN, AF_INET6, BY_CONFIG));
	outcome = demasquerade(ctx, &outer, service) ?: DROP_INTERNAL;
	return outcome & WITH_ICMP ? outcome | TELL_BY_ROUTE : outcome;
}

/* Returns the index of the service that a packet comes from, where several share a port. That is
 * the service of the SID that the packet last visited, or `otherwise` if the SRH does not tell.
 */
__subprog __u32 routed_sender(context_t *ctx, __u32 otherwise, __u32 epoch)
{
	struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	const union address *entry;
	union address visited;
	const struct sid *sid;
	struct outer outer;
	__u64 locator;

	if (!ipv6 || outer_read(ctx, ipv6, epoch, TO_ANY_ROUTING, &outer) != OK || !outer.srh ||
	    outer.srh->segments_left >= outer.srh->first_segment)
		return otherwise;
	entry = pkt_at(ctx, SEGMENT_AT(&outer, outer.srh->segments_left + 1), sizeof(*entry));
	if (!entry)
		return otherwise;
	visited = address_load(entry);
	locator = locator_find(settings_of(epoch), &visited);
	if (locator >= MAX_LOCATORS)
		return otherwise;
	sid = sid_find(&settings_of(epoch)->locators[locator], &visited, epoch);
	return sid && (sid->behavior == BEHAVIOR_END_AM || sid->behavior == BEHAVIOR_END_AN)
		       ? sid->service
		       : otherwise;
}
