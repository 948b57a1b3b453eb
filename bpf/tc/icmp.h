/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* ICMP errors (RFC 4443, RFC 1812 4.3), and the answer to a ping of a SID. */
#pragma once

#include "core/rate.h"
#include "tc/rebuild.h"

#define ICMP_HOP_LIMIT	   64
#define IPV4_ERROR_LIMIT   576
#define IPV6_MIN_MTU	   1280
#define IPV4_DUMMY_ADDRESS bpf_htonl(0xc0000008) /* RFC 7600 */

#define ICMP_UNREACHABLE	 3
#define ICMP_TIME_EXCEEDED	 11
#define ICMPV6_UNREACHABLE	 1
#define ICMPV6_TOO_BIG		 2
#define ICMPV6_TIME_EXCEEDED	 3
#define ICMPV6_PARAMETER_PROBLEM 4
#define ICMPV6_ECHO_REPLY	 129
#define ICMPV6_REDIRECT		 137
/* Echo, router discovery, timestamp, information and address mask: all that is no error. */
#define ICMP_QUERY_TYPES (1U << 0 | 7U << 8 | 0x3fU << 13)

/* Codes of ICMP_UNREACHABLE. */
#define CODE_FRAGMENTATION_NEEDED 4
#define CODE_PROHIBITED		  13
/* Codes of ICMPV6_PARAMETER_PROBLEM. */
#define CODE_BAD_FIELD	     0
#define CODE_BAD_NEXT_HEADER 1
#define CODE_BAD_OPTION	     2
#define CODE_SR_UPPER_LAYER  4

struct icmp_header {
	__u8 type;
	__u8 code;
	__sum16 checksum;
	__be32 info;
};

/* The codes that Linux has for a missing route, and for each type of route. */
static __always_inline struct icmp_header unreachable_header(int outcome, int family)
{
	bool has_route = (outcome & OUTCOME_CODE) == DROP_ROUTE_REJECTS;
	bool is_prohibited = has_route && outcome_info(outcome) == REFUSAL_PROHIBIT;

	if (family == AF_INET6)
		return (struct icmp_header){.type = ICMPV6_UNREACHABLE, .code = is_prohibited};
	return (struct icmp_header){.type = ICMP_UNREACHABLE,
				    .code = is_prohibited ? CODE_PROHIBITED : has_route};
}

static __always_inline struct icmp_header icmp_header_for(int outcome, int family, __u32 info)
{
	bool is_ipv4 = family == AF_INET;

	switch (outcome & OUTCOME_CODE) {
	case DROP_HOP_LIMIT:
		return (struct icmp_header){.type = is_ipv4 ? ICMP_TIME_EXCEEDED
							    : ICMPV6_TIME_EXCEEDED};
	case DROP_TOO_BIG:
		if (is_ipv4)
			return (struct icmp_header){.type = ICMP_UNREACHABLE,
						    .code = CODE_FRAGMENTATION_NEEDED,
						    .info = bpf_htonl(info)};
		return (struct icmp_header){
			.type = ICMPV6_TOO_BIG,
			.info = bpf_htonl(info < IPV6_MIN_MTU ? IPV6_MIN_MTU : info)};
	case DROP_NO_ROUTE:
	case DROP_ROUTE_REJECTS:
		return unreachable_header(outcome, family);
	case DROP_BAD_IP_HEADER:
		return (struct icmp_header){.type = ICMPV6_PARAMETER_PROBLEM,
					    .code = CODE_BAD_NEXT_HEADER,
					    .info = bpf_htonl(info)};
	case DROP_BAD_OPTION:
		return (struct icmp_header){.type = ICMPV6_PARAMETER_PROBLEM,
					    .code = CODE_BAD_OPTION,
					    .info = bpf_htonl(info)};
	case DROP_UPPER_LAYER:
		return (struct icmp_header){.type = ICMPV6_PARAMETER_PROBLEM,
					    .code = CODE_SR_UPPER_LAYER,
					    .info = bpf_htonl(info)};
	default:
		return (struct icmp_header){.type = ICMPV6_PARAMETER_PROBLEM,
					    .code = CODE_BAD_FIELD,
					    .info = bpf_htonl(info)};
	}
}

static __always_inline bool ip_is_unicast(union address address, int family)
{
	return !ip_is_group(address, family) && !ip_is_void(address, family);
}

