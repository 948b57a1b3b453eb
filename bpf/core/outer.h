/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The outer headers of a packet that is addressed to a local SID. */
#pragma once

#include "core/extensions.h"
#include "core/route.h"

struct outer {
	struct ipv6hdr *ipv6;
	/* The first header that is the SID's to process: a routing header with segments left, at
	 * `srh`, or else the payload.
	 */
	struct ipv6_sr_hdr *srh;
	__u32 offset;	/* in the frame, of that header */
	__u32 named_at; /* in the frame, of the next-header field that names it */
	__u32 type;	/* its protocol number */
	__u32 end;	/* of the IPv6 packet, in the frame */
	__u32 epoch;
	struct wire_size size;
	bool is_labelled; /* a label stack takes the place of the headers, and there is no `ipv6` */
};

/* Moves on to the next header that is the SID's to process. */
static __always_inline int outer_seek(context_t *ctx, struct outer *outer, enum walk walk)
{
	union header_cursor at = {.packed = 0};

	outer->srh = NULL;
	if (likely(outer->type == IPPROTO_IPIP || !is_extension_header(outer->type)))
		return OK;
	at.offset = outer->offset;
	at.named_at = outer->named_at;
	at.type = outer->type;
	at.packed = headers_walk(ctx, at.packed, outer->end, walk);
	if (unlikely(at.outcome))
		return at.icmp ? parameter_problem(at.outcome, at.offset) : at.outcome;
	outer->offset = at.offset;
	outer->named_at = at.named_at;
	outer->type = at.type;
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
	return outer_seek(ctx, outer, TO_SEGMENTS_LEFT);
}

/* Checks the IPv6 header, and walks to the first header that is the SID's to process. */
static __always_inline int outer_read(context_t *ctx, struct ipv6hdr *ipv6, __u32 epoch,
				      enum walk walk, struct outer *outer)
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
		return outer_seek(ctx, outer, walk);
	if (unlikely(outer->offset + extension_len(outer->srh) > outer->end))
		return DROP_TRUNCATED;
	return outer->srh->segments_left || walk == TO_ANY_ROUTING ? OK
								   : outer_skip_srh(ctx, outer);
}

/* These flavors act on an SRH even with no segments left. */
static __always_inline enum walk walk_for(const struct sid *sid)
{
	return sid->flags & (SID_USP | SID_REPLACE_CSID) ? TO_ANY_ROUTING : TO_SEGMENTS_LEFT;
}

/* Defines NAME(ctx, sid, epoch), which reads the outer headers and runs the block that follows. As
 * subprogs, behaviors share no registers, no stack and no verifier states, so adding one costs the
 * others nothing.
 */
#define ENDPOINT(name, walk, counts)                                                          \
	static __always_inline int name##_body(context_t *ctx, struct outer *outer,           \
					       const struct sid *sid);                        \
	__subprog int name(context_t *ctx, const struct sid *sid, __u32 epoch)                \
	{                                                                                     \
		struct ipv6hdr *ipv6;                                                         \
		struct outer outer;                                                           \
		int outcome;                                                                  \
		if (!sid)                                                                     \
			return DROP_INTERNAL;                                                 \
		READ_HEADER(ctx, ipv6, ETH_HLEN);                                             \
		TRY(outer_read(ctx, ipv6, epoch, walk, &outer));                              \
		outcome = name##_body(ctx, &outer, sid);                                      \
		return (counts) ? count_if_done(outcome, sid->counter, outer.size) : outcome; \
	}                                                                                     \
	static __always_inline int name##_body(context_t *ctx, struct outer *outer,           \
					       const struct sid *sid)

/* The SID counts the packets that get through. */
#define BEHAVIOR(name, walk) ENDPOINT(name, walk, true)
/* The service counts them, and the SID those that go around it. */
#define SERVICE_BEHAVIOR(name, walk) ENDPOINT(name, walk, false)

#define SRH_AT(outer, field) ((outer)->offset + offsetof(struct ipv6_sr_hdr, field))

/* RFC 8200 4.4 */
static __always_inline int outer_check_routing_type(const struct outer *outer)
{
	if (likely(outer->srh->type == ROUTING_TYPE_SRH))
		return OK;
	return parameter_problem(DROP_BAD_ROUTING_TYPE, SRH_AT(outer, type));
}

