/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The IPv4 or IPv6 packet that gets encapsulated or decapsulated. Callers pass the family as a
 * constant, so each gets straight code for it.
 */
#pragma once

#include "core/packet.h"

#define ECN_MASK 3
#define ECN_NOT_ECT 0
#define ECN_ECT_1 1
#define ECN_ECT_0 2
#define ECN_CE 3
#define FLOW_LABEL_MASK 0xfffff
#define IPV4_FRAGMENT_BITS 0x3fff

struct ip_packet {
	union address src;
	union address dst;
	__u32 len;
	__u32 flowinfo; /* traffic class << 20 | flow label */
	__be32 ports;
	__u8 protocol;
	__u8 ttl;
	__be16 checksum;
};

static __always_inline __u8 traffic_class(__u32 flowinfo)
{
	return flowinfo >> 20;
}

static __always_inline __u8 ip_protocol_of(int family)
{
	return family == AF_INET ? IPPROTO_IPIP : IPPROTO_IPV6;
}

static __always_inline __u16 checksum_fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return sum + (sum >> 16);
}

/* The sum of the options of an IPv4 header, or a negated outcome. */
__subprog int ipv4_options_sum(context_t *ctx, __u32 offset, __u32 header_len)
{
	int outcome = pkt_pull(ctx, offset + header_len);
	__u64 sum = 0;

	if (outcome != OK)
		return -outcome;
	for (__u32 at = IPV4_HLEN; at < 60 && at < header_len; at += 4) {
		const word32 *word = pkt_at(ctx, offset + at, 4);

		if (!word)
			return -DROP_HEADERS_TOO_DEEP;
		sum += *word;
	}
	return checksum_fold(sum);
}

static __always_inline int ip_read_ports(context_t *ctx, __u32 offset, struct ip_packet *ip)
{
	const word32 *ports;

	if (ip->protocol != IPPROTO_TCP && ip->protocol != IPPROTO_UDP &&
	    ip->protocol != IPPROTO_SCTP)
		return OK;
	PULL_HEADER(ctx, ports, offset);
	ip->ports = *ports;
	return OK;
}

/* RFC 1812 5.2.2 */
static __always_inline int ipv4_read(context_t *ctx, __u32 offset, struct ip_packet *ip)
{
	const struct iphdr *header;
	const word32 *words;
	__u32 header_len;
	bool fragment;
	__u64 sum;

	PULL_HEADER(ctx, header, offset);
	words = (const word32 *)header;
	sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
	header_len = header->ihl * 4;
	fragment = header->frag_off & bpf_htons(IPV4_FRAGMENT_BITS);
	*ip = (struct ip_packet){
		.src.words[0] = header->saddr,
		.dst.words[0] = header->daddr,
		.len = bpf_ntohs(header->tot_len),
		.flowinfo = header->tos << 20,
		.protocol = header->protocol,
		.ttl = header->ttl,
		.checksum = header->check,
	};
	if (unlikely(*(const __u8 *)header != 0x45)) {
		int options;

		if (header->version != 4 || header_len < IPV4_HLEN)
			return DROP_BAD_IP_HEADER;
		options = ipv4_options_sum(ctx, offset, header_len);
		if (options < 0)
			return -options;
		sum += options;
	}
	if (!ip->len && pkt_is_gso(ctx)) /* BIG TCP */
		ip->len = pkt_len(ctx) - offset;
	if (unlikely(checksum_fold(sum) != 0xffff || ip->len < header_len))
		return DROP_BAD_IP_HEADER;
	if (fragment || ip->len < header_len + 4)
		return OK;
	return ip_read_ports(ctx, offset + header_len, ip);
}

static __always_inline __u32 ipv6_len(context_t *ctx, const struct ipv6hdr *header, __u32 offset)
{
	if (!header->payload_len && pkt_is_gso(ctx)) /* BIG TCP */
		return pkt_len(ctx) - offset;
	return IPV6_HLEN + bpf_ntohs(header->payload_len);
}

