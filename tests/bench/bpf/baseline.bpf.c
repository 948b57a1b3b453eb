/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The baseline: the usual way to write these behaviors for XDP. An LPM trie finds the SID or the
 * policy, and bpf_fib_lookup() the next hop. It checks less than the product does: no extension
 * headers, checksums, ECN or ageing, and no care for other CPUs in the proxy's cache.
 */
#include "flows.h"
#include "labels.h"
#include "mobile.h"

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__type(key, struct baseline_key);
	__type(value, struct baseline_entry);
	__uint(max_entries, 1 << 20);
	__uint(map_flags, BPF_F_NO_PREALLOC);
} entries SEC(".maps");

/* By ifindex. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct baseline_entry);
	__uint(max_entries, 4096);
} ports SEC(".maps");

/* From a MAC or a VLAN to an ifindex. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__type(key, __u64);
	__type(value, __u32);
	__uint(max_entries, 1 << 16);
} stations SEC(".maps");

static __always_inline __u64 mac_at(const void *mac)
{
	return *(const word64 *)mac & bpf_cpu_to_be64(~0ULL << 16);
}

static __always_inline int send_frame(struct xdp_md *ctx, const struct baseline_entry *entry)
{
	const __u32 *ifindex = &entry->ifindex;
	struct frame frame;
	__u64 key;

	if (!load(ctx, &frame))
		return XDP_DROP;
	if (entry->action == BASELINE_TO_BRIDGE) {
		key = mac_at(frame.eth->h_source);
		if (!bpf_map_lookup_elem(&stations, &key))
			bpf_map_update_elem(&stations, &key, &(__u32){0}, BPF_ANY);
		key = mac_at(frame.eth->h_dest);
		if (!(key & 1))
			ifindex = bpf_map_lookup_elem(&stations, &key);
	} else if (entry->action == BASELINE_TO_VLAN) {
		key = bpf_ntohs(*(word16 *)frame.ip);
		ifindex = bpf_map_lookup_elem(&stations, &key);
	}
	return ifindex ? send(frame, *ifindex) : XDP_DROP;
}

/* A block of 32 bits, and CSIDs of 16. */
static __always_inline int next_csid(struct xdp_md *ctx, struct ipv6hdr *outer,
				     const struct baseline_entry *entry)
{
	word16 *csids = (word16 *)&outer->daddr;

	if (!csids[3] || !decrement_ttl(outer, false))
		return XDP_DROP;
	for (int i = 2; i < 7; i++)
		csids[i] = csids[i + 1];
	csids[7] = 0;
	return forward(ctx, false, 0, entry->next_hop);
}

/* A block of 32 bits, and CSIDs of 32, within one container. */
static __always_inline int replace_csid(struct xdp_md *ctx, struct frame frame,
					struct ipv6_sr_hdr *srh)
{
	struct ipv6hdr *outer = frame.ip;
	__u8 *dst = (__u8 *)&outer->daddr;
	const word32 *csid = (word32 *)&srh->segments[srh->segments_left] + ((dst[15] - 1) & 3);

	if (!(dst[15] & 3) || (void *)(csid + 1) > frame.end || !decrement_ttl(outer, false))
		return XDP_DROP;
	dst[15]--;
	((word32 *)dst)[1] = *csid;
	return forward(ctx, false, 0, NULL);
}

static __always_inline int pop_srh(struct xdp_md *ctx, struct frame frame, int len, __u8 protocol)
{
	struct ipv6hdr outer = *(struct ipv6hdr *)frame.ip;

	outer.nexthdr = protocol;
	outer.payload_len = bpf_htons(bpf_ntohs(outer.payload_len) - len);
	if (bpf_xdp_adjust_head(ctx, len) || !load(ctx, &frame))
		return XDP_DROP;
	*(struct ipv6hdr *)frame.ip = outer;
	return forward(ctx, false, 0, NULL);
}

static __always_inline bool activate(struct frame frame, struct ipv6_sr_hdr *srh, __u8 index)
{
	const void *segment = &srh->segments[index];

	if (index > srh->first_segment || segment + 16 > frame.end ||
	    !decrement_ttl(frame.ip, false))
		return false;
	copy_address(&((struct ipv6hdr *)frame.ip)->daddr, segment);
	return true;
}

