/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Runs the kernel's seg6 and seg6local routes, on packets that were about to be passed to it.
 *
 * A packet either leaves with the very bytes that Linux would send, or is passed on unchanged. So
 * every drop, error, redirect and fragment stays the kernel's, which still has all the routes.
 */
#pragma once

#include "follow/steps.h"
#include "follow/write.h"

/* Adds a packet of this size on arrival to the counters of its routes. */
__subprog int course_count(const struct course *course, __u32 packets, __u32 bytes)
{
	__u32 first = bpf_get_smp_processor_id() << FOLLOWED_COUNTER_ORDER;

	for (int i = 0; course && i < MAX_FOLLOWED_ROUTES && i < course->route_count; i++) {
		struct counter *counter =
			array_at(&followed_counters, first | course->routes[i].counter);

		note_step(STEP_FOLLOWED | course->routes[i].counter);
		if (counter) {
			counter->packets += packets;
			counter->bytes += bytes - packets * course->routes[i].shrunk_by;
		}
	}
	return 0;
}

static __always_inline int egress_check(const struct course *course, const struct next_hop *via)
{
	if (unlikely(!(via->flags & NEXT_HOP_RESOLVED)))
		return LEAVE(NEIGHBOUR);
	return unlikely(via->flags & NEXT_HOP_FILTERED) && !course->bypasses_filters ? LEAVE(FILTER)
										     : OK;
}

/* For a packet that leaves where it came in. ndisc_send_redirect() tells only a neighbour, and the
 * source of new outer headers is the node itself.
 */
__subprog int may_cause_redirect(struct course *course)
{
	__u32 cell;

	if (!course)
		return true;
	if (course->pushing && followed_at(course->pushing)->action != FOLLOW_INSERT)
		return false;
	if (course->family == AF_INET)
		return true;
	cell = course_lookup(course, &course->src, AF_INET6, TABLE_BY_RULES);
	return (cell & CELL_KIND) == CELL_ON_LINK || (cell & CELL_KIND) == CELL_ASK;
}

/* Whether Linux would simply forward the packet to where the course has ended. */
static __always_inline int forwarding_check(context_t *ctx, struct course *course, __u32 longest)
{
	const struct next_hop *via = next_hop_at(course->cell);
	int added = pushed_len(course);
	int outcome;

	if (unlikely((course->cell & CELL_KIND) != CELL_NEXT_HOP))
		return course->cell == CELL_ASKS(ASK_NEIGHBOUR) ? LEAVE(NEIGHBOUR) : LEAVE(ONWARD);
	TRY(egress_check(course, via));
	if (unlikely(outer_hop_limit(course) <= 1))
		return LEAVE(HOP_LIMIT);
	if (unlikely(via->ifindex == pkt_ifindex(ctx)) && may_cause_redirect(course))
		return LEAVE(REDIRECT);
	if (unlikely(course->len + added > IPV6_HLEN + 0xffff))
		return LEAVE(GSO);
	outcome = next_hop_admits(via, longest - (course->arrived_len - course->len), added);
	return likely(outcome == OK) || outcome == DEFER ? outcome : LEAVE(TOO_BIG);
}

/* input_action_end_dx2() */
__subprog int cross_connect(context_t *ctx, const struct course *course)
{
	const struct followed_route *route;
	const struct next_hop *via;
	const struct ethhdr *eth;
	__u32 start, len, cell;

	if (!course)
		return DROP_INTERNAL;
	if (course->pushing || has_decapsulated(course))
		return LEAVE(NESTED);
	if (pkt_is_gso(ctx))
		return LEAVE(GSO);
	start = course_payload(course);
	len = ETH_HLEN + course->arrived_len - start;
	/* tc would have to pad a frame that is shorter than this. */
	if (course->segments_left || course->payload_type != IPPROTO_ETHERNET ||
	    len < ETH_HLEN + IPV4_HLEN)
		return LEAVE(HEADER);
	READ_HEADER(ctx, eth, start);
	if (bpf_ntohs(eth->h_proto) < ETH_P_802_3_MIN)
		return LEAVE(HEADER);

	route = followed_at(course->cell);
	cell = neighbour_cell(route->ifindex, route->next_hop, AF_UNSPEC, DIRECTORY_PROBES);
	via = next_hop_at(cell);
	TRY(cell ? egress_check(course, via) : LEAVE(ONWARD));
	if (len - ETH_HLEN > via->mtu)
		return LEAVE(TOO_BIG);
	if (UNDER_XDP && (via->flags & (NEXT_HOP_XDP | NEXT_HOP_TAGGED)) != NEXT_HOP_XDP)
		return DEFER;
	pkt_trim(ctx, start + len);
	TRY(pkt_pop_frame(ctx, start));
	note_egress(via->ifindex, NULL);
	bpf_redirect(via->ifindex, 0);
	return SENT;
}

