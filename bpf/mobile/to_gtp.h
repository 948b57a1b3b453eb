/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* From SRv6 to GTP-U: End.M.GTP6.E and End.M.GTP4.E. Sections and steps are those of RFC 9433: 6.5
 * and 6.6. Steps are those for the upper-layer header, unless they say otherwise.
 *
 * The new headers are built in mobile_headers while the old ones can still be read, so S01 needs no
 * copy. S02 and S03 are then one exchange, in mobile_send(), after the route is found.
 */
#pragma once

#include "mobile/gtp.h"
#include "services/flow.h"

/* Completes mobile_headers: the lengths and checksum of the IP header that is there, and the UDP
 * and GTP-U headers behind it, with the TEID (6.5, S07 and 6.6, S06).
 */
__subprog int gtp_complete(context_t *ctx, const struct path *path, __u64 packed, __u32 end,
			   int is_frame)
{
	struct encap *headers = array_at(&mobile_headers, 0);
	union session session = {.packed = packed};
	__u64 sum = pkt_payload_sum(ctx, session.payload, end, is_frame);
	__be16 port = gtp_source_port(is_frame ? frame_flow_hash(ctx, session.payload)
					       : payload_hash(ctx, session.payload),
				      session);
	__u32 len = end - session.payload;
	struct iphdr *ipv4;
	word32 *words;

	if (!headers || !path)
		return DROP_INTERNAL;
	words = (word32 *)headers->words;
	ipv4 = (struct iphdr *)words;
	if (ipv4->version == 4) {
		headers->len = IPV4_HLEN + gtp_len(session);
		ipv4->tot_len = bpf_htons(headers->len + len);
		ipv4->check =
			~checksum_fold((__u64)words[0] + words[1] + words[2] + words[3] + words[4]);
		/* Words 3 and 4 are the addresses, and UDP starts at word 5. */
		gtp_write((struct gtp_headers *)&words[5], port, session, path->mobile.pdu_type,
			  len, sum + words[3] + words[4]);
		return OK;
	}
	headers->len = IPV6_HLEN + gtp_len(session);
	((struct ipv6hdr *)words)->payload_len = bpf_htons(gtp_len(session) + len);
	for (int i = 2; i < 10; i++) /* the addresses; UDP starts at word 10 */
		sum += words[i];
	gtp_write((struct gtp_headers *)&words[10], port, session, path->mobile.pdu_type, len, sum);
	return OK;
}

/* Sends the payload, at which `outer` stands, in GTP-U. Args.Mob.Session starts at bit `at` of
 * `sid`, and its U bit is ignored, as 6.1 asks.
 */
static __always_inline int gtp_send(context_t *ctx, const struct outer *outer,
				    const struct path *path, const union address *sid, __u32 at,
				    int family)
{
	union session session = {.teid = address_bits(sid, at + SESSION_END),
				 .payload = outer->offset,
				 .qos = address_bits(sid, at + SESSION_QOS_END) & ~SESSION_U};
	const void *inner;
	int outcome;

	TRY(gtp_complete(ctx, path, session.packed, outer->end, outer->type == IPPROTO_ETHERNET));
	outcome = mobile_send(ctx, outer->offset - ETH_HLEN, outer->end, family, outer->epoch);
	if (likely(!(outcome & WITH_ICMP)))
		return outcome;
	/* An error goes to the inner packet's source, with an MTU less the old headers. */
	inner = pkt_at(ctx, outer->offset, IPV4_HLEN);
	if (!inner || outer->type == IPPROTO_ETHERNET ||
	    outcome_info(outcome) <= outer->offset - ETH_HLEN)
		return outcome & OUTCOME_CODE;
	return about_inner(outcome - (int)((outer->offset - ETH_HLEN) << OUTCOME_INFO_SHIFT), inner,
			   outer->type == IPPROTO_IPIP ? AF_INET : AF_INET6);
}

/* Checks that the payload can go into GTP-U. The UDP checksum will cover it, so the kernel must
 * first do any segmenting, and fill in a checksum that pkt_payload_sum() cannot find.
 */
