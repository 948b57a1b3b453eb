/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What each of the kernel's routes does to a course. The functions that comments name are those of
 * net/ipv6/seg6_local.c and seg6_iptunnel.c. They differ from RFC 8986: no step touches the hop
 * limit, which only the forwarding at the end checks and lowers.
 */
#pragma once

#include "behaviors/csid.h"
#include "core/encap.h"
#include "follow/beside.h"
#include "follow/course.h"

/* In place of a cell: the packet is now for a configured SID. No cell has this kind. */
#define CELL_CONFIGURED CELL_KIND

/* The cell of the neighbour, if a lookup has ended on a link. Its MTU must be the route's. */
static __always_inline __u32 cell_on_link(__u32 cell, const union address *neighbour, int family)
{
	if (likely((cell & CELL_KIND) != CELL_ON_LINK))
		return cell;
	return on_link_cell(cell, (struct route_query){.dst = *neighbour, .family = family},
			    DIRECTORY_PROBES)
		       ?: CELL_ASKS(ASK_NEIGHBOUR);
}

/* Routes the packet by a destination that is a segment. */
static __always_inline int route_segment(struct course *course, const union address *segment,
					 __u32 table, __u32 epoch)
{
	if (unlikely(settings_of(epoch)->locator_count) && table == TABLE_BY_RULES &&
	    is_configured_sid(segment, epoch))
		course->cell = CELL_CONFIGURED;
	else
		course->cell = cell_on_link(course_lookup(course, segment, AF_INET6, table),
					    segment, AF_INET6);
	return OK;
}

/* Routes the packet by the next hop of End.X, End.DX4 or End.DX6. */
__subprog int route_next_hop(context_t *ctx, struct course *course, __u32 cell, __u32 epoch)
{
	const struct followed_route *route = followed_at(cell);
	const struct port *port;

	if (!course)
		return DROP_INTERNAL;
	if (course->family == AF_INET) {
		/* On a link, ip_finish_output2() asks for the packet's own destination. */
		course->cell = cell_on_link(
			course_lookup(course, &route->next_hop, AF_INET, TABLE_BY_RULES),
			&course->dst, AF_INET);
		return OK;
	}
	if (!ip_is_link_local(route->next_hop, AF_INET6)) {
		course->cell = cell_on_link(
			course_lookup(course, &route->next_hop, AF_INET6, TABLE_BY_RULES),
			&route->next_hop, AF_INET6);
		return OK;
	}
	/* With no `oif`, ip6_route_input_lookup() takes the link to be the ingress. */
	port = port_find(course->device, epoch);
	if (!route->ifindex && (!port || port->table != RT_TABLE_MAIN))
		return LEAVE(ONWARD);
	course->cell = neighbour_cell(route->ifindex ?: course->device, route->next_hop, AF_INET6,
				      DIRECTORY_PROBES)
			       ?: CELL_ASKS(ASK_NEIGHBOUR);
	return OK;
}

/* get_and_validate_srh() and advance_nextseg() */
static __always_inline int next_segment(context_t *ctx, struct course *course)
{
	const union address *segment;

	if (unlikely(!course->segments_left))
		return LEAVE(HEADER);
	course->segments_left--;
	READ_HEADER(ctx, segment,
		    SRH_OFFSET + sizeof(struct ipv6_sr_hdr) +
			    course->segments_left * sizeof(*segment));
	course->dst = address_load(segment);
	course->has_advanced = true;
	return OK;
}

/* input_action_end(), _end_x() and _end_t() */
__subprog int step_advance(context_t *ctx, struct course *course, __u32 cell, __u32 epoch)
{
	const struct followed_route *route = followed_at(cell);
	union address shifted;

	if (!course)
		return DROP_INTERNAL;
	if (route->csid_len &&
	    shift_csid(course->dst, route->block_len, route->csid_len, &shifted)) {
		course->dst = shifted;
		course->has_advanced = true;
	} else {
		TRY(next_segment(ctx, course));
	}
	if (route->flags & FOLLOWED_PSP && !course->segments_left) { /* seg6_pop_srh() */
		if (!pkt_at(ctx, SRH_OFFSET + course->srh_len - 1, 1))
			return DEFER;
		course->len -= course->srh_len;
		course->srh_len = 0;
		course->has_lost_srh = true;
	}
	if (route->flags & FOLLOWED_NEXT_HOP)
		return route_next_hop(ctx, course, cell, epoch);
	return route_segment(course, &course->dst, route->table, epoch);
}

