/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The express way: a shorter form of the commonest behaviors, for their usual packets.
 *
 * The general form, "the whole way", handles every packet, and takes some 600 instructions and
 * several calls for any. This takes half as many, and calls only the kernel, by ruling the rest out
 * early. It refuses nothing and sends no errors: a packet that is UNUSUAL in any way is left
 * unchanged, and takes the whole way from the start. Tests hold the two ways to the same bytes and
 * counts.
 */
#pragma once

#include "express/endpoints.h"
#include "express/headends.h"
#include "ingress.h"

/* Returns the locator that covers the destination, or NULL. Like locator_find(), it tries the last
 * one first. Most addresses already differ from a locator in their first half.
 */
static __always_inline const struct locator *express_locator(const struct ipv6hdr *ipv6,
							     __u32 epoch)
{
	const struct settings *node = settings_of(epoch);
	const word64 *dst = (const word64 *)&ipv6->daddr;
	__u64 left = node->locator_count;

#pragma nounroll
	for (int tried = 0; tried < MAX_LOCATORS && left; tried++) {
		const struct locator *locator;

		left = (left - 1) % MAX_LOCATORS;
		barrier_var(left);
		locator = &node->locators[left];
		if ((dst[0] & locator->covers.mask.halves[0]) == locator->covers.prefix.halves[0] &&
		    likely((dst[1] & locator->covers.mask.halves[1]) ==
			   locator->covers.prefix.halves[1]))
			return locator;
	}
	return NULL;
}

/* NULL unless the SID is in its home slot, or is the locator itself. */
static __always_inline const struct sid *express_sid(const struct locator *locator,
						     const struct ipv6hdr *ipv6, __u32 epoch)
{
	union address dst = ip_dst(ipv6, AF_INET6);
	__u32 function = address_bits(&dst, locator->function_end) & locator->function_mask;
	__u32 slot =
		home_slot(locator->first_slot, function, CONSTANT(sids.order), CONSTANT(sids.mask));
	const struct sid *sid = array_at(&sids, slot_index(slot, epoch & 1, CONSTANT(sids.order)));

	if (unlikely(!sid))
		return NULL;
	dst = ip_dst(ipv6, AF_INET6);
	if (sid->id == (locator->first_id | function))
		return likely(!sid_argument(locator, &dst)) || sid->flags & SID_TAKES_ARGUMENT
			       ? sid
			       : NULL;
	if (sid->id || locator->kind != LOCATOR_IS_SID || may_be_own_address(&dst, epoch) ||
	    follows_kernel(epoch))
		return NULL;
	return &locator->itself;
}

/* Copies the fields that the express behaviors read. Given a pointer, the verifier would follow
 * each behavior once for each map that a SID can be in. Given `*sid`, clang would copy it byte by
 * byte.
 */
static __always_inline struct sid fields_of(const struct sid *sid)
{
	return (struct sid){
		.counter = sid->counter,
		.flags = sid->flags,
		.block_len = sid->block_len,
		.csid_len = sid->csid_len,
		.table4 = sid->table4,
		.table6 = sid->table6,
	};
}

static __always_inline int express_endpoint(context_t *ctx, struct ipv6hdr *ipv6, __u32 frame_len,
					    const struct sid *sid, __u32 epoch)
{
	if (sid->behavior == BEHAVIOR_END && HAS_BEHAVIOR(END) && sid->is_simple &&
	    copy_is_live(epoch))
		return express_end(ctx, ipv6, frame_len, fields_of(sid), epoch);
	if (sid->behavior == BEHAVIOR_END_DT && HAS_BEHAVIOR(END_DT) && sid->is_simple &&
	    copy_is_live(epoch))
		return express_end_dt(ctx, ipv6, frame_len, fields_of(sid), epoch);
	if (sid->behavior == BEHAVIOR_END_AS_AD && HAS_BEHAVIOR(END_AS_AD) && sid->is_simple &&
	    (!sid->has_gateway || copy_is_live(epoch)) && !may_need_bypass())
		return express_end_as_ad(ctx, ipv6, frame_len, sid->service, epoch);
	/* Under tc, the stack has no room for the whole way on top of this one. */
	return UNDER_XDP ? run_behavior(ctx, sid, epoch) : UNUSUAL;
}