static __always_inline int gtp_admits(context_t *ctx, const struct outer *outer)
{
	if (inner_type_of(outer->type) == INNER_TYPES)
		return outer_refuse(ctx, outer);
	if (outer->offset + IPV4_HLEN > outer->end)
		return DROP_TRUNCATED;
	if (pkt_is_gso(ctx))
		return SEGMENT;
	if (!pkt_at(ctx, outer->offset, IPV4_HLEN))
		return DEFER;
	return carries_ip(outer->type) && pkt_hides_checksum(ctx, outer->offset) ? SEGMENT : OK;
}

static __always_inline struct encap_fields gtp_fields(const struct outer *outer,
						      const struct path *path)
{
	return configured_fields(&path->encap, ip_class(outer->ipv6, AF_INET6),
				 outer->ipv6->hop_limit, bpf_ntohl(*(word32 *)outer->ipv6),
				 outer->epoch);
}

/* End.M.GTP6.E: 6.5. */
BEHAVIOR(end_gtp6_e, TO_ANY_ROUTING)
{
	const struct path *path = table_at(&paths, sid->paths.first, outer->epoch);
	struct encap *headers = array_at(&mobile_headers, 0);
	union address dst = ip_dst(outer->ipv6, AF_INET6);
	struct encap_fields fields;
	const union address *last;
	struct ipv6hdr *ipv6;

	if (!path || !headers)
		return DROP_INTERNAL;
	if (!outer->srh)
		return outer_refuse_payload(ctx, outer);
	TRY(outer_check_routing_type(outer));
	/* S02 to S04 for the SRH: this SID must be the penultimate one. */
	if (outer->srh->segments_left != 1 || outer->srh->hdrlen < 2)
		return parameter_problem(DROP_BAD_SRH, SRH_AT(outer, segments_left));
	READ_HEADER(ctx, last, SRH_AT(outer, segments));
	fields = gtp_fields(outer, path); /* S06 */
	ipv6 = (struct ipv6hdr *)headers->words;
	*(word32 *)ipv6 = IPV6_VERSION_WORD | fields.flowinfo;
	ipv6->nexthdr = IPPROTO_UDP;
	ipv6->hop_limit = fields.hop_limit;
	address_store(&ipv6->saddr, ip_src(encap_ipv6(&path->encap), AF_INET6)); /* S04 */
	address_store(&ipv6->daddr, address_load(last));			 /* S05 */
	TRY(outer_skip_srh(ctx, outer)); /* S05 for the SRH */
	TRY(gtp_admits(ctx, outer));
	/* S02, S03, S07 and S08 */
	return gtp_send(ctx, outer, path, &dst, sid->block_len, AF_INET6);
}

/* End.M.GTP4.E: 6.6. gtp_admits() refuses an SRH with segments left. */
BEHAVIOR(end_gtp4_e, TO_SEGMENTS_LEFT)
{
	const struct path *path = table_at(&paths, sid->paths.first, outer->epoch);
	struct encap *headers = array_at(&mobile_headers, 0);
	union address src = ip_src(outer->ipv6, AF_INET6);
	union address dst = ip_dst(outer->ipv6, AF_INET6);
	struct encap_fields fields;

	if (!path || !headers)
		return DROP_INTERNAL;
	fields = gtp_fields(outer, path);
	TRY(gtp_admits(ctx, outer));
	/* S04 and S05. The addresses lie in the IPv6 ones as figures 9 and 10 show. */
	*(struct iphdr *)headers->words = (struct iphdr){
		.version = 4,
		.ihl = IPV4_HLEN / 4,
		.tos = bpf_ntohl(fields.flowinfo) >> 20,
		.frag_off = IPV4_DONT_FRAGMENT,
		.ttl = fields.hop_limit,
		.protocol = IPPROTO_UDP,
		.saddr = bpf_htonl(address_bits(&src, path->mobile.source_at + IPV4_ADDRESS_BITS)),
		.daddr = bpf_htonl(address_bits(&dst, sid->block_len + IPV4_ADDRESS_BITS)),
	};
	/* S02, S03, S06 and S07 */
	return gtp_send(ctx, outer, path, &dst, sid->block_len + IPV4_ADDRESS_BITS, AF_INET);
}