/* Follows the routes from the first, and sends the packet. */
static __always_inline int course_run(context_t *ctx, struct course *course, __u32 longest,
				      __u32 epoch)
{
	for (int i = 0; i < MAX_FOLLOWED_ROUTES && is_followed(course->cell); i++) {
		const struct followed_route *route = followed_at(course->cell);

		course->routes[i].counter = route->counter;
		course->routes[i].shrunk_by = course->arrived_len - course->len;
		course->route_count = i + 1;
		if (unlikely(route->action == FOLLOW_DECAPSULATE_FRAME))
			return cross_connect(ctx, course);
		TRY(course_step(ctx, course, epoch));
	}
	if (unlikely(is_followed(course->cell)))
		return LEAVE(NESTED);
	/* The next pass takes the packet for one that has just arrived. Only tc has one. */
	if (unlikely(course->cell == CELL_CONFIGURED))
		return UNDER_XDP ? DEFER : course_write(ctx, course, &copy_head()->this_node, 0);
	TRY(forwarding_check(ctx, course, longest));
	return course_write(ctx, course, next_hop_at(course->cell), 1);
}

/* ip_rcv() and ipv6_rcv(), up to the first lookup. PASS unless that finds a seg6 route. */
static __always_inline int course_begin(context_t *ctx, struct course *course, int family,
					__u32 epoch)
{
	if (course_read(ctx, course, ETH_HLEN, family) != OK)
		return PASS;
	course->cell = course_lookup(course, &course->dst, family, TABLE_BY_RULES);
	if (!is_followed(course->cell))
		return PASS;

	course->arrived_len = course->len;
	if (unlikely(!(copy_ingress(course->device, family, DIRECTORY_PROBES) & INGRESS_RECEIVES)))
		return LEAVE(INGRESS);
	if (unlikely(!pkt_has(ctx, ETH_HLEN + course->len)))
		return LEAVE(HEADER);
	TRY(course_check(ctx, course, family, epoch));
	if (!(followed_at(course->cell)->flags & FOLLOWED_SID))
		return OK;
	return family == AF_INET6 ? course_read_srh(ctx, course) : LEAVE(HEADER);
}

/* Returns SENT, AGAIN, DEFER, PASS or a LEAVE(). It drops only what a helper has spoilt. */
__subprog int follow_kernel(context_t *ctx, __u32 epoch)
{
	const struct port *port = port_find(pkt_ifindex(ctx), epoch);
	const struct ethhdr *eth = pkt_at(ctx, 0, ETH_HLEN);
	struct course course __attribute__((aligned(8))) = {.device = pkt_ifindex(ctx)};
	struct wire_size size;
	int outcome;

	if (!port || !(port->flags & PORT_FOLLOWS) || !eth || !pkt_is_for_port(ctx, eth, port) ||
	    pkt_detached_tag_len(ctx) || pkt_is_marked(ctx) || !copy_is_live(epoch))
		return PASS;
	course.bypasses_filters = port->flags & PORT_BYPASSES_FILTERS;
	if (eth->h_proto == ethertype(AF_INET6))
		TRY(course_begin(ctx, &course, AF_INET6, epoch));
	else if (eth->h_proto == ethertype(AF_INET))
		TRY(course_begin(ctx, &course, AF_INET, epoch));
	else
		return PASS;

	size = pkt_wire_size(ctx, course.len);
	outcome = course_run(ctx, &course, size.longest, epoch);
	if (likely(is_done(outcome)))
		course_count(&course, size.packets, size.bytes);
	return outcome;
}
