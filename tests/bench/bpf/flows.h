/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The baseline of the per-flow proxy: an LRU hash from a flow of IPv4 to its outer headers. */
#pragma once

#include "forward.h"

struct flow {
	__be32 source;
	__be32 destination;
	__be32 ports;
	__u32 protocol;
};

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__type(key, struct flow);
	__type(value, struct baseline_header);
	__uint(max_entries, 1); /* set when it is loaded */
} flows SEC(".maps");

static __always_inline struct flow flow_of(const struct iphdr *ip)
{
	return (struct flow){ip->saddr, ip->daddr, *(const word32 *)(ip + 1), ip->protocol};
}

/* `len` is that of the outer headers. A known flow's are overwritten in place. */
static __always_inline bool remember_flow(struct frame frame, int len)
{
	const struct iphdr *inner = frame.ip + len;
	struct baseline_header *kept;
	struct flow flow;

	if ((void *)(inner + 1) + sizeof(flow.ports) > frame.end)
		return false;
	flow = flow_of(inner);
	kept = bpf_map_lookup_elem(&flows, &flow);
	if (!kept) {
		bpf_map_update_elem(&flows, &flow, &(struct baseline_header){}, BPF_NOEXIST);
		kept = bpf_map_lookup_elem(&flows, &flow);
	}
	if (!kept)
		return false;
	kept->len = len;
	return copy_header(kept->words, frame.ip, len, frame.ip, frame.end);
}

static __always_inline int restore_flow(struct xdp_md *ctx, struct frame frame)
{
	struct flow flow = flow_of(frame.ip);
	const struct baseline_header *kept = bpf_map_lookup_elem(&flows, &flow);

	if (!kept || !decrement_ttl(frame.ip, true))
		return XDP_DROP;
	return encapsulate(ctx, frame, true, kept);
}