static __always_inline __u32 ipv6_flowinfo(const struct ipv6hdr *header)
{
	return bpf_ntohl(*(const word32 *)header) & 0x0fffffff;
}

static __always_inline int ipv6_read(context_t *ctx, __u32 offset, struct ip_packet *ip)
{
	const struct ipv6hdr *header;

	PULL_HEADER(ctx, header, offset);
	if (unlikely(header->version != 6))
		return DROP_BAD_IP_HEADER;
	*ip = (struct ip_packet){
		.src = address_load(&header->saddr),
		.dst = address_load(&header->daddr),
		.len = ipv6_len(ctx, header, offset),
		.flowinfo = ipv6_flowinfo(header),
		.protocol = header->nexthdr,
		.ttl = header->hop_limit,
	};
	if (ip->len < IPV6_HLEN + 4)
		return OK;
	return ip_read_ports(ctx, offset + IPV6_HLEN, ip);
}

static __always_inline int ip_read(context_t *ctx, __u32 offset, int family, struct ip_packet *ip)
{
	return family == AF_INET ? ipv4_read(ctx, offset, ip) : ipv6_read(ctx, offset, ip);
}

/* False for what is multicast, broadcast or link-local: the kernel's business. */
static __always_inline bool ip_leaves_link(const union address *address, int family)
{
	__u16 top = bpf_ntohs((__be16)address->halves[0]);

	if (family == AF_INET)
		return top < 0xe000 && top != 0xa9fe;
	return top < 0xfe80 || (top >= 0xfec0 && top < 0xff00);
}

/* The destination of the frame's first IP header, which the caller has pulled. */
static __always_inline int ip_peek_dst(context_t *ctx, int family, union address *dst)
{
	const struct ipv6hdr *ipv6;
	const struct iphdr *ipv4;

	if (family == AF_INET) {
		PULL_HEADER(ctx, ipv4, ETH_HLEN);
		*dst = (union address){.halves[0] = ipv4->daddr};
	} else {
		PULL_HEADER(ctx, ipv6, ETH_HLEN);
		*dst = address_load(&ipv6->daddr);
	}
	return OK;
}

/* RFC 6438 3: the 5-tuple, or the flow label where the ports cannot be seen. */
static __always_inline __u32 ip_flow_hash(const struct ip_packet *ip)
{
	__u64 rest = ip->ports ?: ip->flowinfo & FLOW_LABEL_MASK;

	return hash_addresses(&ip->src, &ip->dst, rest << 8 | ip->protocol) >> 32;
}

/* Writes a new TTL and traffic class into the header at offset. */
static __always_inline int ip_write(context_t *ctx, __u32 offset, int family,
				    const struct ip_packet *ip, __u8 ttl, __u8 class)
{
	__u8 old_class = traffic_class(ip->flowinfo);
	__u16 checksum;
	__be32 word;
	__u32 sum;

	if (family == AF_INET6) {
		if (unlikely(class != old_class)) {
			word = bpf_htonl(6 << 28 | class << 20 | (ip->flowinfo & FLOW_LABEL_MASK));
			TRY(pkt_write(ctx, offset, &word, sizeof(word)));
		}
		return pkt_write(ctx, offset + offsetof(struct ipv6hdr, hop_limit), &ttl, 1);
	}

	/* RFC 1624, equation 3 */
	sum = (__u16)~bpf_ntohs(ip->checksum) + (__u16) ~(ip->ttl << 8) + (ttl << 8);
	if (unlikely(class != old_class)) {
		sum += (__u16)~old_class + class;
		TRY(pkt_write(ctx, offset + offsetof(struct iphdr, tos), &class, 1));
	}
	sum = (sum & 0xffff) + (sum >> 16);
	checksum = ~(sum + (sum >> 16));
	word = bpf_htonl((__u32)ttl << 24 | ip->protocol << 16 | checksum);
	return pkt_write(ctx, offset + offsetof(struct iphdr, ttl), &word, sizeof(word));
}