/* RFC 8986 4.1.1: of what a SID has no use for, only a ping is answered. */
__subprog int refuse_payload(context_t *ctx, __u32 type, __u32 offset, __u32 end)
{
	const __u8 *icmp_type;

	if (type == IPPROTO_FRAGMENT)
		return DROP_FRAGMENT;
	if (type == IPPROTO_ICMPV6 && offset + ICMP_HLEN <= end) {
		READ_HEADER(ctx, icmp_type, offset);
		if (*icmp_type == ICMPV6_ECHO_REQUEST)
			return ECHO | offset << OUTCOME_INFO_SHIFT;
	}
	return parameter_problem(DROP_UPPER_LAYER, offset);
}

static __always_inline int outer_refuse_payload(context_t *ctx, const struct outer *outer)
{
	/* Never OK, but the verifier knows nothing of what a subprog returns. */
	return refuse_payload(ctx, outer->type, outer->offset, outer->end) ?: DROP_INTERNAL;
}

/* For a SID that must be the last segment, and does not take what it found. */
static __always_inline int outer_refuse(context_t *ctx, const struct outer *outer)
{
	if (!outer->srh)
		return outer_refuse_payload(ctx, outer);
	TRY(outer_check_routing_type(outer));
	return parameter_problem(DROP_NOT_LAST_SEGMENT, SRH_AT(outer, segments_left));
}

/* Reads the IP packet that the outer headers carry. */
static __always_inline int outer_read_inner(context_t *ctx, const struct outer *outer, int family,
					    struct ip_packet *inner)
{
	void *header = pkt_at(ctx, outer->offset, ip_header_len(family));

	if (unlikely(!header))
		return outer->offset + ip_header_len(family) > outer->end ? DROP_TRUNCATED : DEFER;
	if (unlikely(outer->offset + ip_header_len(family) > outer->end))
		return DROP_TRUNCATED;
	TRY(ip_check(ctx, header, outer->offset, family, inner));
	return likely(outer->offset + inner->len <= outer->end) ? OK : DROP_TRUNCATED;
}

/* TRY() for the search for the carried packet's next hop. */
#define TRY_FOR_INNER(step)                                                              \
	do {                                                                             \
		int failure_ = (step);                                                   \
		if (unlikely(failure_ != OK))                                            \
			return failure_ & WITH_ICMP ? failure_ | ABOUT_INNER : failure_; \
	} while (0)

/* For a failure to send the carried packet on. */
static __always_inline int about_inner(int outcome, const void *header, int family)
{
	return unlikely(outcome & WITH_ICMP) ? or_split(outcome, header, family) | ABOUT_INNER
					     : outcome;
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

/* Removes the extension header that `at` stands on, by moving those before it up. */
__subprog int outer_cut(context_t *ctx, __u64 cursor)
{
	union header_cursor at = {.packed = cursor};
	const struct ipv6_sr_hdr *header = pkt_at(ctx, at.offset, sizeof(*header));
	__u8 *name = pkt_at(ctx, at.named_at, 1);
	struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	__u32 len, payload_len;

	if (!header || !name || !ipv6)
		return DROP_REWRITE_FAILED;
	len = extension_len(header);
	payload_len = bpf_ntohs(ipv6->payload_len);
	TRY(pkt_store(ctx, name, at.named_at, header->nexthdr, 1));
	TRY(STORE_FIELD(ctx, ipv6, ETH_HLEN, payload_len,
			bpf_htons(payload_len ? payload_len - len : 0)));
	for (__u32 i = 1; i <= ENCAP_WORDS && at.offset >= ETH_HLEN + i * 8; i++) {
		const word64 *from = pkt_at(ctx, at.offset - i * 8, 8);
		void *to = pkt_at(ctx, at.offset - i * 8 + len, 8);

		if (!from || !to)
			return DROP_REWRITE_FAILED;
		TRY(pkt_store(ctx, to, at.offset - i * 8 + len, *from, 8));
	}
	return pkt_pop(ctx, len, AF_INET6) ? DROP_REWRITE_FAILED : OK;
}

/* Whether outer_cut() can remove the SRH. */
static __always_inline int outer_check_cut(context_t *ctx, const struct outer *outer)
{
	if (outer->offset > ETH_HLEN + MAX_ENCAP_LEN)
		return DROP_HEADERS_TOO_DEEP;
	return pkt_at(ctx, outer->offset + extension_len(outer->srh) - 1, 1) ? OK : DEFER;
}

static __always_inline __u64 outer_cursor(const struct outer *outer)
{
	union header_cursor at = {.packed = 0};

	at.offset = outer->offset;
	at.named_at = outer->named_at;
	return at.packed;
}
