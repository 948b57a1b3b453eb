/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The baseline for RFC 9433. Every packet has a PDU session container, and carries IPv4. */
#pragma once

#include "forward.h"

#define MOST_SUMMED 256

struct gtp {
	__be16 ports[2];
	__be16 udp_len;
	__sum16 checksum;
	__be16 flags_and_type;
	__be16 len;
	__be32 teid;
	__u8 options[6];
	__u8 qfi;
	__u8 next;
};

struct __attribute__((packed)) session {
	__u8 qos;
	__be32 teid;
};

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__type(key, __u16);
	__type(value, __u64);
	__uint(max_entries, 1 << 16);
} buckets SEC(".maps");

/* The argument is 16 bits of group, and 16 of rate in Gbit/s. */
static __always_inline bool within_rate(struct frame frame)
{
	const word16 *dst = (word16 *)&((struct ipv6hdr *)frame.ip)->daddr;
	__u64 *full_at = bpf_map_lookup_elem(&buckets, &dst[4]);
	__u64 now = bpf_ktime_get_ns();

	if (!full_at)
		return !bpf_map_update_elem(&buckets, &dst[4], &now, BPF_ANY);
	if (*full_at > now + NSEC_PER_SEC / 50)
		return false;
	*full_at = (*full_at > now ? *full_at : now) +
		   (__u64)(frame.end - frame.ip) * 8 / bpf_ntohs(dst[5]);
	return true;
}

/* The argument goes behind 64 bits of the last segment, or over IPv4 behind 56 and the address. */
static __always_inline int from_gtp(struct xdp_md *ctx, struct frame frame, bool is_ipv4,
				    const struct baseline_entry *entry)
{
	const struct gtp *gtp = frame.ip + (is_ipv4 ? IPV4_HLEN : IPV6_HLEN);
	const struct iphdr *ipv4 = frame.ip;
	struct session session;
	__be32 src, dst;
	__u32 len;
	void *last;

	if ((void *)(gtp + 1) > frame.end || gtp->ports[1] != bpf_htons(2152) ||
	    gtp->flags_and_type != bpf_htons(0x34ff))
		return XDP_PASS;
	session = (struct session){gtp->qfi << 2, gtp->teid};
	src = ipv4->saddr;
	dst = ipv4->daddr;
	len = frame.end - (void *)(gtp + 1);
	if (!put_header(ctx, &frame, &entry->header, (int)(frame.ip - (void *)(gtp + 1)), len,
			IPPROTO_IPIP, session.teid))
		return XDP_DROP;
	last = frame.ip + IPV6_HLEN + 8 + (entry->action == BASELINE_FROM_GTP6_DI ? 16 : 0);
	if (last + 16 > frame.end)
		return XDP_DROP;
	*(struct session *)(last + (is_ipv4 ? 11 : 8)) = session;
	if (is_ipv4) {
		*(word32 *)(last + 7) = dst;
		*(word64 *)(frame.ip + 16) = src;
	}
	return forward(ctx, false, 0, NULL);
}

static __always_inline __u16 complement_of(__u64 sum)
{
	for (int i = 0; i < 3; i++)
		sum = (sum & 0xffff) + (sum >> 16);
	return ~sum;
}

/* `gtp` follows the addresses, which have `size` bytes. */
static __always_inline int gtp_finish(struct xdp_md *ctx, struct gtp *gtp, struct session session,
				      int size, void *end)
{
	const word32 *words = (void *)gtp - size;
	__u16 len = end - (void *)gtp;
	__u64 sum = bpf_htons(IPPROTO_UDP) + bpf_htons(len);

	if ((void *)(gtp + 1) > end)
		return XDP_DROP;
	*gtp = (struct gtp){{bpf_htons(2152), bpf_htons(2152)},
			    bpf_htons(len),
			    0,
			    bpf_htons(0x34ff),
			    bpf_htons(len - 16),
			    session.teid,
			    {0, 0, 0, 0x85, 1, 0},
			    session.qos >> 2,
			    0};
	for (int i = 0; i < MOST_SUMMED && (void *)&words[i + 1] <= end; i++)
		sum += words[i];
	gtp->checksum = complement_of(sum);
	return forward(ctx, size == 8, 0, NULL);
}

/* `len` is that of the outer headers. */
static __always_inline int to_gtp6(struct xdp_md *ctx, struct frame frame, int len)
{
	struct ipv6hdr header = *(struct ipv6hdr *)frame.ip;
	struct session session = *(struct session *)((void *)&header.daddr + 8);

	if (frame.ip + IPV6_HLEN + 8 + 16 > frame.end)
		return XDP_DROP;
	copy_address(&header.daddr, frame.ip + IPV6_HLEN + 8);
	if (bpf_xdp_adjust_head(ctx, len - IPV6_HLEN - (int)sizeof(struct gtp)) ||
	    !load(ctx, &frame))
		return XDP_DROP;
	header.nexthdr = IPPROTO_UDP;
	header.payload_len = bpf_htons(frame.end - frame.ip - IPV6_HLEN);
	*(struct ipv6hdr *)frame.ip = header;
	return gtp_finish(ctx, frame.ip + IPV6_HLEN, session, 32, frame.end);
}

static __always_inline int to_gtp4(struct xdp_md *ctx, struct frame frame, int len)
{
	struct session session = *(struct session *)(frame.ip + 24 + 11);
	__be32 src = *(word32 *)(frame.ip + 8 + 8), dst = *(word32 *)(frame.ip + 24 + 7);
	word32 *words;

	if (bpf_xdp_adjust_head(ctx, len - IPV4_HLEN - (int)sizeof(struct gtp)) ||
	    !load(ctx, &frame))
		return XDP_DROP;
	words = frame.ip;
	*(struct iphdr *)words = (struct iphdr){.version = 4,
						.ihl = 5,
						.tot_len = bpf_htons(frame.end - frame.ip),
						.frag_off = bpf_htons(0x4000),
						.ttl = 64,
						.protocol = IPPROTO_UDP,
						.saddr = src,
						.daddr = dst};
	((struct iphdr *)words)->check =
		complement_of((__u64)words[0] + words[1] + words[2] + src + dst);
	return gtp_finish(ctx, frame.ip + IPV4_HLEN, session, 8, frame.end);
}
