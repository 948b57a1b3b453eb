/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The walk through IPv6 extension headers: RFC 8200 4. */
#pragma once

#include "core/packet.h"

#define MAX_EXTENSION_HEADERS	 8
#define MAX_OPTIONS		 32
#define ROUTING_TYPE_SRH	 4
#define OPTION_PAD1		 0
#define OPTION_JUMBO		 0xc2
#define FRAGMENT_OFFSET_AND_MORE bpf_htons(0xfff9)

/* Where a walk stops, besides at the payload. */
enum walk {
	TO_SEGMENTS_LEFT,
	TO_ANY_ROUTING,
	TO_PAYLOAD, /* as a bystander, who acts on no option */
};

/* Where a walk stands. Small, to pass to and from a subprog. */
union header_cursor {
	struct {
		__u16 offset;	/* in the frame, of the header or of the fault */
		__u16 named_at; /* of the next-header field that names it */
		__u8 type;
		__u8 outcome;
		bool icmp; /* the fault is to be reported */
	};
	__u64 packed;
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

/* Checks the options from `offset` to `end`. A SID knows none of them, so by RFC 8200 4.2 the top
 * two bits of each type say whether to skip it, drop the packet, or also report it.
 */
__subprog int options_check(context_t *ctx, __u32 offset, __u32 end)
{
	for (int i = 0; i < MAX_OPTIONS && offset < end; i++) {
		const __u8 *type, *len;

		READ_HEADER(ctx, type, offset);
		if (*type == OPTION_PAD1) {
			offset++;
			continue;
		}
		if (offset + 2 > end)
			return DROP_BAD_OPTION;
		if (*type >> 6 && !(*type == OPTION_JUMBO && pkt_is_gso(ctx)))
			return *type >> 7 ? parameter_problem(DROP_BAD_OPTION, offset)
					  : DROP_BAD_OPTION;
		READ_HEADER(ctx, len, offset + 1);
		offset += 2 + *len;
	}
	return offset == end ? OK : offset < end ? DROP_HEADERS_TOO_DEEP : DROP_BAD_OPTION;
}

/* Steps over one extension header. PASS means that it is not one to step over. */
static __always_inline int header_step(context_t *ctx, union header_cursor *at, __u32 end,
				       enum walk walk)
{
	const struct ipv6_sr_hdr *header;
	__u32 len;

	if (at->offset + sizeof(*header) > end)
		return DROP_TRUNCATED;
	READ_HEADER(ctx, header, at->offset);
	len = at->type == IPPROTO_FRAGMENT ? 8 : extension_len(header);
	if (at->offset + len > end)
		return DROP_TRUNCATED;
	if (at->type == IPPROTO_ROUTING) {
		if (walk == TO_ANY_ROUTING || (walk == TO_SEGMENTS_LEFT && header->segments_left))
			return PASS;
	} else if (at->type == IPPROTO_FRAGMENT) {
		/* RFC 6946: with no offset and no M flag, a fragment is the whole packet. */
		if (((const word16 *)header)[1] & FRAGMENT_OFFSET_AND_MORE)
			return PASS;
	} else if (walk != TO_PAYLOAD) {
		if (at->type == IPPROTO_HOPOPTS && at->named_at != IPV6_AT(nexthdr))
			return parameter_problem(DROP_BAD_IP_HEADER, at->named_at);
		TRY(options_check(ctx, at->offset + 2, at->offset + len));
	}
	at->type = header->nexthdr;
	at->named_at = at->offset;
	at->offset += len;
	return OK;
}

/* Steps over extension headers, from one union header_cursor to the one that it returns. `end` is
 * the packet's end in the frame, and `walk` an enum walk.
 */
__subprog __u64 headers_walk(context_t *ctx, __u64 from, __u32 end, __u32 walk)
{
	union header_cursor at = {.packed = from};
	int outcome = OK;

	for (int i = 0; i < MAX_EXTENSION_HEADERS && outcome == OK && is_extension_header(at.type);
	     i++)
		outcome = header_step(ctx, &at, end, walk);
	if (outcome == OK && is_extension_header(at.type))
		outcome = DROP_HEADERS_TOO_DEEP;
	at.outcome = outcome == PASS ? OK : outcome;
	at.icmp = outcome & WITH_ICMP;
	if (at.icmp)
		at.offset = ETH_HLEN + outcome_info(outcome);
	return at.packed;
}

/* The payload of the IPv6 packet at `offset`, or its first true fragment header. */
static __always_inline union header_cursor ipv6_payload(context_t *ctx, __u32 offset,
							__u8 next_header)
{
	union header_cursor at = {.packed = 0};

	at.offset = offset + IPV6_HLEN;
	at.type = next_header;
	at.packed = headers_walk(ctx, at.packed, pkt_len(ctx), TO_PAYLOAD);
	return at;
}
