/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* A frame's way through the node, the same under both hooks. */
#pragma once

#include "behaviors/all.h"
#include "circuits.h"
#include "follow/beside.h"
#include "observe/report.h"
#include "security.h"
#include "steering.h"
#include "transit.h"

#define PORT_NOT_ROUTED (PORT_ENSLAVED | (UNDER_XDP ? 0 : PORT_BOND_MEMBER))

/* Ports whose frames are not simply routed. Folded into one test, they cost the others nothing. */
#define PORT_SPECIAL                                                                         \
	(PORT_SERVICE_IPV4 | PORT_SERVICE_IPV6 | PORT_SERVICE_FRAMES | PORT_SERVICE_LABELS | \
	 PORT_SECURED | PORT_CIRCUIT | PORT_VLAN_CIRCUITS | PORT_NOT_ROUTED |                \
	 (UNDER_XDP ? PORT_HIDES_TAGS : 0))

/* Calls a behavior, unless the programs were loaded without it. */
#define RUN(name, behavior) (HAS_BEHAVIOR(name) ? behavior(ctx, sid, epoch) : DROP_INTERNAL)

/* Runs a behavior without TRAIT_COOPERATES. The calls are generated from abi/behaviors.h. */
static __always_inline int run_lone_behavior(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	__u8 behavior = sid->behavior;

#define X(name, function, traits, ...)                                     \
	if (!((traits) & TRAIT_COOPERATES) && behavior == BEHAVIOR_##name) \
		return RUN(name, function);
	BEHAVIORS(X)
#undef X
	return DROP_INTERNAL;
}

/* Runs a SID's behavior. With USD, End and End.X return DECAPSULATE, and go on as End.DT and
 * End.DX. A proxy returns BYPASS for a packet that is not for its service, and goes on as End.
 */
static __always_inline int run_behavior(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	int outcome;

	sid = sid_or_bypass(sid, epoch);
	switch (sid->behavior) {
	case BEHAVIOR_END:
		outcome = RUN(END, end);
		if (likely(outcome != DECAPSULATE))
			return outcome;
		__attribute__((fallthrough));
	case BEHAVIOR_END_DT:
		return RUN(END_DT, end_dt_or_steer);
	case BEHAVIOR_END_X:
	case BEHAVIOR_END_B6:
		outcome = sid->behavior == BEHAVIOR_END_X ? RUN(END_X, end_x) : RUN(END_B6, end_b6);
		if (likely(outcome != DECAPSULATE))
			return outcome;
		__attribute__((fallthrough));
	case BEHAVIOR_END_DX:
		return RUN(END_DX, end_dx);
	case BEHAVIOR_END_AS_AD:
		outcome = RUN(END_AS_AD, end_as_ad);
		break;
	case BEHAVIOR_END_AM:
		outcome = RUN(END_AM, end_am);
		break;
	case BEHAVIOR_END_AN:
		outcome = RUN(END_AN, end_an);
		break;
	default:
		return run_lone_behavior(ctx, sid, epoch);
	}

	if (likely(outcome == SENT))
		return outcome;
	if (outcome == BYPASS)
		outcome = RUN(END, end);
	if (is_drop(outcome))
		service_count_drop(ctx, sid, epoch);
	return outcome;
}

/* A neighbour may use its link-local address for a packet that ends at the SID. */
__subprog int odd_source_check(context_t *ctx, const struct sid *sid)
{
	const struct ipv6hdr *ipv6;
	union address src;
	bool ends_here;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	src = ip_src(ipv6, AF_INET6);
	if (!sid || ip_is_routable(src, AF_INET6))
		return OK;
	ends_here = behavior_has(sid->behavior, TRAIT_DECAPSULATES) ||
		    (ipv6->nexthdr == IPPROTO_ICMPV6 && !(sid->flags & SID_NEXT_CSID) &&
		     behavior_has(sid->behavior, TRAIT_ANSWERS_NEIGHBOURS));
	return ends_here && ip_is_link_local(src, AF_INET6) ? OK : DROP_MARTIAN;
}

/* For a destination that is in a locator of this kind, and not among its SIDs. OK if the locator
 * itself is to take the packet.
 */
__subprog int unlisted_sid_check(context_t *ctx, enum locator_kind kind, __u32 epoch)
{
	const struct ipv6hdr *ipv6;
	union address dst;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	dst = ip_dst(ipv6, AF_INET6);
	if (kind == LOCATOR_LOCAL_RANGE || is_own_address(&dst, AF_INET6, RT_TABLE_MAIN, epoch))
		return PASS;
	if (follows_kernel(epoch) && has_kernels_sid(ctx, kind, epoch))
		return PASS;
	if (kind == LOCATOR_IS_SID)
		return OK;
	/* An error from the core may be for the outer source, which only tc relays. */
	return UNDER_XDP && ipv6->nexthdr == IPPROTO_ICMPV6 ? DEFER : DROP_UNKNOWN_SID;
}

/* Processes a packet whose destination is in the locator at `index`. */
static __always_inline int endpoint(context_t *ctx, struct ipv6hdr *ipv6, __u32 index, __u32 epoch)
{
	const struct locator *locator = &settings_of(epoch)->locators[index];
	union address dst = ip_dst(ipv6, AF_INET6);
	const struct sid *sid = sid_find(locator, &dst, epoch);

	if (!sid) {
		TRY(unlisted_sid_check(ctx, locator->kind, epoch));
		sid = &locator->itself;
	}
	if (unlikely(!ip_is_ordinary(ip_src(ipv6, AF_INET6), AF_INET6)))
		TRY(odd_source_check(ctx, sid));
	pkt_note_tables(ctx, sid->table4, sid->table6);
	note_step(sid->counter);
	observe_o_flag(ctx, epoch);
	return run_behavior(ctx, sid, epoch);
}

/* For a packet from a port that is for no SID. `target` is its port_steering(). */
static __always_inline int steer_or_forward(context_t *ctx, const struct port *port, __u32 target,
					    int family, __u32 epoch)
{
	int outcome = PASS;

	if (HAS(STEERING) && (target != STEER_NOTHING || may_need_repair(epoch)))
		outcome = steer(ctx, target, family, port->table, 1, epoch);
	if (HAS(TRANSIT) && outcome == PASS && port->flags & PORT_TRANSIT)
		return transit(ctx, port->flags, family, epoch);
	return outcome;
}

static __always_inline int route_packet(context_t *ctx, const struct port *port, int family,
					__u32 epoch, bool is_local)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	union address dst;

	if (unlikely(!header))
		return DEFER;
	if (!is_local && unlikely(!pkt_is_for_port(ctx, eth_of(header), port)))
		return PASS;
	dst = ip_dst(header, family);
	if (family == AF_INET6) {
		__u64 locator = locator_find(settings_of(epoch), &dst);

		if (locator < MAX_LOCATORS)
			return endpoint(ctx, header, locator, epoch);
	}
	if (is_local)
		return repair_or_pass(ctx, dst, family, RT_TABLE_MAIN, 0, epoch);
	/* A packet whose TTL runs out is not passed to netfilter, since Linux would route the ICMP
	 * error in the main table.
	 */
	if (HAS(NETFILTER) && port->flags & PORT_NETFILTER && ip_ttl(header, family) > 1) {
		pkt_note_ingress(ctx);
		return PASS;
	}
	return steer_or_forward(ctx, port,
				HAS(STEERING) ? port_steering(port, header, family, epoch)
					      : STEER_NOTHING,
				family, epoch);
}

