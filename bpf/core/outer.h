/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The outer headers of a packet that is addressed to a local SID.
 *
 * Behaviors change `struct outer`, not the packet, which is written only once its way is certain.
 */
#pragma once

#include "core/route.h"

#define MAX_EXTENSION_HEADERS 8
#define ROUTING_TYPE_SRH 4

/* Where the walk through the extension headers stands. Small, to pass to and from a subprog. */
union header_cursor {
	struct {
		__u16 offset; /* of the header, in the frame */
		__u16 named_at; /* of the next-header field that names it */
		__u8 type;
		__u8 outcome;
	};
	__u64 packed;
};

struct outer {
	union address dst;
	struct wire_size size;
	__u32 end; /* of the IPv6 packet, in the frame */
	__u32 flowinfo;
	__u32 epoch;
	/* The first header that is the SID's to process: an SRH with segments left, or a payload. */
	__u32 offset;
	__u32 named_at;
	__u8 type;
	__u8 hop_limit;
	__u8 segments_left;
};

static __always_inline bool is_extension_header(__u8 type)
{
	return type == IPPROTO_ROUTING || type == IPPROTO_HOPOPTS || type == IPPROTO_DSTOPTS ||
	       type == IPPROTO_FRAGMENT;
}

static __always_inline __u32 extension_len(const struct ipv6_sr_hdr *header)
{
	return 8 + header->hdrlen * 8;
}

/* Steps over one extension header. PASS means that it is not one to step over. */
static __always_inline int header_step(context_t *ctx, union header_cursor *at, __u32 end)
{
	const struct ipv6_sr_hdr *header;
	__u32 len;

	if (at->offset + sizeof(*header) > end)
		return DROP_TRUNCATED;
	PULL_HEADER(ctx, header, at->offset);
	len = at->type == IPPROTO_FRAGMENT ? 8 : extension_len(header);
	if (at->offset + len > end)
		return DROP_TRUNCATED;
	if (at->type == IPPROTO_ROUTING && header->segments_left)
		return PASS;
	/* RFC 8200 4.3: hop-by-hop options come first or not at all. */
	if (at->type == IPPROTO_HOPOPTS && at->named_at != IPV6_AT(nexthdr))
		return PASS;
	/* RFC 6946: with no offset and no M flag, a fragment is the whole packet. */
	if (at->type == IPPROTO_FRAGMENT && ((const word16 *)header)[1] & bpf_htons(0xfff9))
		return PASS;
	at->type = header->nexthdr;
	at->named_at = at->offset;
	at->offset += len;
	return OK;
}

__subprog __u64 headers_walk(context_t *ctx, __u64 from, __u32 end)
{
	union header_cursor at = {.packed = from};

	for (int i = 0; i < MAX_EXTENSION_HEADERS; i++) {
		int outcome = header_step(ctx, &at, end);

		if (outcome != OK || !is_extension_header(at.type)) {
			at.outcome = outcome == PASS ? OK : outcome;
			return at.packed;
		}
	}
	at.outcome = DROP_HEADERS_TOO_DEEP;
	return at.packed;
}

/* Moves on to the next header that is the SID's to process. */
static __always_inline int outer_seek(context_t *ctx, struct outer *outer)
{
	union header_cursor at = {.packed = 0};

	if (likely(!is_extension_header(outer->type)))
		return OK;
	at.offset = outer->offset;
	at.named_at = outer->named_at;
	at.type = outer->type;
	at.packed = headers_walk(ctx, at.packed, outer->end);
	outer->offset = at.offset;
	outer->named_at = at.named_at;
	outer->type = at.type;
	return at.outcome;
}

static __always_inline int outer_read(context_t *ctx, struct outer *outer)
{
	const struct ipv6_sr_hdr *srh;
	const struct ipv6hdr *ipv6;

	PULL_HEADER(ctx, ipv6, ETH_HLEN);
	if (unlikely(ipv6->version != 6))
		return DROP_BAD_IP_HEADER;
	outer->end = ETH_HLEN + ipv6_len(ctx, ipv6, ETH_HLEN);
	outer->flowinfo = ipv6_flowinfo(ipv6);
	outer->hop_limit = ipv6->hop_limit;
	outer->offset = ETH_HLEN + IPV6_HLEN;
	outer->named_at = IPV6_AT(nexthdr);
	outer->type = ipv6->nexthdr;
	TRY(pkt_require(ctx, outer->end));
	outer->size = pkt_wire_size(ctx, outer->end - ETH_HLEN);

	/* The usual packet, with the SRH first, needs no walk. */
	srh = pkt_at(ctx, ETH_HLEN + IPV6_HLEN, sizeof(*srh));
	if (likely(outer->type == IPPROTO_ROUTING && srh)) {
		if (unlikely(outer->offset + extension_len(srh) > outer->end))
			return DROP_TRUNCATED;
		if (srh->segments_left)
			return OK;
		outer->type = srh->nexthdr;
		outer->named_at = outer->offset;
		outer->offset += extension_len(srh);
	}
	return outer_seek(ctx, outer);
}

static __always_inline bool outer_has_segments_left(const struct outer *outer)
{
	return outer->type == IPPROTO_ROUTING;
}

/* The header with segments left, which must be an SRH (RFC 8200 4.4). */
static __always_inline int outer_srh(context_t *ctx, const struct outer *outer,
				     const struct ipv6_sr_hdr **found)
{
	const struct ipv6_sr_hdr *srh;

	PULL_HEADER(ctx, srh, outer->offset);
	*found = srh;
	return likely(srh->type == ROUTING_TYPE_SRH) ? OK : DROP_BAD_ROUTING_TYPE;
}

/* RFC 8986 4.1.1 */
static __always_inline int outer_refuse_payload(const struct outer *outer)
{
	return outer->type == IPPROTO_FRAGMENT ? DROP_FRAGMENT : DROP_UPPER_LAYER;
}

/* Reads the IP packet that the outer headers carry. */
static __always_inline int outer_read_inner(context_t *ctx, const struct outer *outer, int family,
					    struct ip_packet *inner)
{
	TRY(ip_read(ctx, outer->offset, family, inner));
	return likely(outer->offset + inner->len <= outer->end) ? OK : DROP_TRUNCATED;
}

/* The longest packet on the wire once the outer headers are gone. */
static __always_inline __u32 outer_inner_longest(context_t *ctx, const struct outer *outer,
						 const struct ip_packet *inner)
{
	return pkt_is_gso(ctx) ? outer->size.longest - (outer->offset - ETH_HLEN) : inner->len;
}

static __always_inline int outer_remove(context_t *ctx, const struct outer *outer, int family,
					const struct ip_packet *inner)
{
	TRY(pkt_pop(ctx, outer->offset - ETH_HLEN, family));
	pkt_trim(ctx, ETH_HLEN + inner->len);
	return OK;
}

/* An outer packet has no ports. Its flow label stands in, so that L4 hash policies spread it. */
static __always_inline struct route_key route_to_segment(union address src, union address dst,
							 __u32 flowinfo, __u32 ifindex,
							 __u32 epoch)
{
	struct ip_packet ip = {
		.src = src,
		.dst = dst,
		.flowinfo = flowinfo,
		.ports = flowinfo & FLOW_LABEL_MASK,
		.protocol = IPPROTO_ROUTING,
	};

	return route_to(&ip, AF_INET6, TABLE_BY_RULES, ifindex, epoch);
}
