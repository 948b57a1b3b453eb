/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* A packet's course through the kernel's seg6 routes. It is worked out to the end before the first
 * byte is written, so that the kernel can still have the packet as it arrived.
 */
#pragma once

#include "core/route.h"

#define MAX_FOLLOWED_ROUTES 3

/* The outcome of a packet that is on a seg6 route, and that the kernel is to have all the same. */
#define LEAVE(reason) (PASS | LEFT_##reason << OUTCOME_INFO_SHIFT)

#define SRH_OFFSET    (ETH_HLEN + IPV6_HLEN)
#define SRH_HMAC_FLAG 0x08

struct course {
	/* The packet as Linux would have it by now, leaving out headers that are to be pushed. */
	union address src;
	union address dst;
	__be32 flowinfo; /* of IPv6 */
	__u32 start;	 /* of its IP header, in the frame */
	__u32 len;
	__u32 srh_len; /* 0 if it has no SRH, or has lost it */
	__u8 family;
	__u8 hop_limit;
	__u8 segments_left;
	__u8 payload_type; /* what follows the SRH */

	/* What the frame lacks of that. */
	bool has_advanced;
	bool has_lost_srh;

	bool bypasses_filters;
	__u8 route_count;
	__u32 device;  /* on which Linux routes it: its ingress, or the VRF that it was put in */
	__u32 cell;    /* the answer of the latest lookup */
	__u32 pushing; /* the cell of the route whose headers are to be pushed, or 0 */
	__u32 arrived_len;
	__u64 hash; /* which chooses among legs */
	/* Of each route on the way: its counter, and by how much the packet had shrunk there. */
	struct {
		__u32 counter;
		__u32 shrunk_by;
	} routes[MAX_FOLLOWED_ROUTES];
};

static __always_inline const struct followed_route *followed_at(__u32 cell)
{
	return trie_at(copy_array(), cell);
}

static __always_inline bool is_followed(__u32 cell)
{
	return (cell & CELL_KIND) == CELL_FOLLOWED;
}

static __always_inline bool has_decapsulated(const struct course *course)
{
	return course->start != ETH_HLEN;
}

/* Makes the IP packet at `start` the course's. */
static __always_inline int course_read(context_t *ctx, struct course *course, __u32 start,
				       int family)
{
	struct ip_packet ip = {.header = pkt_at(ctx, start, ip_header_len(family))};
	struct route_query query;

	if (unlikely(!ip.header))
		return DEFER;
	ip.len = ip_len(ctx, ip.header, family, start);
	ip_read_ports(ctx, &ip, family, ip_header_len(family));
	query = route_to(&ip, family, TABLE_BY_RULES, 0, 0);
	course->src = query.src;
	course->dst = query.dst;
	course->flowinfo = family == AF_INET6 ? query.flowinfo : 0;
	course->start = start;
	course->len = ip.len;
	course->family = family;
	course->hop_limit = ip_ttl(ip.header, family);
	course->hash = route_hash(ctx, family, &course->src, &course->dst, query_flow(&query));
	return OK;
}

/* Looks an address up as Linux would by now. Each lookup takes other bits of the flow's hash, or
 * the flows of one leg would all share the next.
 */
__subprog __u32 course_lookup(struct course *course, const union address *address, int family,
			      __u32 table)
{
	if (!course || !address)
		return CELL_NO_ROUTE;
	course->hash *= GOLDEN_RATIO_64;
	return copy_answer(address, family, table, course->device, course->hash);
}

/* Whether Linux routes this family on the course's device, with nothing that would miss it. */
static __always_inline int course_admit(const struct course *course, int family)
{
	__u32 ingress = copy_ingress(course->device, family, DIRECTORY_PROBES);

	if (unlikely(!(ingress & INGRESS_FOLLOWS)))
		return LEAVE(INGRESS);
	return likely(ingress & INGRESS_UNWATCHED) || course->bypasses_filters ? OK : LEAVE(FILTER);
}

/* Whether the packet that course_read() took is one that Linux forwards with no more ado. */
static __always_inline int course_check(context_t *ctx, struct course *course, int family,
					__u32 epoch)
{
	const void *header = pkt_at(ctx, course->start, ip_header_len(family));

	if (unlikely(!header))
		return DEFER;
	if (unlikely(!ip_is_plain(header, family, course->len) ||
		     !ip_has_ordinary_addresses(header, family)))
		return LEAVE(HEADER);
	if (family == AF_INET6 && unlikely(ip_protocol(header, family) == IPPROTO_HOPOPTS ||
					   may_be_neighbour_discovery(header)))
		return LEAVE(HEADER);
	/* fib_validate_source() refuses the node's own addresses. */
	if (family == AF_INET && may_be_own_address(&course->src, epoch) &&
	    course_lookup(course, &course->src, family, TABLE_BY_RULES) == CELL_ASKS(ASK_ADDRESS))
		return LEAVE(HEADER);
	return course_admit(course, family);
}

/* seg6_get_srh(), for an SRH that comes first and has no TLVs. The kernel judges all others. */
static __always_inline int course_read_srh(context_t *ctx, struct course *course)
{
	const struct ipv6_sr_hdr *srh;
	const struct ipv6hdr *ipv6;
	__u32 entries;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	course->payload_type = ipv6->nexthdr;
	if (ipv6->nexthdr != IPPROTO_ROUTING)
		return OK;
	READ_HEADER(ctx, srh, SRH_OFFSET);
	entries = srh->first_segment + 1;
	if (unlikely(srh->type != ROUTING_TYPE_SRH || srh->flags & SRH_HMAC_FLAG ||
		     srh->hdrlen != 2 * entries || srh->segments_left > entries ||
		     IPV6_HLEN + extension_len(srh) > course->len))
		return LEAVE(HEADER);
	course->srh_len = extension_len(srh);
	course->segments_left = srh->segments_left;
	course->payload_type = srh->nexthdr;
	return OK;
}

/* The offset in the frame of what the outer headers carry. */
static __always_inline __u32 course_payload(const struct course *course)
{
	return ETH_HLEN + course->arrived_len - course->len + IPV6_HLEN + course->srh_len;
}
