/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* How the baseline reads, encapsulates and sends a packet. */
#pragma once

#include "core/base.h"

#include "shared.h"

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__type(key, __u32);
	__type(value, struct counter);
	__uint(max_entries, 1);
} forwarded SEC(".maps");

struct frame {
	struct ethhdr *eth;
	void *ip;
	void *end;
};

/* Every packet here has room for an IPv6 header. */
static __always_inline bool load(struct xdp_md *ctx, struct frame *frame)
{
	frame->eth = (void *)(long)ctx->data;
	frame->ip = frame->eth + 1;
	frame->end = (void *)(long)ctx->data_end;
	return frame->ip + IPV6_HLEN <= frame->end;
}

static __always_inline void copy_address(void *to, const void *from)
{
	for (int i = 0; i < 4; i++)
		((word32 *)to)[i] = ((const word32 *)from)[i];
}

static __always_inline bool decrement_ttl(void *ip, bool is_ipv4)
{
	struct ipv6hdr *ipv6 = ip;
	struct iphdr *ipv4 = ip;
	__u32 check;

	if (!is_ipv4)
		return ipv6->hop_limit-- > 1;
	check = ipv4->check + bpf_htons(0x0100);
	ipv4->check = check + (check >= 0xffff);
	return ipv4->ttl-- > 1;
}

static __always_inline int send(struct frame frame, __u32 ifindex)
{
	struct counter *counter = bpf_map_lookup_elem(&forwarded, &(__u32){0});

	if (counter) {
		counter->packets++;
		counter->bytes += frame.end - frame.ip;
	}
	return (int)bpf_redirect(ifindex, 0);
}

static __always_inline int forward(struct xdp_md *ctx, bool is_ipv4, __u32 table,
				   const __be32 *next_hop)
{
	struct bpf_fib_lookup fib = {.family = AF_INET6, .ifindex = ctx->ingress_ifindex};
	struct frame frame;
	struct ipv6hdr *ipv6;
	struct iphdr *ipv4;

	if (!load(ctx, &frame))
		return XDP_DROP;
	ipv4 = frame.ip;
	ipv6 = frame.ip;
	fib.tot_len = frame.end - frame.ip;
	if (next_hop && !next_hop[0] && next_hop[3]) {
		fib.family = AF_INET;
		fib.ipv4_dst = next_hop[3];
	} else if (next_hop && next_hop[0]) {
		copy_address(fib.ipv6_dst, next_hop);
	} else if (is_ipv4) {
		fib.family = AF_INET;
		fib.ipv4_src = ipv4->saddr;
		fib.ipv4_dst = ipv4->daddr;
	} else {
		fib.flowinfo = *(word32 *)ipv6 & bpf_htonl(0x0fffffff);
		copy_address(fib.ipv6_src, &ipv6->saddr);
		copy_address(fib.ipv6_dst, &ipv6->daddr);
	}
	*(word32 *)&fib.h_vlan_proto = table;
	if (bpf_fib_lookup(ctx, &fib, sizeof(fib),
			   table ? BPF_FIB_LOOKUP_DIRECT | FIB_LOOKUP_TBID : 0))
		return XDP_PASS;
	mac_copy(frame.eth->h_dest, fib.dmac);
	mac_copy(frame.eth->h_source, fib.smac);
	frame.eth->h_proto = bpf_htons(is_ipv4 ? ETH_P_IP : ETH_P_IPV6);
	return send(frame, fib.ifindex);
}

static __always_inline bool copy_header(void *to, const void *from, __u64 len, const void *packet,
					const void *end)
{
#pragma unroll
	for (__u64 i = 0; i < BASELINE_HEADER_WORDS; i++) {
		barrier_var(len);
		if (i * 8 >= len)
			break;
		if (packet + i * 8 + 8 > end)
			return false;
		((word64 *)to)[i] = ((const word64 *)from)[i];
	}
	return true;
}

/* In front of a payload of `len` bytes, which starts `room` bytes before the IP header. */
static __always_inline bool put_header(struct xdp_md *ctx, struct frame *frame,
				       const struct baseline_header *header, int room, __u32 len,
				       __u8 protocol, __u32 hash)
{
	struct ipv6hdr *outer;

	if (bpf_xdp_adjust_head(ctx, -room - (int)header->len) || !load(ctx, frame) ||
	    frame->ip + IPV6_HLEN + 1 > frame->end ||
	    !copy_header(frame->ip, header->words, header->len, frame->ip, frame->end))
		return false;
	outer = frame->ip;
	*(word32 *)outer |= bpf_htonl(hash * GOLDEN_RATIO_32 >> 12);
	outer->payload_len = bpf_htons(len + header->len - IPV6_HLEN);
	*(header->len == IPV6_HLEN ? &outer->nexthdr : (__u8 *)(outer + 1)) = protocol;
	return true;
}

static __always_inline int push(struct xdp_md *ctx, const struct baseline_header *header, int room,
				__u32 len, __u8 protocol, __u32 hash)
{
	struct frame frame;

	return put_header(ctx, &frame, header, room, len, protocol, hash)
		       ? forward(ctx, false, 0, NULL)
		       : XDP_DROP;
}

static __always_inline int encapsulate(struct xdp_md *ctx, struct frame frame, bool is_ipv4,
				       const struct baseline_header *header)
{
	const word32 *words = frame.ip;

	return push(ctx, header, 0, frame.end - frame.ip, is_ipv4 ? IPPROTO_IPIP : IPPROTO_IPV6,
		    is_ipv4 ? words[3] ^ words[4] ^ words[5] : words[0] ^ words[5] ^ words[9]);
}
