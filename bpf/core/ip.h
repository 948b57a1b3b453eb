/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* IPv4 and IPv6 headers. Callers pass the family as a constant, so each gets straight code. Fields
 * are read from the packet when needed: BPF has too few registers to carry them.
 */
#pragma once

#include "core/packet.h"

#define ECN_MASK	   3
#define ECN_NOT_ECT	   0
#define ECN_CE		   3
#define FLOWINFO_MASK	   bpf_htonl(0x0fffffff)
#define FLOW_LABEL_MASK	   bpf_htonl(0x000fffff)
#define IPV6_VERSION_WORD  bpf_htonl(6 << 28)
#define IPV4_DONT_FRAGMENT bpf_htons(0x4000)
#define IPV4_FRAGMENT_MASK bpf_htons(0x3fff)
#define IPV4_OFFSET_MASK   bpf_htons(0x1fff)
#define IPV4_MAX_HLEN	   60
/* The first byte of an IPv4 header that has no options: version and length. */
#define IPV4_PLAIN_START 0x45

#define PACKET_FAMILY_SHIFT 16 /* see packet_at() */

/* A packet whose header has been checked. */
struct ip_packet {
	void *header;
	__u32 len;
	__be32 ports;
};

/* An IP packet in the frame, as one word to pass to and from subprogs. 0 is none. */
static __always_inline __u32 packet_at(int family, __u32 offset)
{
	return family << PACKET_FAMILY_SHIFT | offset;
}

static __always_inline int packet_family(__u32 packet)
{
	return (int)(packet >> PACKET_FAMILY_SHIFT);
}

static __always_inline __u32 packet_offset(__u32 packet)
{
	return (__u16)packet;
}

static __always_inline __u32 ip_header_len(int family)
{
	return family == AF_INET ? IPV4_HLEN : IPV6_HLEN;
}

static __always_inline __u8 ip_protocol_of(int family)
{
	return family == AF_INET ? IPPROTO_IPIP : IPPROTO_IPV6;
}

static __always_inline bool carries_ip(__u32 protocol)
{
	return protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6;
}

static __always_inline union address ip_src(const void *header, int family)
{
	if (family == AF_INET)
		return (union address){.words[0] = ((const struct iphdr *)header)->saddr};
	return address_load(&((const struct ipv6hdr *)header)->saddr);
}

static __always_inline union address ip_dst(const void *header, int family)
{
	if (family == AF_INET)
		return (union address){.words[0] = ((const struct iphdr *)header)->daddr};
	return address_load(&((const struct ipv6hdr *)header)->daddr);
}

static __always_inline __u8 ip_protocol(const void *header, int family)
{
	return family == AF_INET ? ((const struct iphdr *)header)->protocol
				 : ((const struct ipv6hdr *)header)->nexthdr;
}

static __always_inline __u8 ip_ttl(const void *header, int family)
{
	return family == AF_INET ? ((const struct iphdr *)header)->ttl
				 : ((const struct ipv6hdr *)header)->hop_limit;
}

static __always_inline __u8 ip_class(const void *header, int family)
{
	return family == AF_INET ? ((const struct iphdr *)header)->tos
				 : bpf_ntohs(*(const word16 *)header) >> 4;
}

/* As the FIB takes it: the TOS, or traffic class and flow label. */
static __always_inline __u32 ip_flowinfo(const void *header, int family)
{
	return family == AF_INET ? ip_class(header, family)
				 : *(const word32 *)header & FLOWINFO_MASK;
}

/* The length that the header at `offset` gives, itself included. BIG TCP gives none. */
static __always_inline __u32 ip_len(context_t *ctx, const void *header, int family, __u32 offset)
{
	__u32 len = bpf_ntohs(family == AF_INET ? ((const struct iphdr *)header)->tot_len
						: ((const struct ipv6hdr *)header)->payload_len);

	if (!len && pkt_is_gso(ctx))
		return pkt_len(ctx) - offset;
	return family == AF_INET ? len : len + IPV6_HLEN;
}

static __always_inline __u16 checksum_fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return sum + (sum >> 16);
}

/* Checks a header that may have options, and returns its length or a negated outcome. */
__subprog int ipv4_check_options(context_t *ctx, __u32 offset, __u32 len)
{
	const struct iphdr *header = pkt_at(ctx, offset, IPV4_HLEN);
	__u32 header_len;
	__u64 sum = 0;

	if (!header)
		return -DEFER;
	header_len = header->ihl * 4;
	if (header->version != 4 || header_len < IPV4_HLEN || len < header_len)
		return -DROP_BAD_IP_HEADER;
	for (__u32 at = 0; at < IPV4_MAX_HLEN && at < header_len; at += 4) {
		const word32 *word = pkt_at(ctx, offset + at, 4);

		if (!word)
			return -DEFER;
		sum += *word;
	}
	return checksum_fold(sum) == 0xffff ? (int)header_len : -DROP_BAD_IP_HEADER;
}

