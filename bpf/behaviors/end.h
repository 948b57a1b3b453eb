/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End, End.X and End.T, with PSP, USP and USD. Sections are those of RFC 8986: 4.1 to 4.3, and
 * 4.16. Steps are those of 4.1, unless another section is named.
 *
 * The lookup of S15 comes before the writes of S12 to S14. A packet that has no route, is too big,
 * or is left to tc is thus still as it arrived.
 */
#pragma once

#include "behaviors/csid.h"
#include "core/paths.h"

/* Processes a routing header for REPLACE-CSID and USP, which act on it even with no segments left.
 * If this returns OK and step->moves_srh is false, the caller goes on as plain End.
 */
static __always_inline int end_last_srh(context_t *ctx, struct outer *outer, const struct sid *sid,
					struct step *step)
{
	if (sid->flags & SID_REPLACE_CSID && outer->srh->type == ROUTING_TYPE_SRH) {
		/* A copy, or the call would force *step onto the stack. */
		struct step replaced = {};
		int outcome = replace_csid(ctx, sid, outer->offset, &replaced);

		*step = replaced;
		if (outcome != PASS)
			return outcome;
		step->moves_srh = false;
	}
	if (outer->srh->segments_left) /* S02 */
		return OK;
	/* USP: 4.16.2, S03.1 to S03.3. RESTART then processes the next header (S03.4), which only
	 * tc can do. The SRH is left in place if USD is about to remove all outer headers.
	 */
	if (sid->flags & SID_USP && outer->srh->type == ROUTING_TYPE_SRH &&
	    !(sid->flags & SID_USD && carries_ip(outer->srh->nexthdr))) {
		TRY(UNDER_XDP ? DEFER : outer_check_cut(ctx, outer));
		return outer_cut(ctx, outer_cursor(outer)) ?: RESTART;
	}
	return outer_skip_srh(ctx, outer); /* S03 */
}

/* S05 to S11: checks an SRH that has segments left, and puts its next segment in *step. */
static __always_inline int end_next_segment(context_t *ctx, const struct outer *outer,
					    struct step *step)
{
	const struct ipv6_sr_hdr *srh = outer->srh;
	const union address *segment;
	__u64 left, entries;

	TRY(outer_check_routing_type(outer));
	if (unlikely(outer->ipv6->hop_limit <= 1)) /* S05 to S07 */
		return with_icmp(DROP_HOP_LIMIT, 0);
	left = srh->segments_left;
	entries = srh->first_segment + 1;
	if (unlikely(entries > srh->hdrlen / 2U || left > entries)) /* S08 to S11 */
		return parameter_problem(DROP_BAD_SRH, SRH_AT(outer, segments_left));

	left = (__u8)(left - 1);
	barrier_var(left); /* or clang reads at a negative offset, which the verifier refuses */
	segment = (const union address *)srh->segments + left;
	if (unlikely((void *)(segment + 1) > pkt_data_end(ctx)))
		return DEFER;
	/* The values for S13 and S14, which end_write() stores. */
	*step = (struct step){address_load(segment), left, true, !left};
	return OK;
}

/* S02 to S11: finds the next segment. Only USP changes the packet here. Without a flavor that needs
 * it, outer_read() has already stepped over an SRH with no segments left (S02 to S04).
 */
static __always_inline int end_step(context_t *ctx, struct outer *outer, const struct sid *sid,
				    struct step *step)
{
	*step = (struct step){};
	/* RFC 9800 4.1.1, N01 to N06: the rest of a container comes before the SRH. */
	if (sid->flags & SID_NEXT_CSID && next_csid(outer, sid, &step->dst))
		return likely(outer->ipv6->hop_limit > 1) ? OK : with_icmp(DROP_HOP_LIMIT, 0);
	if (unlikely(walk_for(sid) == TO_ANY_ROUTING) && outer->srh) {
		TRY(end_last_srh(ctx, outer, sid, step));
		if (step->moves_srh)
			return OK;
	}
	if (likely(outer->srh))
		return end_next_segment(ctx, outer, step);
	/* The upper-layer header: 4.1.1, or 4.16.3 with USD. On DECAPSULATE, run_behavior() goes on
	 * with End.DT or End.DX.
	 */
	return sid->flags & SID_USD && carries_ip(outer->type) ? DECAPSULATE
							       : outer_refuse_payload(ctx, outer);
}