static __always_inline int take_inner(context_t *ctx, struct course *course, int family,
				      __u32 epoch)
{
	__u32 start = course_payload(course);

	TRY(course_read(ctx, course, start, family));
	/* Linux sends on all that the outer packet holds, whatever length the inner one gives. */
	if (unlikely(start + course->len != ETH_HLEN + course->arrived_len))
		return LEAVE(HEADER);
	return course_check(ctx, course, family, epoch);
}

/* decap_and_validate(), and the lookups of input_action_end_dt*(), _dx4() and _dx6() */
__subprog int step_decapsulate(context_t *ctx, struct course *course, __u32 cell, __u32 epoch)
{
	const struct followed_route *route = followed_at(cell);

	if (!course)
		return DROP_INTERNAL;
	if (unlikely(course->segments_left))
		return LEAVE(HEADER);
	course->device = route->ifindex ?: course->device; /* end_dt_vrf_rcv() */
	if (course->payload_type == IPPROTO_IPIP && route->flags & FOLLOWED_TAKES_IPV4)
		TRY(take_inner(ctx, course, AF_INET, epoch));
	else if (course->payload_type == IPPROTO_IPV6 && route->flags & FOLLOWED_TAKES_IPV6)
		TRY(take_inner(ctx, course, AF_INET6, epoch));
	else
		return LEAVE(HEADER);

	if (route->flags & FOLLOWED_NEXT_HOP)
		return route_next_hop(ctx, course, cell, epoch);
	course->cell =
		cell_on_link(course_lookup(course, &course->dst, course->family, route->table),
			     &course->dst, course->family);
	return OK;
}

/* seg6_do_srh(), input_action_end_b6() and _end_b6_encap() */
__subprog int step_push(context_t *ctx, struct course *course, __u32 cell, __u32 epoch)
{
	const struct followed_route *route = followed_at(cell);
	const struct ipv6hdr *outer = encap_ipv6(&route->encap);
	union address segment = ip_dst(outer, AF_INET6);
	bool is_sid = route->flags & FOLLOWED_SID;

	if (!course)
		return DROP_INTERNAL;
	if (unlikely(pkt_is_gso(ctx)) && (is_sid || route->action != FOLLOW_ENCAPSULATE))
		return LEAVE(GSO);
	/* The Ethernet header that Linux then takes is whatever lies before the packet. */
	if (route->action == FOLLOW_ENCAPSULATE_FRAME &&
	    (has_decapsulated(course) || course->has_advanced))
		return LEAVE(NESTED);
	if (route->action == FOLLOW_INSERT && course->family != AF_INET6)
		return LEAVE(HEADER);
	if (is_sid && route->action == FOLLOW_ENCAPSULATE)
		TRY(next_segment(ctx, course));
	else if (is_sid && !course->segments_left)
		return LEAVE(HEADER);

	TRY(course_admit(course, AF_INET6));
	course->pushing = cell;
	return route_segment(course, &segment, TABLE_BY_RULES, epoch);
}

/* Takes the route that the latest lookup found, and makes the next lookup. */
static __always_inline int course_step(context_t *ctx, struct course *course, __u32 epoch)
{
	__u32 cell = course->cell;
	const struct followed_route *route = followed_at(cell);

	/* The course has no record of the headers that a second round would work on. */
	if (course->pushing || (route->flags & FOLLOWED_SID && has_decapsulated(course)))
		return LEAVE(NESTED);
	switch (route->action) {
	case FOLLOW_ADVANCE:
		return step_advance(ctx, course, cell, epoch);
	case FOLLOW_DECAPSULATE:
		return step_decapsulate(ctx, course, cell, epoch);
	case FOLLOW_ENCAPSULATE:
	case FOLLOW_ENCAPSULATE_FRAME:
	case FOLLOW_INSERT:
		return step_push(ctx, course, cell, epoch);
	default:
		return LEAVE(ROUTE);
	}
}
