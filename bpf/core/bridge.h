/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Circuits, MAC learning and flooding, for the layer 2 behaviors. */
#pragma once

#include "core/frame.h"

#define NO_CIRCUIT 0xffffffffU

/* skb->mark of what tc sends to PORT_KERNEL_END, to have it come back to the program. */
#define MARK_KIND      0xf0000000U
#define MARK_SEGMENTED 0xa0000000U /* | the ifindex that it came in on */
#define MARK_FLOODED   0xb0000000U /* | circuit << 1 | generation */

static __always_inline __u32 place_find(struct place *place, __u32 epoch)
{
	const __u32 *index;

	place->generation = epoch & 1;
	index = bpf_map_lookup_elem(&places, place);
	return index ? *index : NO_CIRCUIT;
}

static __always_inline struct mac_key mac_key(__u32 bridge, const void *mac)
{
	struct mac_key key = {.bridge = bridge};

	*(word32 *)key.mac = *(const word32 *)mac;
	((word16 *)key.mac)[2] = ((const word16 *)mac)[2];
	return key;
}

static __always_inline bool is_group_mac(const void *mac)
{
	return *(const __u8 *)mac & 1;
}

static __always_inline bool same_place(const struct place *a, const struct place *b)
{
	return a->owner == b->owner && a->kind == b->kind && a->vlan == b->vlan &&
	       address_equal(a->address, b->address);
}

/* Writes only when the place changes, or a few times a second: every CPU reads these entries. */
static __always_inline void mac_learn(__u32 bridge, const void *mac, struct learned_mac *here)
{
	struct mac_key key = mac_key(bridge, mac);
	struct learned_mac *known;

	if (is_group_mac(key.mac) || is_dry_run())
		return;
	known = bpf_map_lookup_elem(&macs, &key);
	here->seen = bpf_ktime_get_coarse_ns();
	here->place.generation = 0;
	if (!known || !same_place(&known->place, &here->place))
		bpf_map_update_elem(&macs, &key, here, BPF_ANY);
	else if (here->seen - known->seen > NSEC_PER_SEC / 4)
		known->seen = here->seen;
}

/* The circuit of this bridge that a MAC was last seen on, unless that has aged out. */
__subprog __u32 mac_find(const struct circuit *from, __u64 mac, __u32 epoch)
{
	const struct learned_mac *known;
	const struct circuit *circuit;
	struct mac_key key;
	struct place place;
	__u32 index;

	if (!from || is_group_mac(&mac))
		return NO_CIRCUIT;
	key = mac_key(from->bridge, &mac);
	known = bpf_map_lookup_elem(&macs, &key);
	if (!known || known->seen + from->ageing * NSEC_PER_SEC < bpf_ktime_get_coarse_ns())
		return NO_CIRCUIT;
	place = known->place;
	index = place_find(&place, epoch);
	circuit = index == NO_CIRCUIT ? NULL : table_at(&circuits, index, epoch);
	return circuit && circuit->bridge == from->bridge ? index : NO_CIRCUIT;
}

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

#if UNDER_XDP
static __always_inline int bridge_flood(context_t *ctx, const struct circuit *from, __u32 segment,
					__u32 epoch)
{
	return DEFER;
}
#else
/* The copy comes back through the program, where a peer's can wait for its neighbour. */
__subprog int flood_copy(context_t *ctx, const struct circuit *from, __u32 segment, __u32 index,
			 __u32 epoch)
{
	const struct circuit *to = table_at(&circuits, index, epoch);

	if (!from || !to || split_horizon(from, segment, to))
		return 0;
	ctx->mark = MARK_FLOODED | table_index(index, epoch & 1);
	return is_dry_run() ||
	       !bpf_clone_redirect(ctx, settings_of(epoch)->kernel_end, BPF_F_INGRESS);
}

__subprog int bridge_flood(context_t *ctx, const struct circuit *from, __u32 segment, __u32 epoch)
{
	int sent = 0;

	for (__u32 i = 0; from && i < MAX_FLOOD && i < from->flood.count; i++)
		sent |= flood_copy(ctx, from, segment, from->flood.first + i, epoch);
	return sent ? CONSUMED : DROP_FILTERED_FRAME;
}
#endif
