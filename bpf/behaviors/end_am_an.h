/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The services that are sent the SRH: End.AM with its flavors, which hides the SID from them, and
 * End.AN, which does not. draft-ietf-spring-sr-service-programming-12 6.4 and 4.2.
 */
#pragma once

#include "behaviors/end.h"
#include "services/chain_cache.h"
#include "services/service.h"

#define SEGMENT_AT(outer, index) (SRH_AT(outer, segments) + (index) * sizeof(union address))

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

/* The SID is the service's own, so this node only forwards. */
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

static __always_inline bool srh_has_active_entry(const struct ipv6_sr_hdr *srh)
{
	return srh->first_segment < srh->hdrlen / 2 && srh->segments_left <= srh->first_segment;
}

/* S02 to S11. The rest of a CSID container is to wait in the SRH's active entry. */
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

/* 6.4.3, S14.1. Only the headers up to the SRH are kept. */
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
		TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1));
		TRY(STORE_FIELD(ctx, srh, outer->offset, segments_left, step.segments_left));
	} else {
		READ_HEADER(ctx, entry, SEGMENT_AT(outer, step.segments_left));
		TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1));
		TRY(pkt_store_address(ctx, entry, SEGMENT_AT(outer, step.segments_left), step.dst));
	}
	TRY(pkt_store_address(ctx, &outer->ipv6->daddr, IPV6_AT(daddr), last));
	return service_count(routed_send(ctx, outer, via), service, outer->size);
}

/* 6.4.3: what the service itself sent gets the cached SRH. */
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
	TRY(cache_recall(service_cache(service, INNER_IPV6), &encap));
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(addresses_check(ctx, ipv6, ETH_HLEN, AF_INET6, BY_CONFIG));
	if (ipv6->hop_limit <= 1)
		return with_icmp(DROP_HOP_LIMIT, 0);
	protocol = ipv6->nexthdr;
	if (protocol == IPPROTO_HOPOPTS) /* nothing may go before it */
		return DROP_HEADERS_TOO_DEEP;
	src = ip_src(ipv6, AF_INET6);
	len = ip_len(ctx, ipv6, AF_INET6, ETH_HLEN);
	size = pkt_wire_size(ctx, len);
	fields = (struct encap_fields){ip_flowinfo(ipv6, AF_INET6), ipv6->hop_limit - 1};
	TRY(route_admits(ctx,
			 route_to_segment(ipv6, ip_dst(encap_ipv6(encap), AF_INET6),
					  fields.flowinfo, TABLE_BY_RULES, own_ingress(epoch),
					  epoch),
			 size.longest, (int)(encap->len - IPV6_HLEN), &via));

	pkt_trim(ctx, ETH_HLEN + len);
	TRY(pkt_replace_header(ctx, encap, encap->len));
	ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	if (!ipv6)
		return DROP_REWRITE_FAILED;
	TRY(pkt_store_address(ctx, &ipv6->saddr, IPV6_AT(saddr), src));
	return count_if_done(encap_finish(ctx, encap, fields, len - IPV6_HLEN, protocol, via),
			     service->out_counter, size);
}

/* 6.4.1 and 6.4.2. What an SR-aware service returns needs only the forwarding. */
static __always_inline int demasquerade(context_t *ctx, const struct outer *outer,
					const struct service *service)
{
	union address dst = ip_dst(outer->ipv6, AF_INET6);
	union address *last = NULL, *active, translated;
	const struct next_hop *via;

	if (unlikely(outer->ipv6->hop_limit <= 1))
		return with_icmp(DROP_HOP_LIMIT, 0);
	if (service->flags & SERVICE_MASQUERADES && outer->srh && outer->srh->segments_left) {
		if (unlikely(!srh_has_active_entry(outer->srh)))
			return parameter_problem(DROP_BAD_SRH, SRH_AT(outer, segments_left));
		READ_HEADER(ctx, active, SEGMENT_AT(outer, outer->srh->segments_left));
		if (service->flags & SERVICE_NAT)
			READ_HEADER(ctx, last, SEGMENT_AT(outer, 0));
		dst = address_load(active);
	}
	TRY(route_admits(ctx,
			 route_to_segment(outer->ipv6, dst, ip_flowinfo(outer->ipv6, AF_INET6),
					  TABLE_BY_RULES, own_ingress(outer->epoch), outer->epoch),
			 outer->size.longest, 0, &via));
	translated = ip_dst(outer->ipv6, AF_INET6);
	TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1));
	if (last)
		TRY(pkt_store_address(ctx, last, SEGMENT_AT(outer, 0), translated));
	TRY(pkt_store_address(ctx, &outer->ipv6->daddr, IPV6_AT(daddr), dst));
	return count_if_done(routed_send(ctx, outer, via), service->out_counter, outer->size);
}

/* OK if the packet has no SRH. */
__subprog int routed_return(context_t *ctx, const struct service *service, __u32 epoch)
{
	struct ipv6hdr *ipv6;
	struct outer outer;
	int outcome;

	if (!service)
		return DROP_INTERNAL;
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	TRY(outer_read(ctx, ipv6, epoch, TO_ANY_ROUTING, &outer));
	/* An SR-aware service may have removed it. */
	if (unlikely(!outer.srh || outer.srh->type != ROUTING_TYPE_SRH) &&
	    !(service->flags & SERVICE_SR_AWARE && inner_type_of(outer.type) != INNER_TYPES))
		return OK;
	if (unlikely(service->flags & SERVICE_CLOSED))
		return DROP_SERVICE_DOWN;
	TRY(addresses_check(ctx, ipv6, ETH_HLEN, AF_INET6, BY_CONFIG));
	outcome = demasquerade(ctx, &outer, service) ?: DROP_INTERNAL;
	return outcome & WITH_ICMP ? outcome | TELL_BY_ROUTE : outcome;
}

/* Of the programs that share a port, the one whose SID the packet last visited. */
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
