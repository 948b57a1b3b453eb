/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.DX2, End.DX2V, End.DT2U and End.DT2M: RFC 8986 4.9 to 4.12. Steps are those for the
 * upper-layer header. The outer headers are removed (S02) last: learning needs their source, and
 * XDP must leave the packet unchanged if tc is to finish it.
 */
#pragma once

#include "core/bridge.h"

#define FE2_BITS 16

/* Removes the outer headers (S02), and sends the frame out of one circuit. */
static __always_inline int decap_to_circuit(context_t *ctx, const struct outer *outer, __u32 index)
{
	const struct circuit *to = table_at(&circuits, index, outer->epoch);

	if (!to)
		return DROP_INTERNAL;
	if (!to->via.ifindex && to->bridge) /* split horizon: never from one peer to another */
		return DROP_FILTERED_FRAME;
	TRY(circuit_admits(to, outer->end - outer->offset));
	TRY(outer_remove_from_frame(ctx, outer));
	return circuit_send(ctx, to);
}

/* 4.11 and 4.12, S03: learns that the frame's source MAC is behind the peer that has the outer
 * source address. `offset` is that of the inner frame.
 */
__subprog int learn_from_peer(context_t *ctx, __u32 bridge, __u32 offset, __u32 epoch)
{
	struct learned_mac here = {.place = {.owner = bridge, .kind = PLACE_PEER}};
	const struct ipv6hdr *ipv6;
	const struct ethhdr *eth;

	READ_HEADER(ctx, ipv6, ETH_HLEN);
	READ_HEADER(ctx, eth, offset);
	here.place.address = ip_src(ipv6, AF_INET6);
	mac_learn(bridge, eth->h_source, &here, here.place.address, epoch);
	return OK;
}

/* Arg.FE2 of 4.12, which names an Ethernet segment: the destination's 16 bits from bit `offset` on.
 */
static __always_inline __u16 argument_fe2(const struct outer *outer, __u32 offset)
{
	union address dst = ip_dst(outer->ipv6, AF_INET6);

	return offset <= 128 - FE2_BITS ? address_bits(&dst, offset + FE2_BITS) : 0;
}

BEHAVIOR(end_l2, TO_SEGMENTS_LEFT)
{
	const struct circuit *bridge;
	const struct ethhdr *eth;
	__u32 index = NO_CIRCUIT;
	union address source;
	__u16 segment = 0;

	/* S01. An SRH with segments left is refused here too. */
	if (outer->type != IPPROTO_ETHERNET)
		return outer_refuse(ctx, outer);
	TRY(outer_read_frame(ctx, outer, &eth));
	if (sid->behavior == BEHAVIOR_END_DX2) /* 4.9, S03 */
		return decap_to_circuit(ctx, outer, sid->circuit);

	if (sid->behavior == BEHAVIOR_END_DX2V) { /* 4.10, S03, by the outermost tag */
		union address vlan = {};
		const word16 *tag;

		if (is_vlan_type(eth->h_proto)) {
			if (outer->offset + ETH_HLEN + VLAN_HLEN > outer->end)
				return DROP_TRUNCATED;
			READ_HEADER(ctx, tag, outer->offset + ETH_HLEN);
			vlan.halves[0] = *tag & bpf_htons(VLAN_ID_MASK);
		}
		index = trie_find(prefixes_of(outer->epoch), sid->vlan_table, vlan,
				  TRIE_QUICK_STEPS, 0);
		if (!index)
			return DROP_UNKNOWN_VLAN;
		/* The leaf holds the circuit's index + 1: see TRIE_VLANS. */
		return decap_to_circuit(ctx, outer, (index >> TRIE_PLACE_SHIFT) - 1);
	}

	bridge = table_at(&circuits, sid->circuit, outer->epoch);
	if (!bridge)
		return DROP_INTERNAL;
	source = ip_src(outer->ipv6, AF_INET6);
	if (!mac_was_just_learned(bridge->bridge, eth->h_source, source, outer->epoch))
		TRY(learn_from_peer(ctx, bridge->bridge, outer->offset, outer->epoch));
	if (sid->behavior == BEHAVIOR_END_DT2U) /* 4.11, S04 */
		index = mac_find(bridge, *(const word64 *)eth, outer->epoch);
	else
		segment = argument_fe2(outer, sid->block_len);
	/* A flood (4.11, S08 and 4.12, S04) that reaches one circuit needs no copies. */
	if (index == NO_CIRCUIT)
		index = only_flooded(bridge, segment, outer->epoch);
	if (index != NO_CIRCUIT) /* 4.11, S05 and S06 */
		return decap_to_circuit(ctx, outer, index);
	if (UNDER_XDP) /* only tc can copy a packet */
		return DEFER;
	TRY(outer_remove_from_frame(ctx, outer));
	return bridge_flood(ctx, bridge, segment, outer->epoch);
}