static __always_inline bool has_ports(__u8 protocol)
{
	return likely(protocol < 32) ? (1U << IPPROTO_TCP | 1U << IPPROTO_UDP) >> protocol & 1
				     : protocol == IPPROTO_SCTP;
}

/* Reads the ports if they follow a header of this length. */
static __always_inline int ip_read_ports(context_t *ctx, struct ip_packet *ip, int family,
					 __u32 header_len)
{
	const word32 *ports = ip->header + header_len;

	if (!has_ports(ip_protocol(ip->header, family)) || ip->len < header_len + sizeof(*ports) ||
	    (family == AF_INET && ((struct iphdr *)ip->header)->frag_off & IPV4_FRAGMENT_MASK))
		return OK;
	if (unlikely((void *)(ports + 1) > pkt_data_end(ctx)))
		return DEFER;
	ip->ports = *ports;
	return OK;
}

/* Whether a header is right, and has no options. `len` is its ip_len(). */
static __always_inline bool ip_is_plain(const void *header, int family, __u32 len)
{
	const word32 *words = header;
	__u64 sum;

	if (family == AF_INET6)
		return ((const struct ipv6hdr *)header)->version == 6;
	/* A ones' complement sum is right if it is a multiple of 0xffff. Only those have a small
	 * product with its inverse modulo 2^64.
	 */
	sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
	return *(const __u8 *)header == IPV4_PLAIN_START && sum * 0xfffefffefffeffffULL < 1 << 20 &&
	       len >= IPV4_HLEN;
}

/* Checks the packet at `offset`, whose fixed header is at `header`. RFC 1812 5.2.2. */
static __always_inline int ip_check(context_t *ctx, void *header, __u32 offset, int family,
				    struct ip_packet *ip)
{
	int len;

	*ip = (struct ip_packet){.header = header, .len = ip_len(ctx, header, family, offset)};
	if (likely(ip_is_plain(header, family, ip->len)))
		return ip_read_ports(ctx, ip, family, ip_header_len(family));
	if (family == AF_INET6)
		return DROP_BAD_IP_HEADER;
	len = ipv4_check_options(ctx, offset, ip->len);
	return len < 0 ? -len : ip_read_ports(ctx, ip, family, len & 60);
}

/* RFC 6438 3: the 5-tuple, or the flow label where the ports cannot be seen. */
static __always_inline __u32 ip_flow_hash(const struct ip_packet *ip, int family)
{
	union address src = ip_src(ip->header, family);
	union address dst = ip_dst(ip->header, family);
	__u64 rest = ip->ports;

	if (family == AF_INET6 && !rest)
		rest = ip_flowinfo(ip->header, family) & FLOW_LABEL_MASK;
	return hash_addresses(&src, &dst, rest << 8 | ip_protocol(ip->header, family)) >> 32;
}

/* The header's checksum once its TTL is lower. */
static __always_inline __u16 ipv4_check_after(const struct iphdr *ipv4, __u8 hops)
{
	__u32 check = ipv4->check + bpf_htons(hops << 8);

	return check + (check >= 0xffff);
}

/* Lowers the TTL of the header at `header` and `offset`. */
static __always_inline int ip_lower_ttl(context_t *ctx, void *header, __u32 offset, int family,
					__u8 by)
{
	struct ipv6hdr *ipv6 = header;
	struct iphdr *ipv4 = header;
	__u16 check;

	if (family == AF_INET6)
		return STORE_FIELD(ctx, ipv6, offset, hop_limit, ipv6->hop_limit - by);
	check = ipv4_check_after(ipv4, by);
	if (UNDER_XDP) {
		ipv4->ttl -= by;
		ipv4->check = check;
		return OK;
	}
	/* As one word, since each store is a call. */
	return pkt_store(
		ctx, &ipv4->ttl, offset + offsetof(struct iphdr, ttl),
		bpf_htonl((ipv4->ttl - by) << 24 | ipv4->protocol << 16 | bpf_ntohs(check)),
		sizeof(__be32));
}

/* Inverts these bits of the traffic class in the frame's first IP header. */
__subprog int ip_flip_class(context_t *ctx, int family, __u32 bits)
{
	struct iphdr *header;
	__u16 before, after;
	__u32 check;

	READ_HEADER(ctx, header, ETH_HLEN);
	before = bpf_ntohs(*(word16 *)header);
	check = (__u16)~bpf_ntohs(header->check);
	after = before ^ (family == AF_INET ? bits : bits << 4);
	TRY(pkt_store(ctx, header, ETH_HLEN, bpf_htons(after), 2));
	if (family != AF_INET)
		return OK;
	/* RFC 1624, equation 3 */
	check = (__u16)~checksum_fold(check + (__u16)~before + after);
	return STORE_FIELD(ctx, header, ETH_HLEN, check, bpf_htons(check));
}
