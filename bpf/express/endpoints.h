/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The usual packets of End, End.T, uN, End.DT*, End.AS and End.AD. The first 8 bytes behind the
 * IPv6 header can be read.
 */
#pragma once

#include "behaviors/end_as_ad.h"
#include "behaviors/end_dt_dx.h"
#include "express/send.h"

static __always_inline __u32 ipv6_len(const struct ipv6hdr *ipv6)
{
	return IPV6_HLEN + bpf_ntohs(ipv6->payload_len);
}

static __always_inline bool fills_frame(const struct ipv6hdr *ipv6, __u32 frame_len)
{
	return ipv6->version == 6 && ETH_HLEN + ipv6_len(ipv6) == frame_len;
}

static __always_inline bool has_whole_srh(const struct ipv6hdr *ipv6, __u32 frame_len)
{
	return ipv6->nexthdr == IPPROTO_ROUTING &&
	       ETH_HLEN + IPV6_HLEN + extension_len(srh_of(ipv6)) <= frame_len;
}

/* Whether RFC 8986 4.1 passes S02 and S09: Segments Left is from 1 to Last Entry + 1. */
static __always_inline bool srh_has_next(const struct ipv6_sr_hdr *srh)
{
	return srh->type == ROUTING_TYPE_SRH && srh->first_segment < srh->hdrlen / 2U &&
	       srh->segments_left - 1U <= srh->first_segment;
}

/* RFC 8986 4.1, S12 to S15, with the lookup first. Segments Left stays if `srh` is NULL. */
static __always_inline int express_forward(context_t *ctx, struct ipv6hdr *ipv6,
					   struct ipv6_sr_hdr *srh, union address next,
					   const struct sid *sid, __u32 len, __u32 epoch)
{
	__u32 cell = QUICK_CELL(route_to_segment(ipv6, next, ip_flowinfo(ipv6, AF_INET6),
						 sid->table6, pkt_ifindex(ctx), epoch));
	const struct next_hop *via;

	USUALLY(cell);
	via = next_hop_at(cell);
	TRY(express_admits(via, len, 0));
	return express_advance(ctx, ipv6, srh, next, via, sid->counter, len);
}

/* End, End.T and uN. Steps are those of RFC 8986 4.1, and N steps those of RFC 9800 4.1.1. */
static __always_inline int express_end(context_t *ctx, struct ipv6hdr *ipv6, __u32 frame_len,
				       struct sid sid, __u32 epoch)
{
	struct ipv6_sr_hdr *srh = srh_of(ipv6);
	const union address *segment;
	union address next;
	__u64 index;

	USUALLY(fills_frame(ipv6, frame_len) && ipv6->hop_limit > 1); /* S05, N02 */
	/* N01, N05 and N06 */
	if (sid.flags & SID_NEXT_CSID && next_csid(&(struct outer){.ipv6 = ipv6}, &sid, &next)) {
		/* Further extension headers would have to be checked. */
		USUALLY(carries_ip(ipv6->nexthdr) || !is_extension_header(ipv6->nexthdr) ||
			(has_whole_srh(ipv6, frame_len) &&
			 (srh->segments_left || !is_extension_header(srh->nexthdr))));
		/* N07 and N08 */
		return express_forward(ctx, ipv6, NULL, next, &sid, frame_len - ETH_HLEN, epoch);
	}

	USUALLY(has_whole_srh(ipv6, frame_len) && srh_has_next(srh)); /* S02, S08 and S09 */
	index = (__u8)(srh->segments_left - 1);
	barrier_var(index); /* or clang reads at a negative offset, which the verifier refuses */
	segment = (const union address *)srh->segments + index;
	/* If PSP is to remove the SRH, the packet takes the whole way. */
	USUALLY((void *)(segment + 1) <= pkt_data_end(ctx) && (index || !(sid.flags & SID_PSP)));
	return express_forward(ctx, ipv6, srh, address_load(segment), &sid, frame_len - ETH_HLEN,
			       epoch);
}

/* The IP packet behind `headers` bytes of outer headers, if it fills the rest of the frame. */
static __always_inline void *express_inner(context_t *ctx, struct ipv6hdr *ipv6, __u64 headers,
					   __u32 frame_len, int family)
{
	void *header = (void *)ipv6 + headers;
	__u32 len;

	if (unlikely(header + ip_header_len(family) + sizeof(__be32) > pkt_data_end(ctx)))
		return NULL;
	len = ip_len(ctx, header, family, 0);
	return likely(ETH_HLEN + headers + len == frame_len && ip_is_plain(header, family, ~0U))
		       ? header
		       : NULL;
}

/* Describes a packet with no IP options. The caller has made sure that the four bytes behind its
 * header can be read, whether or not they are ports.
 */
static __always_inline struct ip_packet plain_packet(void *header, int family)
{
	bool is_fragment =
		family == AF_INET && ((struct iphdr *)header)->frag_off & IPV4_FRAGMENT_MASK;
	const word32 *ports = header + ip_header_len(family);

	return (struct ip_packet){
		.header = header,
		.ports =
			likely(has_ports(ip_protocol(header, family)) && !is_fragment) ? *ports : 0,
	};
}