static __always_inline int endpoint(struct xdp_md *ctx, struct frame frame,
				    const struct baseline_entry *entry)
{
	struct ipv6_sr_hdr *srh = frame.ip + IPV6_HLEN;
	struct ipv6hdr *outer = frame.ip;
	struct baseline_entry *cache;
	__u32 action = entry->action;
	bool is_ipv4;
	int len;

	if (action == BASELINE_NEXT_CSID)
		return next_csid(ctx, outer, entry);
	if (action == BASELINE_FROM_GTP6 || action == BASELINE_FROM_GTP6_DI)
		return from_gtp(ctx, frame, false, entry);
	if (action == BASELINE_FROM_GTP4)
		return from_gtp(ctx, frame, true, entry);
	if (outer->nexthdr != IPPROTO_ROUTING || (void *)(srh + 1) > frame.end || srh->type != 4)
		return XDP_DROP;
	len = IPV6_HLEN + 8 + srh->hdrlen * 8;
	is_ipv4 = srh->nexthdr == IPPROTO_IPIP;
	switch (action) {
	case BASELINE_DECAP:
		if (srh->segments_left || bpf_xdp_adjust_head(ctx, len) || !load(ctx, &frame) ||
		    !decrement_ttl(frame.ip, is_ipv4))
			return XDP_DROP;
		return forward(ctx, is_ipv4, entry->table, entry->next_hop);
	case BASELINE_TO_PORT:
	case BASELINE_TO_VLAN:
	case BASELINE_TO_BRIDGE:
		if (srh->segments_left || bpf_xdp_adjust_head(ctx, ETH_HLEN + len))
			return XDP_DROP;
		return send_frame(ctx, entry);
	case BASELINE_REPLACE_CSID:
		return replace_csid(ctx, frame, srh);
	case BASELINE_TO_GTP6:
		return srh->segments_left == 1 ? to_gtp6(ctx, frame, len) : XDP_DROP;
	case BASELINE_TO_GTP4:
		return srh->segments_left ? XDP_DROP : to_gtp4(ctx, frame, len);
	case BASELINE_MAP:
		copy_address(&outer->daddr, entry->next_hop);
		return decrement_ttl(outer, false) ? forward(ctx, false, 0, NULL) : XDP_DROP;
	case BASELINE_LIMIT:
		if (!within_rate(frame))
			return XDP_DROP;
		break;
	case BASELINE_DEMASQUERADE:
		return activate(frame, srh, srh->segments_left) ? forward(ctx, false, 0, NULL)
								: XDP_DROP;
	default:
		break;
	}

	if (!srh->segments_left--)
		return XDP_DROP;
	if (!activate(frame, srh, action == BASELINE_MASQUERADE ? 0 : srh->segments_left))
		return XDP_DROP;
	switch (action) {
	case BASELINE_PSP:
		return pop_srh(ctx, frame, len - IPV6_HLEN, srh->nexthdr);
	case BASELINE_BINDING:
		return encapsulate(ctx, frame, false, &entry->header);
	case BASELINE_FLOW_PROXY:
		if (!remember_flow(frame, len) || bpf_xdp_adjust_head(ctx, len))
			return XDP_DROP;
		return forward(ctx, true, 0, entry->next_hop);
	case BASELINE_DYNAMIC_PROXY:
		cache = bpf_map_lookup_elem(&ports, &entry->ifindex);
		if (!cache || !copy_header(cache->header.words, outer, len, outer, frame.end))
			return XDP_DROP;
		cache->header.len = len;
		cache->action = BASELINE_ENCAP;
		__attribute__((fallthrough));
	case BASELINE_STATIC_PROXY:
		return bpf_xdp_adjust_head(ctx, len) ? XDP_DROP
						     : forward(ctx, is_ipv4, 0, entry->next_hop);
	default:
		return forward(ctx, false, entry->table, entry->next_hop);
	}
}

SEC("xdp.frags")
int baseline(struct xdp_md *ctx)
{
	const struct baseline_entry *entry;
	struct baseline_key key = {.bits = 128};
	struct frame frame;
	bool is_ipv4;

	entry = bpf_map_lookup_elem(&ports, &(__u32){ctx->ingress_ifindex});
	if (!entry || !load(ctx, &frame))
		return XDP_PASS;
	if (entry->action == BASELINE_ENCAP_FRAME)
		return push(ctx, &entry->header, ETH_HLEN, frame.end - (void *)frame.eth,
			    IPPROTO_ETHERNET, mac_at(frame.eth->h_source));
	is_ipv4 = frame.eth->h_proto == bpf_htons(ETH_P_IP);
	if (is_ipv4) {
		key.address[2] = bpf_htonl(0xffff);
		key.address[3] = ((struct iphdr *)frame.ip)->daddr;
	} else if (frame.eth->h_proto == bpf_htons(ETH_P_IPV6)) {
		copy_address(key.address, &((struct ipv6hdr *)frame.ip)->daddr);
	} else {
		return frame.eth->h_proto == MPLS_ETHERTYPE ? switch_label(ctx, frame, &ports)
							    : XDP_PASS;
	}

	/* A port from a service has one thing to do, unless the packet is for a SID. */
	entry = (const struct baseline_entry *)bpf_map_lookup_elem(&entries, &key)
			?: entry->action ? entry
					 : NULL;
	if (!entry)
		return XDP_PASS;
	if (entry->action == BASELINE_PUSH_LABELS)
		return push_labels(ctx, frame, &entry->header);
	if (entry->action == BASELINE_FLOW_RETURN)
		return restore_flow(ctx, frame);
	if (entry->action != BASELINE_ENCAP)
		return endpoint(ctx, frame, entry);
	return decrement_ttl(frame.ip, is_ipv4) ? encapsulate(ctx, frame, is_ipv4, &entry->header)
						: XDP_DROP;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