/* PSP, 4.16.1.2, S14.1: sets *len to the SRH's length if it is to be removed, and else to 0. */
static __always_inline int end_check_psp(context_t *ctx, const struct outer *outer,
					 const struct sid *sid, const struct step *step, __u32 *len)
{
	*len = 0;
	if (likely(!(sid->flags & SID_PSP)) || !step->ends_srh || !outer->srh)
		return OK;
	*len = extension_len(outer->srh);
	return outer_check_cut(ctx, outer);
}

/* Writes a step into the packet. `psp_len` is what end_check_psp() gave. */
static __always_inline int end_write(context_t *ctx, struct outer *outer, const struct step *step,
				     __u32 psp_len)
{
	TRY(ip_lower_ttl(ctx, outer->ipv6, ETH_HLEN, AF_INET6, 1)); /* S12 */
	if (step->moves_srh && outer->srh)			    /* S13 */
		TRY(STORE_FIELD(ctx, outer->srh, outer->offset, segments_left,
				step->segments_left));
	/* S14 */
	TRY(pkt_store_address(ctx, &outer->ipv6->daddr, IPV6_AT(daddr), step->dst));
	if (likely(!psp_len))
		return OK;
	TRY(outer_cut(ctx, outer_cursor(outer))); /* PSP: 4.16.1.2, S14.2 to S14.4 */
	outer->end -= psp_len;
	outer->ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	return outer->ipv6 ? OK : DROP_REWRITE_FAILED;
}

static __always_inline struct route_query end_route(context_t *ctx, const struct outer *outer,
						    const struct step *step, __u32 table)
{
	return route_to_segment(outer->ipv6, step->dst, ip_flowinfo(outer->ipv6, AF_INET6), table,
				pkt_ifindex(ctx), outer->epoch);
}

/* S12 to S15: finds the next hop, along `path` or else in `table`, writes the step and sends. */
static __always_inline int end_send(context_t *ctx, struct outer *outer, const struct sid *sid,
				    const struct step *step, const struct path *path, __u32 table)
{
	const struct next_hop *via;
	__u32 psp_len;

	TRY(end_check_psp(ctx, outer, sid, step, &psp_len));
	if (path)
		TRY(PATH_FIND(ctx, path, end_route(ctx, outer, step, table),
			      outer->size.longest - psp_len, outer->epoch, &via));
	else
		TRY(route_find(ctx, end_route(ctx, outer, step, table),
			       outer->size.longest - psp_len, &via));
	TRY(next_hop_admits(via, outer->size.longest, -(int)psp_len));
	TRY(end_write(ctx, outer, step, psp_len));
	return pkt_send_trimmed(ctx, eth_of(outer->ipv6), via, AF_INET6, outer->end);
}

/* The hash that chooses among paths. RFC 8986 7 asks for source, destination and flow label. */
static __always_inline __u32 outer_flow_hash(const struct outer *outer, const union address *dst)
{
	union address src = ip_src(outer->ipv6, AF_INET6);

	return hash_addresses(&src, dst, *(word32 *)outer->ipv6 & FLOW_LABEL_MASK) >> 32;
}

/* End (4.1), and End.T (4.3), whose S15.1 and S15.2 look the segment up in the SID's own table. */
BEHAVIOR(end, walk_for(sid))
{
	struct step step;

	TRY(end_step(ctx, outer, sid, &step));
	return end_send(ctx, outer, sid, &step, NULL, sid->table6);
}

/* End.X (4.2): its S15 sends to one of the SID's adjacencies, chosen by the flow's hash. */
BEHAVIOR(end_x, walk_for(sid))
{
	const struct path *path;
	struct step step;

	TRY(end_step(ctx, outer, sid, &step));
	path = path_pick(sid->paths, sid->paths.count > 1 ? outer_flow_hash(outer, &step.dst) : 0,
			 outer->epoch);
	if (!path)
		return DROP_NO_PATH;
	return end_send(ctx, outer, sid, &step, path, TABLE_BY_RULES);
}