static __always_inline struct route_query route_to_plain(context_t *ctx, void *header, int family,
							 __u32 table, __u32 epoch)
{
	struct ip_packet ip = plain_packet(header, family);

	return route_to(&ip, family, table, pkt_ifindex(ctx), epoch);
}

/* RFC 8986 4.6 and 4.7, upper-layer steps S02 to S04, with the lookup first. */
static __always_inline int express_to_table(context_t *ctx, struct ipv6hdr *ipv6, __u64 headers,
					    __u32 frame_len, int family, __u32 table, __u32 counter,
					    __u32 epoch)
{
	void *inner = express_inner(ctx, ipv6, headers, frame_len, family);
	const struct next_hop *via;
	__u32 cell;

	USUALLY(inner && ip_ttl(inner, family) > 1);
	/* IPv6 needs no such check: the copy of the routing has no answer for its odd addresses. */
	USUALLY(family == AF_INET6 || ip_has_ordinary_addresses(inner, family));
	cell = QUICK_CELL(route_to_plain(ctx, inner, family, table, epoch));
	USUALLY(cell);
	via = next_hop_at(cell);
	USUALLY(!HAS(NETFILTER) || !port_has_netfilter(via->ifindex, epoch));
	TRY(express_admits(via, frame_len - ETH_HLEN - headers, 0));
	return express_unwrap(ctx, inner, headers, family, 1, via, counter, frame_len - ETH_HLEN);
}

/* End.DT6, End.DT4 and End.DT46: RFC 8986 4.6 to 4.8. */
static __always_inline int express_end_dt(context_t *ctx, struct ipv6hdr *ipv6, __u32 frame_len,
					  struct sid sid, __u32 epoch)
{
	__u64 headers = IPV6_HLEN;
	__u32 protocol = ipv6->nexthdr;

	USUALLY(fills_frame(ipv6, frame_len) && !ecn_may_change_inner(ipv6));
	if (protocol == IPPROTO_ROUTING) {
		USUALLY(!srh_of(ipv6)->segments_left); /* S02 for the SRH */
		protocol = srh_of(ipv6)->nexthdr;
		headers += extension_len(srh_of(ipv6));
	}
	if (protocol == IPPROTO_IPIP && sid.flags & SID_TAKES_IPV4)
		return express_to_table(ctx, ipv6, headers, frame_len, AF_INET, sid.table4,
					sid.counter, epoch);
	USUALLY(protocol == IPPROTO_IPV6 && sid.flags & SID_TAKES_IPV6);
	return express_to_table(ctx, ipv6, headers, frame_len, AF_INET6, sid.table6, sid.counter,
				epoch);
}

/* The service programming draft's 6.1.2, S15 to S19. A packet that would change the cache (S17.1)
 * takes the whole way.
 */
static __always_inline int express_to_service(context_t *ctx, struct ipv6hdr *ipv6, __u64 headers,
					      __u32 frame_len, const struct service *service,
					      enum inner_type type, __u32 epoch)
{
	const struct next_hop *via = &service->via[type];
	const struct proxy_cache *cache;
	void *inner;

	USUALLY(service->flags & 1 << type);
	if (service->flags & SERVICE_STATIC) {
		USUALLY(ipv6->nexthdr != IPPROTO_ROUTING || !srh_of(ipv6)->segments_left ||
			srh_has_next(srh_of(ipv6)));
	} else {
		/* Headers that match the cache passed End's checks when they were cached. */
		cache = array_at(&proxy_caches, service_cache(service, type));
		USUALLY(cache && chain_matches(ctx, &cache->chain, service, ipv6, headers));
		/* Read anew, so that the verifier's states can merge. */
		ipv6 = pkt_data(ctx) + ETH_HLEN;
	}
	inner = express_inner(ctx, ipv6, headers, frame_len, family_of(type));
	USUALLY(inner && (!via->name || copy_find_named(via, epoch, 1, &via)));
	/* A service that is down has an MTU of 0, and so fails this. */
	TRY(express_admits(via, frame_len - ETH_HLEN - headers, 0));
	return express_unwrap(ctx, inner, headers, family_of(type), 0, via, service->in_counter,
			      frame_len - ETH_HLEN);
}

static __always_inline int express_end_as_ad(context_t *ctx, struct ipv6hdr *ipv6, __u32 frame_len,
					     __u32 index, __u32 epoch)
{
	const struct service *service = table_at(&services, index, epoch);
	__u64 headers = IPV6_HLEN;
	__u32 protocol = ipv6->nexthdr;

	USUALLY(service && fills_frame(ipv6, frame_len) && ipv6->hop_limit > 1);
	if (protocol == IPPROTO_ROUTING) {
		protocol = srh_of(ipv6)->nexthdr;
		headers += extension_len(srh_of(ipv6));
	}
	if (protocol == IPPROTO_IPIP)
		return express_to_service(ctx, ipv6, headers, frame_len, service, INNER_IPV4,
					  epoch);
	USUALLY(protocol == IPPROTO_IPV6);
	return express_to_service(ctx, ipv6, headers, frame_len, service, INNER_IPV6, epoch);
}
