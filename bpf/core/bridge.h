/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Circuits and flooding, for the layer 2 behaviors. */
#pragma once

#include "core/macs.h"
#include "core/marks.h"

/* Only tc adds and removes tags. */
static __always_inline int circuit_admits(const struct circuit *to, __u32 len)
{
	TRY(port_admits_frame(&to->via, len + (to->vlan ? VLAN_HLEN : 0)));
	return UNDER_XDP && to->vlan ? DEFER : OK;
}

static __always_inline int circuit_send(context_t *ctx, const struct circuit *to)
{
#if !UNDER_XDP
	if (to->vlan && bpf_skb_vlan_push(ctx, bpf_htons(ETH_P_8021Q), to->vlan))
		return DROP_REWRITE_FAILED;
#endif
	note_egress(to->via.ifindex, NULL);
	bpf_redirect(to->via.ifindex, 0);
	return SENT;
}

/* Not back to where a frame came from, nor to another port of its Ethernet segment. */
static __always_inline bool split_horizon(const struct circuit *from, __u16 segment,
					  const struct circuit *to)
{
	return (to->via.ifindex && to->via.ifindex == from->via.ifindex &&
		to->vlan == from->vlan) ||
	       (segment && to->segment == segment);
}

/* The one circuit that a flood reaches, which then takes no copying. Else NO_CIRCUIT. */
static __always_inline __u32 only_flooded(const struct circuit *from, __u16 segment, __u32 epoch)
{
	const struct circuit *to = table_at(&circuits, from->flood.first, epoch);

	return from->flood.count == 1 && to && to->via.ifindex && !split_horizon(from, segment, to)
		       ? from->flood.first
		       : NO_CIRCUIT;
}

#if UNDER_XDP
static __always_inline int bridge_flood(context_t *ctx, const struct circuit *from, __u32 segment,
					__u32 epoch)
{
	return DEFER;
}
#else
/* A copy that needs a tag or outer headers comes back through the program to get them. */
__subprog int flood_copy(context_t *ctx, const struct circuit *from, __u32 segment, __u32 index,
			 __u32 epoch)
{
	const struct circuit *to = table_at(&circuits, index, epoch);

	if (!from || !to || split_horizon(from, segment, to))
		return 0;
	if (is_dry_run())
		return 1;
	if (!to->vlan && !IS_OBSERVED && circuit_admits(to, frame_size(ctx).bytes) == OK) {
		ctx->mark = 0;
		return !bpf_clone_redirect(ctx, to->via.ifindex, 0);
	}
	ctx->mark = MARK_FLOODED | table_index(index, epoch & 1);
	return !bpf_clone_redirect(ctx, settings_of(epoch)->kernel_end, BPF_F_INGRESS);
}

__subprog int bridge_flood(context_t *ctx, const struct circuit *from, __u32 segment, __u32 epoch)
{
	int sent = 0;

	for (__u32 i = 0; from && i < MAX_FLOOD && i < from->flood.count; i++)
		sent |= flood_copy(ctx, from, segment, from->flood.first + i, epoch);
	return sent ? CONSUMED : DROP_FILTERED_FRAME;
}
#endif
