/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What comes in on a port that a service returns its traffic to. */
#pragma once

#include "behaviors/end_am_an.h"
#include "mpls/services.h"

#define HAS_ROUTED_SERVICES (HAS_BEHAVIOR(END_AM) || HAS_BEHAVIOR(END_AN))

/* Returns OK if a packet from the service is the proxy's to take. Returns PASS if it is for the
 * link or for the node itself, which the draft's inbound policies leave out.
 */
static __always_inline int service_claims(context_t *ctx, const struct port *port, int family,
					  __u32 epoch)
{
	const void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	union address dst;

	if (unlikely(!header))
		return pkt_has(ctx, ETH_HLEN + ip_header_len(family)) ? DEFER : DROP_TRUNCATED;
	dst = ip_dst(header, family);
	return ip_leaves_link(dst, family) && !is_own_address(&dst, family, port->table, epoch)
		       ? OK
		       : PASS;
}

/* The inbound policy of every kind of service. Returns OK if the packet is not the proxy's. */
static __always_inline int service_return(context_t *ctx, const struct port *port,
					  const struct service *service, enum inner_type type,
					  __u32 epoch)
{
	const struct encap *encap;
	const struct ethhdr *eth;

	if (type == INNER_IPV4) {
		TRY(service_claims(ctx, port, AF_INET, epoch));
	} else if (type == INNER_IPV6) {
		TRY(service_claims(ctx, port, AF_INET6, epoch));
	} else {
		/* A frame for the port's own MAC is the node's. The draft's 6.1.2 leaves out
		 * broadcasts too, but that would break ARP through the service.
		 */
		READ_HEADER(ctx, eth, 0);
		if (pkt_is_for_port(ctx, eth, port))
			return OK;
	}
	note_step(service->out_counter);
	if (HAS_ROUTED_SERVICES && service->flags & (SERVICE_MASQUERADES | SERVICE_SR_AWARE)) {
		int outcome = routed_return(ctx, service, epoch);

		if (outcome != OK || !(service->flags & SERVICE_CACHES))
			return outcome;
	}
	if (unlikely(service->flags & SERVICE_CLOSED))
		return DROP_SERVICE_DOWN;
	if (HAS_ROUTED_SERVICES && service->flags & SERVICE_MASQUERADES)
		return masquerade_insert(ctx, service, epoch);
	TRY(proxy_recall(ctx, service, type, epoch, &encap));
	if (HAS(LABELS) && service->flags & SERVICE_LABELLED)
		return type == INNER_ETHERNET
			       ? labels_push_frame(ctx, encap, service->out_counter, epoch)
			       : labels_push(ctx, encap, FAMILY_AND_HOPS(family_of(type), 1),
					     service->out_counter, epoch);
	return HAS(FRAME_SERVICES) && type == INNER_ETHERNET
		       ? proxy_restore_frame(ctx, service, encap, epoch)
		       : proxy_restore(ctx, service, encap, family_of(type), epoch);
}

/* OK if the packet is to be routed as on any port. */
__subprog int service_input(context_t *ctx, const struct port *port, __u32 type, __u32 epoch)
{
	const struct service *service;
	__u32 index;
	int outcome;

	if (!port)
		return DROP_INTERNAL;
	index = port->services[INNER_PLACE(type)];
	service = table_at(&services, index, epoch);
	if (HAS_ROUTED_SERVICES && service && unlikely(service->flags & SERVICE_SHARES_PORT))
		service = table_at(&services, routed_sender(ctx, index, epoch), epoch);
	if (!service)
		return DROP_INTERNAL;
	outcome = service_return(ctx, port, service, type, epoch);
	if (unlikely(is_drop(outcome)))
		count_frame(ctx, service->out_drop_counter);
	return outcome;
}
