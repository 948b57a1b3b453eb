/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The outer headers of a packet that is addressed to a local SID. */
#pragma once

#include "core/route.h"

#define MAX_EXTENSION_HEADERS 8
#define ROUTING_TYPE_SRH      4

/* Where the walk through the extension headers stands. Small, to pass to and from a subprog. */
union header_cursor {
	struct {
		__u16 offset;	/* of the header, in the frame */
		__u16 named_at; /* of the next-header field that names it */
		__u8 type;
		__u8 outcome;
	};
	__u64 packed;
};

struct outer {
	struct ipv6hdr *ipv6;
	/* The first header that is the SID's to process: a routing header with segments left, at
	 * `srh`, or else the payload.
	 */
	struct ipv6_sr_hdr *srh;
	__u32 offset;
	__u32 named_at;
	__u32 type;
	__u32 end; /* of the IPv6 packet, in the frame */
	__u32 epoch;
	struct wire_size size;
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
	READ_HEADER(ctx, header, at->offset);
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

	outer->srh = NULL;
	if (likely(outer->type == IPPROTO_IPIP || !is_extension_header(outer->type)))
		return OK;
	at.offset = outer->offset;
	at.named_at = outer->named_at;
	at.type = outer->type;
	at.packed = headers_walk(ctx, at.packed, outer->end);
	outer->offset = at.offset;
	outer->named_at = at.named_at;
	outer->type = at.type;
	TRY(at.outcome);
	if (outer->type == IPPROTO_ROUTING)
		READ_HEADER(ctx, outer->srh, outer->offset);
	return OK;
}

/* Moves past the routing header. */
static __always_inline int outer_skip_srh(context_t *ctx, struct outer *outer)
{
	outer->type = outer->srh->nexthdr;
	outer->named_at = outer->offset;
	outer->offset += extension_len(outer->srh);
	return outer_seek(ctx, outer);
}

static __always_inline int outer_read(context_t *ctx, struct ipv6hdr *ipv6, __u32 epoch,
				      struct outer *outer)
{
	*outer = (struct outer){
		.ipv6 = ipv6,
		.srh = (void *)(ipv6 + 1),
		.offset = ETH_HLEN + IPV6_HLEN,
		.named_at = IPV6_AT(nexthdr),
		.type = ipv6->nexthdr,
		.end = ETH_HLEN + ip_len(ctx, ipv6, AF_INET6, ETH_HLEN),
		.epoch = epoch,
	};
	if (unlikely(ipv6->version != 6))
		return DROP_BAD_IP_HEADER;
	if (unlikely(!pkt_has(ctx, outer->end)))
		return DROP_TRUNCATED;
	outer->size = pkt_wire_size(ctx, outer->end - ETH_HLEN);

	/* The usual packet, with the SRH first, needs no walk. */
	if (outer->type != IPPROTO_ROUTING || (void *)(outer->srh + 1) > pkt_data_end(ctx))
		return outer_seek(ctx, outer);
	if (unlikely(outer->offset + extension_len(outer->srh) > outer->end))
		return DROP_TRUNCATED;
	return outer->srh->segments_left ? OK : outer_skip_srh(ctx, outer);
}

/* Defines NAME(ctx, sid, epoch), which reads the outer headers, runs the block that follows, and
 * counts the packet if that got it through. As subprogs, behaviors share no registers, no stack and
 * no verifier states, so adding one costs the others nothing.
 */
#define BEHAVIOR(name)                                                              \
	static __always_inline int name##_body(context_t *ctx, struct outer *outer, \
					       const struct sid *sid);              \
	__subprog int name(context_t *ctx, const struct sid *sid, __u32 epoch)      \
	{                                                                           \
		struct ipv6hdr *ipv6;                                               \
		struct outer outer;                                                 \
		int outcome;                                                        \
		if (!sid)                                                           \
			return DROP_INTERNAL;                                       \
		READ_HEADER(ctx, ipv6, ETH_HLEN);                                   \
		TRY(outer_read(ctx, ipv6, epoch, &outer));                          \
		outcome = name##_body(ctx, &outer, sid);                            \
		return count_if_done(outcome, sid->counter, outer.size);            \
	}                                                                           \
	static __always_inline int name##_body(context_t *ctx, struct outer *outer, \
					       const struct sid *sid)

/* RFC 8200 4.4 */
static __always_inline int outer_check_routing_type(const struct outer *outer)
{
	return likely(outer->srh->type == ROUTING_TYPE_SRH) ? OK : DROP_BAD_ROUTING_TYPE;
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
	void *header = pkt_at(ctx, outer->offset, ip_header_len(family));

	if (unlikely(outer->offset + ip_header_len(family) > outer->end))
		return DROP_TRUNCATED;
	if (unlikely(!header))
		return DEFER;
	TRY(ip_check(ctx, header, outer->offset, family, inner));
	return likely(outer->offset + inner->len <= outer->end) ? OK : DROP_TRUNCATED;
}

/* The longest packet on the wire once the outer headers are gone. */
static __always_inline __u32 outer_inner_longest(context_t *ctx, const struct outer *outer,
						 const struct ip_packet *inner)
{
	return pkt_is_gso(ctx) ? outer->size.longest - (outer->offset - ETH_HLEN) : inner->len;
}

/* Leaves `inner` pointing at the packet's new first header. */
static __always_inline int outer_remove(context_t *ctx, const struct outer *outer, int family,
					struct ip_packet *inner)
{
	TRY(pkt_pop(ctx, outer->offset - ETH_HLEN, family));
	pkt_trim(ctx, ETH_HLEN + inner->len);
	inner->header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	return likely(inner->header) ? OK : DROP_REWRITE_FAILED;
}
