/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* From GTP-U to SRv6: End.M.GTP6.D, End.M.GTP6.D.Di and H.M.GTP4.D. Sections and steps are those of
 * RFC 9433: 6.3, 6.4 and 6.7.
 *
 * The new headers are built in mobile_headers while the old ones can still be read. Popping and
 * pushing are then one exchange, in mobile_send(), after the route is found.
 */
#pragma once

#include "mobile/gtp.h"

/* 6.3 and 6.4, S04 to S07: copies the path's headers into mobile_headers, and completes all but the
 * arguments in their addresses. `packed` is a union session, and `end` the offset at which the
 * packet ends.
 */
__subprog int session_headers(context_t *ctx, const struct path *path, __u64 packed, __u32 end,
			      __u32 epoch)
{
	struct encap *headers = array_at(&mobile_headers, 0);
	const void *outer = pkt_at(ctx, ETH_HLEN, IPV4_HLEN);
	union session session = {.packed = packed};
	struct encap_fields fields;
	struct ipv6hdr *ipv6;
	enum inner_type type;
	__u8 protocol;

	if (!path || !headers || !outer)
		return DROP_NO_PATH;
	if (!pkt_at(ctx, session.payload, IPV4_HLEN))
		return DEFER;
	/* The note on S07: the session type, or else the first nibble, gives the next header. */
	type = path->mobile.carries_frames ? INNER_ETHERNET : labelled_type(ctx, session.payload);
	if (type == INNER_TYPES)
		return DROP_BAD_GTP;
	protocol = type == INNER_IPV4	? IPPROTO_IPIP
		   : type == INNER_IPV6 ? IPPROTO_IPV6
					: IPPROTO_ETHERNET;
	fields = ((const struct iphdr *)outer)->version == 4
			 ? configured_fields(&path->encap, ip_class(outer, AF_INET),
					     ip_ttl(outer, AF_INET), 0, epoch)
			 : configured_fields(&path->encap, ip_class(outer, AF_INET6),
					     ip_ttl(outer, AF_INET6), 0, epoch);
	headers->len = path->encap.len;
	for (__u32 i = 0; i < ENCAP_WORDS && i * 8 < path->encap.len; i++)
		headers->words[i] = path->encap.words[i];
	ipv6 = (struct ipv6hdr *)headers->words;
	*(word32 *)ipv6 =
		IPV6_VERSION_WORD | (fields.flowinfo & ~FLOW_LABEL_MASK) |
		flowinfo_of(0, (type == INNER_ETHERNET ? frame_flow_hash(ctx, session.payload)
						       : payload_hash(ctx, session.payload)) ^
				       session.teid);
	ipv6->payload_len = bpf_htons(headers->len - IPV6_HLEN + end - session.payload);
	ipv6->hop_limit = fields.hop_limit;
	*(headers->len == IPV6_HLEN ? &ipv6->nexthdr : (__u8 *)(ipv6 + 1)) = protocol;
	return OK;
}

/* ORs `argument` into Segment List[index], where `index` is 0 or 1, and into the destination if
 * that is the same segment. If the SRH lacks the entry, the write lands behind the headers, in
 * bytes that are not sent.
 */
static __always_inline void segment_complete(struct encap *headers, __u32 index,
					     const union address *argument)
{
	struct ipv6hdr *ipv6 = (struct ipv6hdr *)headers->words;
	struct ipv6_sr_hdr *srh = (struct ipv6_sr_hdr *)(ipv6 + 1);
	union address *entry = (union address *)srh->segments + (index & 1);
	union address *dst = (union address *)&ipv6->daddr;

	for (int half = 0; half < 2; half++) {
		entry->halves[half] |= argument->halves[half];
		if (headers->len == IPV6_HLEN || srh->segments_left == index)
			dst->halves[half] |= argument->halves[half];
	}
}

static __always_inline const struct path *session_path(struct range lists, union session session,
						       __u32 epoch)
{
	return path_pick(lists, session.teid * GOLDEN_RATIO_32, epoch);
}

