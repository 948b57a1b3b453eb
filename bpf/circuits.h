/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Frames that come in on an attachment circuit. */
#pragma once

#include "behaviors/h_encaps.h"
#include "core/bridge.h"

/* The circuit of the frame's VLAN, or else of its port. */
__subprog __u32 circuit_of(context_t *ctx, const struct port *port, __u32 epoch)
{
	__u32 vlan = pkt_vlan_tag(ctx) & VLAN_ID_MASK;
	__u32 index = NO_CIRCUIT;

	if (port && port->flags & PORT_VLAN_CIRCUITS && vlan)
		index = place_find(
			&(struct place){.owner = port->id, .kind = PLACE_PORT, .vlan = vlan},
			epoch);
	return port && index == NO_CIRCUIT && port->flags & PORT_CIRCUIT ? port->circuit : index;
}

/* Stands for a port's circuit, as a peer's address does for the peer. */
static __always_inline union address port_name(const struct circuit *port)
{
	return (union address){.halves[1] = (__u64)port->via.ifindex << 32 | port->vlan};
}

__subprog int learn_from_port(context_t *ctx, const struct circuit *from, __u32 epoch)
{
	const struct ethhdr *eth = pkt_at(ctx, 0, sizeof(*eth));
	struct learned_mac here = {.place.kind = PLACE_PORT};

	if (!eth || !from)
		return OK;
	here.place.owner = from->via.ifindex;
	here.place.vlan = from->vlan;
	mac_learn(from->bridge, eth->h_source, &here, port_name(from), epoch);
	return OK;
}

/* Learns the source, and returns where the destination is. */
__subprog __u32 bridge_target(context_t *ctx, const struct circuit *from, __u32 epoch)
{
	const struct ethhdr *eth = pkt_at(ctx, 0, sizeof(*eth));

	if (!eth || !from)
		return NO_CIRCUIT;
	if (!mac_was_just_learned(from->bridge, eth->h_source, port_name(from), epoch))
		learn_from_port(ctx, from, epoch);
	return mac_find(from, *(const word64 *)eth, epoch);
}

static __always_inline int circuit_output(context_t *ctx, const struct circuit *to, __u32 epoch)
{
	if (!to->via.ifindex)
		return h_encaps_l2(ctx, &to->paths, epoch);
	TRY(circuit_admits(to, frame_size(ctx).bytes));
	return circuit_send(ctx, to);
}

static __always_inline int circuit_input(context_t *ctx, __u32 index, __u32 epoch)
{
	const struct circuit *from = table_at(&circuits, index, epoch);
	const struct circuit *to;

	if (!from)
		return DROP_INTERNAL;
	if (!from->bridge)
		return HAS(LABELS) && from->paths.kind == RANGE_LABELS
			       ? labels_steer(ctx, &from->paths, 0, epoch)
			       : h_encaps_l2(ctx, &from->paths, epoch);
	if (pkt_is_gso(ctx))
		return SEGMENT;
#if UNDER_XDP
	if (from->vlan)
		return DEFER;
#else
	if (from->vlan && bpf_skb_vlan_pop(ctx))
		return DROP_REWRITE_FAILED;
#endif
	index = bridge_target(ctx, from, epoch);
	to = index == NO_CIRCUIT ? NULL : table_at(&circuits, index, epoch);
	if (!to)
		return bridge_flood(ctx, from, from->segment, epoch);
	return split_horizon(from, from->segment, to) ? DROP_FILTERED_FRAME
						      : circuit_output(ctx, to, epoch);
}