/* RFC 4443 2.4 (e), RFC 1812 4.3.2.7: not about an error, nor to or about a group. */
__subprog int icmp_is_allowed(context_t *skb, __u32 offset, int family)
{
	union header_cursor payload;
	union address src, dst;
	struct ipv6hdr ipv6;
	struct iphdr ipv4;
	__u8 type = 0;

	if (family == AF_INET) {
		if (bpf_skb_load_bytes(skb, offset, &ipv4, sizeof(ipv4)))
			return false;
		if (ipv4.frag_off & IPV4_OFFSET_MASK ||
		    !ip_is_unicast(ip_src(&ipv4, AF_INET), AF_INET) ||
		    !ip_is_unicast(ip_dst(&ipv4, AF_INET), AF_INET))
			return false;
		return ipv4.protocol != IPPROTO_ICMP ||
		       (!bpf_skb_load_bytes(skb, offset + ipv4.ihl * 4, &type, 1) && type < 32 &&
			ICMP_QUERY_TYPES >> type & 1);
	}
	if (bpf_skb_load_bytes(skb, offset, &ipv6, sizeof(ipv6)))
		return false;
	src = ip_src(&ipv6, AF_INET6);
	dst = ip_dst(&ipv6, AF_INET6);
	if (!ip_is_unicast(src, AF_INET6) || !ip_is_unicast(dst, AF_INET6))
		return false;
	payload = ipv6_payload(skb, offset, ipv6.nexthdr);
	return payload.type != IPPROTO_ICMPV6 ||
	       (!bpf_skb_load_bytes(skb, payload.offset, &type, 1) && type >= ICMPV6_ECHO_REQUEST &&
		type != ICMPV6_REDIRECT);
}

/* Writes an IPv6 header at the start of the draft, and the checksum of the message behind it. */
static __always_inline void icmpv6_complete(struct draft *draft, union address src,
					    union address dst, __u32 len)
{
	struct ipv6hdr *ipv6 = (struct ipv6hdr *)draft->bytes;

	*(word32 *)ipv6 = IPV6_VERSION_WORD;
	ipv6->payload_len = bpf_htons(len);
	ipv6->nexthdr = IPPROTO_ICMPV6;
	ipv6->hop_limit = ICMP_HOP_LIMIT;
	*(union address *)&ipv6->saddr = src;
	*(union address *)&ipv6->daddr = dst;
	((struct icmp_header *)(ipv6 + 1))->checksum =
		draft_checksum(offsetof(struct ipv6hdr, saddr), 2 * sizeof(src) + len,
			       bpf_htons(len) + bpf_htons(IPPROTO_ICMPV6));
}

static __always_inline void icmpv4_complete(struct draft *draft, __be32 src, __be32 dst, __u32 len)
{
	struct iphdr *ipv4 = (struct iphdr *)draft->bytes;

	*ipv4 = (struct iphdr){
		.version = 4,
		.ihl = IPV4_HLEN / 4,
		.tos = 0xc0, /* RFC 1812 4.3.2.5 */
		.tot_len = bpf_htons(IPV4_HLEN + len),
		.id = bpf_get_prandom_u32(),
		.ttl = ICMP_HOP_LIMIT,
		.protocol = IPPROTO_ICMP,
		.saddr = src,
		.daddr = dst,
	};
	((struct icmp_header *)(ipv4 + 1))->checksum = draft_checksum(IPV4_HLEN, len, 0);
	ipv4->check = draft_checksum(0, IPV4_HLEN, 0);
}

static __always_inline int draft_replaces_packet(context_t *skb, __u32 len, int family)
{
	TRY(skb_clear(skb, len, family));
	skb->mark = 0;
	return draft_store(skb, 0, ETH_HLEN, len);
}

/* RFC 8201 4: no sender goes below the minimum, so of a packet that small there is nothing to say.
 */
static __always_inline bool is_too_big_in_vain(context_t *skb, int outcome, __u32 subject)
{
	__be16 payload_len = 0;

	if ((outcome & OUTCOME_CODE) != DROP_TOO_BIG || packet_family(subject) != AF_INET6)
		return false;
	bpf_skb_load_bytes(skb, packet_offset(subject) + offsetof(struct ipv6hdr, payload_len),
			   &payload_len, sizeof(payload_len));
	return !pkt_is_gso(skb) && IPV6_HLEN + bpf_ntohs(payload_len) <= IPV6_MIN_MTU;
}