/* RFC 8402 8.1: labels are not taken from outside the domain. */
static __always_inline int labelled_frame(context_t *ctx, const struct port *port, __u32 epoch,
					  bool is_local)
{
	const struct ethhdr *eth;
	int outcome;

	if (!HAS(LABELS) || !settings_of(epoch)->has_labels)
		return PASS;
	READ_HEADER(ctx, eth, 0);
	if (!is_local && unlikely(!pkt_is_for_port(ctx, eth, port)))
		return PASS;
	if (unlikely(port->flags & (PORT_EXTERNAL | PORT_SERVICE_LABELS)) && !is_local) {
		if (port->flags & PORT_EXTERNAL)
			return DROP_SEC_1;
		trail_note(ctx, NULL, 0);
	}
	outcome = label_input(ctx, epoch);
	if (unlikely(port->flags & PORT_SERVICE_LABELS) && !is_local && is_done(outcome))
		trail_count(0, port->labels_counter);
	return outcome;
}

/* A tagged frame belongs to a VLAN device, and comes by again there. But Linux takes one with only
 * a priority as untagged. XDP, which has tags in the frame, leaves both to tc by their type.
 */
static __always_inline int untagged_check(context_t *ctx)
{
	if (likely(!pkt_detached_tag_len(ctx)))
		return OK;
	return pkt_vlan_tag(ctx) & VLAN_ID_MASK ? PASS : UNTAG;
}

/* OK if the frame is to be routed after all. */
static __always_inline int special_port(context_t *ctx, const struct port *port, __u32 epoch)
{
	const word16 *type;

	if (UNDER_XDP && port->flags & PORT_HIDES_TAGS)
		return DEFER;
	if (HAS(CIRCUITS) && port->flags & (PORT_CIRCUIT | PORT_VLAN_CIRCUITS)) {
		__u32 circuit = circuit_of(ctx, port, epoch);

		if (circuit != NO_CIRCUIT)
			return circuit_input(ctx, circuit, epoch) ?: DROP_INTERNAL;
	}
	if (HAS(FRAME_SERVICES) && port->flags & PORT_SERVICE_FRAMES)
		TRY(service_input(ctx, port, INNER_ETHERNET, epoch));
	TRY(untagged_check(ctx));
	READ_HEADER(ctx, type, offsetof(struct ethhdr, h_proto));
	if (*type == ethertype(AF_INET)) {
		if (HAS(SERVICES) && port->flags & PORT_SERVICE_IPV4)
			TRY(service_input(ctx, port, INNER_IPV4, epoch));
	} else if (*type == ethertype(AF_INET6)) {
		if (HAS(SERVICES) && port->flags & PORT_SERVICE_IPV6)
			TRY(service_input(ctx, port, INNER_IPV6, epoch));
		if (port->flags & PORT_SECURED)
			TRY(security_check(ctx, port->flags, epoch));
	} else if (*type == MPLS_ETHERTYPE && port->flags & (PORT_SERVICE_LABELS | PORT_EXTERNAL)) {
		return OK;
	}
	return port->flags & PORT_NOT_ROUTED ? PASS : OK;
}

/* With is_local, an earlier pass rewrote the packet to a destination on this node: a further SID,
 * or an address of the kernel's.
 */
static __always_inline int ingress(context_t *ctx, const struct port *port, __u32 epoch,
				   bool is_local)
{
	const word16 *type;

	if (unlikely(port->flags & PORT_SPECIAL) && !is_local)
		TRY(special_port(ctx, port, epoch));
	TRY(untagged_check(ctx));
	READ_HEADER(ctx, type, offsetof(struct ethhdr, h_proto));
	if (*type == ethertype(AF_INET6))
		return route_packet(ctx, port, AF_INET6, epoch, is_local);
	if (*type == ethertype(AF_INET))
		return route_packet(ctx, port, AF_INET, epoch, is_local);
	return *type == MPLS_ETHERTYPE ? labelled_frame(ctx, port, epoch, is_local) : PASS;
}
