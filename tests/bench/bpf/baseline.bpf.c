/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The baseline: the usual way to write these behaviors for XDP. An LPM trie finds the SID or the
 * policy, and bpf_fib_lookup() the next hop. It checks less than the product does: no extension
 * headers, checksums or ECN, and no care for other CPUs in the proxy's cache.
 */
#include "core/base.h"

#include "shared.h"

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__type(key, struct baseline_key);
	__type(value, struct baseline_entry);
	__uint(max_entries, 1 << 20);
	__uint(map_flags, BPF_F_NO_PREALLOC);
} entries SEC(".maps");

/* By the ifindex that a service's traffic returns on. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct baseline_header);
	__uint(max_entries, 64);
} caches SEC(".maps");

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

static __always_inline int forward(struct xdp_md *ctx, bool is_ipv4, __u32 table,
				   const __be32 *next_hop)
{
	struct bpf_fib_lookup fib = {.family = AF_INET6, .ifindex = ctx->ingress_ifindex};
	struct counter *counter;
	struct frame frame;
	struct ipv6hdr *ipv6;
	struct iphdr *ipv4;

	if (!load(ctx, &frame))
		return XDP_DROP;
	ipv4 = frame.ip;
	ipv6 = frame.ip;
	fib.tot_len = is_ipv4 ? bpf_ntohs(ipv4->tot_len) : IPV6_HLEN + bpf_ntohs(ipv6->payload_len);
	if (next_hop) {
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
	counter = bpf_map_lookup_elem(&forwarded, &(__u32){0});
	if (counter) {
		counter->packets++;
		counter->bytes += frame.end - frame.ip;
	}
	return (int)bpf_redirect(fib.ifindex, 0);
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

static __always_inline int encapsulate(struct xdp_md *ctx, struct frame frame, bool is_ipv4,
				       const struct baseline_header *header)
{
	const word32 *words = frame.ip;
	struct ipv6hdr *outer;
	__u32 len, hash;

	len = is_ipv4 ? bpf_ntohs(((struct iphdr *)frame.ip)->tot_len)
		      : IPV6_HLEN + bpf_ntohs(((struct ipv6hdr *)frame.ip)->payload_len);
	hash = (is_ipv4 ? words[3] ^ words[4] ^ words[5] : words[0] ^ words[5] ^ words[9]) *
	       GOLDEN_RATIO_32;
	if (!decrement_ttl(frame.ip, is_ipv4) || bpf_xdp_adjust_head(ctx, -(int)header->len) ||
	    !load(ctx, &frame) || frame.ip + IPV6_HLEN + 1 > frame.end ||
	    !copy_header(frame.ip, header->words, header->len, frame.ip, frame.end))
		return XDP_DROP;
	outer = frame.ip;
	*(word32 *)outer |= bpf_htonl(hash >> 12);
	outer->payload_len = bpf_htons(len + header->len - IPV6_HLEN);
	*(__u8 *)(outer + 1) = is_ipv4 ? IPPROTO_IPIP : IPPROTO_IPV6;
	return forward(ctx, false, 0, NULL);
}

static __always_inline int endpoint(struct xdp_md *ctx, struct frame frame,
				    const struct baseline_entry *entry)
{
	struct ipv6_sr_hdr *srh = frame.ip + IPV6_HLEN;
	struct ipv6hdr *outer = frame.ip;
	struct baseline_header *cache;
	const void *segment;
	bool is_ipv4;
	int len;

	if (outer->nexthdr != IPPROTO_ROUTING || (void *)(srh + 1) > frame.end || srh->type != 4)
		return XDP_DROP;
	len = IPV6_HLEN + 8 + srh->hdrlen * 8;
	is_ipv4 = srh->nexthdr == IPPROTO_IPIP;
	if (entry->action == BASELINE_DECAP) {
		if (srh->segments_left || bpf_xdp_adjust_head(ctx, len) || !load(ctx, &frame) ||
		    !decrement_ttl(frame.ip, is_ipv4))
			return XDP_DROP;
		return forward(ctx, is_ipv4, entry->table, NULL);
	}

	if (!srh->segments_left || srh->segments_left > srh->first_segment + 1 ||
	    !decrement_ttl(outer, false))
		return XDP_DROP;
	segment = &srh->segments[--srh->segments_left];
	if (segment + 16 > frame.end)
		return XDP_DROP;
	copy_address(&outer->daddr, segment);
	if (entry->action != BASELINE_PROXY)
		return forward(ctx, false, 0,
			       entry->action == BASELINE_END_X ? entry->next_hop : NULL);

	cache = bpf_map_lookup_elem(&caches, &entry->return_ifindex);
	if (!cache || !copy_header(cache->words, outer, len, outer, frame.end))
		return XDP_DROP;
	cache->len = len;
	if (bpf_xdp_adjust_head(ctx, len))
		return XDP_DROP;
	return forward(ctx, is_ipv4, 0, entry->next_hop);
}

SEC("xdp.frags")
int baseline(struct xdp_md *ctx)
{
	struct baseline_key key = {.bits = 128};
	const struct baseline_header *cache;
	const struct baseline_entry *entry;
	struct frame frame;
	bool is_ipv4;

	if (!load(ctx, &frame))
		return XDP_PASS;
	is_ipv4 = frame.eth->h_proto == bpf_htons(ETH_P_IP);
	if (is_ipv4) {
		key.address[2] = bpf_htonl(0xffff);
		key.address[3] = ((struct iphdr *)frame.ip)->daddr;
	} else if (frame.eth->h_proto == bpf_htons(ETH_P_IPV6)) {
		copy_address(key.address, &((struct ipv6hdr *)frame.ip)->daddr);
	} else {
		return XDP_PASS;
	}

	entry = bpf_map_lookup_elem(&entries, &key);
	if (entry && entry->action == BASELINE_ENCAP)
		return encapsulate(ctx, frame, is_ipv4, &entry->header);
	if (entry)
		return endpoint(ctx, frame, entry);
	cache = bpf_map_lookup_elem(&caches, &(__u32){ctx->ingress_ifindex});
	return cache && cache->len ? encapsulate(ctx, frame, is_ipv4, cache) : XDP_PASS;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
