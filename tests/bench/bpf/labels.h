/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The baseline on labels: a hash map finds the label, and bpf_fib_lookup() the next hop's MAC. */
#pragma once

#include "forward.h"

#define BASELINE_LABELS 8
#define BOTTOM		bpf_htonl(0x100)

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__type(key, __u32);
	__type(value, struct baseline_entry);
	__uint(max_entries, 1 << 12);
} labels SEC(".maps");

static __always_inline int forward_labelled(struct xdp_md *ctx, const struct baseline_entry *entry)
{
	int verdict = forward(ctx, true, 0, entry->next_hop);
	struct frame frame;

	if (!load(ctx, &frame))
		return XDP_DROP;
	frame.eth->h_proto = MPLS_ETHERTYPE;
	return verdict;
}

/* The top label of the port's stack says where the packet goes. */
static __always_inline int push_labels(struct xdp_md *ctx, struct frame frame,
				       const struct baseline_header *stack)
{
	const word32 *entries = (const word32 *)stack->words;
	const struct baseline_entry *first =
		bpf_map_lookup_elem(&labels, &(__u32){bpf_ntohl(entries[0]) >> 12});
	__u64 len = stack->len;

	if (!first || !decrement_ttl(frame.ip, true) || bpf_xdp_adjust_head(ctx, -(int)len) ||
	    !load(ctx, &frame))
		return XDP_DROP;
	for (__u64 i = 0; i < BASELINE_LABELS && i * 4 < len; i++)
		((word32 *)frame.ip)[i] = entries[i];
	return forward_labelled(ctx, first);
}

static __always_inline int switch_label(struct xdp_md *ctx, struct frame frame, void *ports)
{
	word32 *stack = frame.ip;
	const struct baseline_entry *entry =
		bpf_map_lookup_elem(&labels, &(__u32){bpf_ntohl(stack[0]) >> 12});
	__u32 ttl = bpf_ntohl(stack[0]) & 0xff;
	struct baseline_entry *cache = NULL;
	int depth = 1;

	if (!entry || ttl <= 1)
		return XDP_PASS;
	if (entry->action == BASELINE_SWAP) {
		stack[0] = bpf_htonl(entry->table << 12 | ((bpf_ntohl(stack[0]) & 0xfff) - 1));
		return forward_labelled(ctx, entry);
	}
	if (entry->action == BASELINE_DYNAMIC_PROXY)
		cache = bpf_map_lookup_elem(ports, &entry->ifindex);
	for (; depth < BASELINE_LABELS && !(stack[depth - 1] & BOTTOM); depth++)
		if (cache)
			((word32 *)cache->header.words)[depth - 1] =
				depth > 1 ? stack[depth]
					  : bpf_htonl((bpf_ntohl(stack[1]) & ~0xff) | (ttl - 1));
	if (cache) {
		cache->header.len = depth * 4 - 4;
		cache->action = BASELINE_PUSH_LABELS;
	}
	return bpf_xdp_adjust_head(ctx, depth * 4) ? XDP_DROP
						   : forward(ctx, true, 0, entry->next_hop);
}