/* Replaces the packet with an error about its subject_of(). Without a `from`, the error comes
 * from the subject's destination.
 */
__subprog int icmp_build_error(context_t *skb, int outcome, __u32 subject,
			       const struct presence *from, __u32 epoch)
{
	struct draft *draft = array_at(&drafts, 0);
	__u32 offset = (__u16)subject;
	int family = (int)(subject >> PACKET_FAMILY_SHIFT);
	__u32 quote_at = ip_header_len(family) + ICMP_HLEN;
	__u32 len = (family == AF_INET ? IPV4_ERROR_LIMIT : IPV6_MIN_MTU) - quote_at;
	__u32 stated;
	void *quote;

	if (!draft || !icmp_is_allowed(skb, offset, family) ||
	    is_too_big_in_vain(skb, outcome, subject) ||
	    !rate_allows(&settings_of(epoch)->icmp_errors, &icmp_full_at))
		return PASS;
	if (len > skb->len - offset)
		len = skb->len - offset;
	TRY(draft_load(skb, offset, quote_at, len));
	quote = draft_at(draft, quote_at);
	stated = ip_len(skb, quote, family, offset); /* padding is not quoted */
	if (len > stated)
		len = stated;
	*(struct icmp_header *)draft_at(draft, quote_at - ICMP_HLEN) =
		icmp_header_for(outcome, family, outcome_info(outcome));

	if (family == AF_INET) {
		const struct iphdr *ipv4 = quote;

		icmpv4_complete(draft, from ? from->ipv4 ?: IPV4_DUMMY_ADDRESS : ipv4->daddr,
				ipv4->saddr, ICMP_HLEN + len);
	} else {
		icmpv6_complete(draft,
				from && ip_is_unicast(from->ipv6, AF_INET6)
					? from->ipv6
					: ip_dst(quote, AF_INET6),
				ip_src(quote, AF_INET6), ICMP_HLEN + len);
	}
	return draft_replaces_packet(skb, quote_at + len, family);
}

/* Replaces an echo request, at `offset`, with its reply. */
__subprog int icmp_build_echo_reply(context_t *skb, __u32 offset)
{
	struct draft *draft = array_at(&drafts, 0);
	struct icmp_header *icmp;
	union address src, dst;
	__u32 len;

	if (!draft)
		return DROP_INTERNAL;
	TRY(draft_load(skb, ETH_HLEN, 0, IPV6_HLEN));
	src = ip_src(draft->bytes, AF_INET6);
	dst = ip_dst(draft->bytes, AF_INET6);
	len = ETH_HLEN + ip_len(skb, draft->bytes, AF_INET6, ETH_HLEN) - offset;
	TRY(draft_load(skb, offset, IPV6_HLEN, len));
	if (!ip_is_unicast(src, AF_INET6) ||
	    draft_checksum(offsetof(struct ipv6hdr, saddr), 2 * sizeof(src) + len,
			   bpf_htons(len) + bpf_htons(IPPROTO_ICMPV6)))
		return DROP_BAD_IP_HEADER;
	icmp = (struct icmp_header *)&draft->bytes[IPV6_HLEN];
	icmp->type = ICMPV6_ECHO_REPLY;
	icmp->checksum = 0;
	icmpv6_complete(draft, dst, src, len);
	return draft_replaces_packet(skb, IPV6_HLEN + len, AF_INET6);
}

/* Sends the packet back to the neighbour that its cause came from. */
__subprog int send_back(context_t *skb, __u32 epoch)
{
	const struct port *port = port_find(pkt_ifindex(skb), epoch);
	struct ethhdr eth __attribute__((aligned(2)));

	if (!port || bpf_skb_load_bytes(skb, 0, &eth, sizeof(eth)) || eth.h_source[0] & 1)
		return PASS;
	mac_copy(eth.h_dest, eth.h_source);
	mac_copy(eth.h_source, port->mac);
	if (bpf_skb_store_bytes(skb, 0, &eth, sizeof(eth), 0))
		return DROP_REWRITE_FAILED;
	note_egress(skb->ifindex, NULL);
	bpf_redirect(skb->ifindex, 0);
	return SENT;
}