/* End.M.GTP6.D and End.M.GTP6.D.Di. Steps are those for the upper-layer header in 6.3 and 6.4. */
BEHAVIOR(end_gtp6_d, TO_SEGMENTS_LEFT)
{
	struct encap *headers = array_at(&mobile_headers, 0);
	union address dst = ip_dst(outer->ipv6, AF_INET6);
	union address argument = {};
	const struct path *path;
	union session session;

	/* S01 and S11. An SRH with segments left is refused here too. */
	if (outer->type != IPPROTO_UDP)
		return outer_refuse(ctx, outer);
	session.packed = gtp_read(ctx, outer->offset, outer->end); /* S01's port, and 6.3, S02 */
	/* A control message is passed up only if the SID is also an address of the node. Otherwise
	 * the kernel would forward it, by the locator's route or the default one.
	 */
	if (unlikely(session.outcome == PASS) &&
	    !is_own_address(&dst, AF_INET6, RT_TABLE_MAIN, outer->epoch))
		return DROP_GTP_CONTROL;
	if (unlikely(session.outcome))
		return session.outcome == DROP_UPPER_LAYER ? outer_refuse_payload(ctx, outer)
							   : session.outcome;
	path = session_path(sid->paths, session, outer->epoch);
	if (!path || !headers)
		return DROP_NO_PATH;
	/* S04 to S07 */
	TRY(session_headers(ctx, path, session.packed, outer->end, outer->epoch));
	/* 6.3, S08. With .Di the session goes in entry 1, since 6.4, S08 puts the old destination
	 * in entry 0.
	 */
	session_put(&argument, path->mobile.argument_at, session);
	segment_complete(headers, path->mobile.keeps_destination, &argument);
	if (path->mobile.keeps_destination)
		segment_complete(headers, 0, &dst);
	/* S03 and S09 */
	return count_if_done(
		mobile_send(ctx, session.payload - ETH_HLEN, outer->end, AF_INET6, outer->epoch),
		path->counter, outer->size);
}

/* 6.7, S08 and S09 drop what is not GTP-U. But the gateway's address may also be the node's own,
 * and then the kernel gets such packets.
 */
static __always_inline int not_gtp(context_t *ctx, const void *ipv4, int outcome, __u32 epoch)
{
	union address dst = ip_dst(ipv4, AF_INET);
	const struct port *port = port_find(pkt_ifindex(ctx), epoch);

	return port && is_own_address(&dst, AF_INET, port->table, epoch) ? PASS : outcome;
}

/* H.M.GTP4.D: 6.7. SID B is the last segment of the list, so other segments may precede it. */
__subprog int h_gtp4_d(context_t *ctx, const struct range *lists, __u32 epoch)
{
	struct encap *headers = array_at(&mobile_headers, 0);
	union address argument = {};
	const struct path *path;
	union session session;
	struct ip_packet ip;
	struct iphdr *ipv4;
	__u32 end;

	READ_HEADER(ctx, ipv4, ETH_HLEN);
	TRY(ip_check(ctx, ipv4, ETH_HLEN, AF_INET, &ip));
	end = ETH_HLEN + ip.len;
	if (!pkt_has(ctx, end))
		return DROP_TRUNCATED;
	/* S01, with gtp_read(). */
	if (ipv4->protocol != IPPROTO_UDP || ipv4->frag_off & IPV4_FRAGMENT_MASK)
		return not_gtp(ctx, ipv4,
			       ipv4->protocol == IPPROTO_UDP ? DROP_FRAGMENT : DROP_UPPER_LAYER,
			       epoch);
	session.packed = gtp_read(ctx, ETH_HLEN + ipv4->ihl * 4, end);
	if (unlikely(session.outcome))
		return session.outcome == DROP_UPPER_LAYER
			       ? not_gtp(ctx, ipv4, DROP_UPPER_LAYER, epoch)
			       : session.outcome;
	TRY(addresses_check(ctx, ipv4, ETH_HLEN, AF_INET, BY_TABLE));
	path = lists ? session_path(*lists, session, epoch) : NULL;
	if (!path || !headers)
		return DROP_NO_PATH;
	note_step(path->counter);
	TRY(session_headers(ctx, path, session.packed, end, epoch)); /* S05 */
	/* S03 and S06 */
	address_put_bits(&argument, path->mobile.argument_at + IPV4_ADDRESS_BITS,
			 bpf_ntohl(ipv4->daddr));
	session_put(&argument, path->mobile.argument_at + IPV4_ADDRESS_BITS, session);
	segment_complete(headers, 0, &argument);
	/* S04 */
	address_put_bits((union address *)&((struct ipv6hdr *)headers->words)->saddr,
			 path->mobile.source_at + IPV4_ADDRESS_BITS, bpf_ntohl(ipv4->saddr));
	/* S02 and S07 */
	return count_if_done(mobile_send(ctx, session.payload - ETH_HLEN, end, AF_INET6, epoch),
			     path->counter, (struct wire_size){ip.len, 1, ip.len});
}