/* Whether tc can pass a packet straight to the kernel. It cannot if that may be an ICMPv6 error to
 * relay (tc/relay.h), or have a spent SRH to remove (tc/deliver.h).
 */
static __always_inline bool needs_no_care(const struct ipv6hdr *ipv6, __u32 epoch)
{
	union address dst = ip_dst(ipv6, AF_INET6);

	return ipv6->nexthdr != IPPROTO_ICMPV6 &&
	       !(is_extension_header(ipv6->nexthdr) && may_be_own_address(&dst, epoch));
}

static __always_inline int express_steer(context_t *ctx, const struct port *port, void *header,
					 __u32 frame_len, int family, __u32 epoch)
{
	__u32 target = HAS(STEERING) ? port_steering(port, header, family, epoch) : STEER_NOTHING;

	if (likely((target & STEER_KIND) == STEER_BY_PATH && copy_is_live(epoch)))
		return express_h_encaps(ctx, header, frame_len, steering_index(target), port->table,
					family, epoch);
	if (UNDER_XDP)
		return steer_or_forward(ctx, port, target, family, epoch);
	USUALLY(target == STEER_NOTHING && !may_need_repair(epoch) &&
		!(port->flags & PORT_TRANSIT) &&
		(family == AF_INET || needs_no_care(header, epoch)));
	return PASS;
}

#define PORT_OWN_PAIR (PORT_KERNEL_END | PORT_DATAPLANE_END)
#define PORT_UNUSUAL  ((PORT_SPECIAL & ~PORT_SECURED) | PORT_OWN_PAIR | PORT_NETFILTER)

/* Shorter frames are rare, and one check of this length lets the verifier allow most reads. */
#define USUAL_IPV4_LEN (ETH_HLEN + IPV4_HLEN + UDP_HLEN)
#define USUAL_IPV6_LEN (ETH_HLEN + IPV6_HLEN + UDP_HLEN)

static __always_inline int express(context_t *ctx, __u32 epoch)
{
	__u64 ifindex = pkt_ifindex(ctx);
	const struct port *port = array_at(&ports, slot_index(ifindex & CONSTANT(ports.mask),
							      epoch & 1, CONSTANT(ports.order)));
	struct ethhdr *eth = pkt_data(ctx);
	void *end = pkt_data_end(ctx);
	const word16 *type = (void *)eth + offsetof(struct ethhdr, h_proto);
	void *header = eth + 1;
	__u32 frame_len = express_frame_len(ctx);
	const struct locator *locator;
	const struct sid *sid;

	if (unlikely(!port || port->id != ifindex || (void *)eth + USUAL_IPV4_LEN > end))
		return UNUSUAL;
	/* Of the ports that are not plainly routed, only a simple proxy's return port is served. */
	if ((port->flags & (PORT_UNUSUAL | PORT_INGRESS)) != PORT_INGRESS) {
		if (!HAS_BEHAVIOR(END_AS_AD) || !(port->flags & PORT_SIMPLE_RETURN) ||
		    !copy_is_live(epoch))
			return UNUSUAL;
		if (*type == ethertype(AF_INET) && port->flags & PORT_SERVICE_IPV4)
			return express_restore(ctx, header, frame_len, port, INNER_IPV4, epoch);
		if (*type == ethertype(AF_INET6) && port->flags & PORT_SERVICE_IPV6 &&
		    (void *)eth + USUAL_IPV6_LEN <= end)
			return express_restore(ctx, header, frame_len, port, INNER_IPV6, epoch);
		return UNUSUAL;
	}

	if (unlikely(!pkt_is_for_port(ctx, eth, port)))
		return UNUSUAL;
	if (*type == ethertype(AF_INET))
		return express_steer(ctx, port, header, frame_len, AF_INET, epoch);
	if (unlikely(*type != ethertype(AF_INET6) || (void *)eth + USUAL_IPV6_LEN > end))
		return UNUSUAL;
	if (has_bits(port->flags, PORT_SECURED))
		USUALLY(security_check(ctx, port->flags, epoch) == OK);
	locator = express_locator(header, epoch);
	if (!locator)
		return express_steer(ctx, port, header, frame_len, AF_INET6, epoch);
	USUALLY(ip_is_ordinary(ip_src(header, AF_INET6), AF_INET6));
	sid = express_sid(locator, header, epoch);
	return likely(sid) ? express_endpoint(ctx, header, frame_len, sid, epoch) : UNUSUAL;
}
