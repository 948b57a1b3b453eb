/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* GTP-U (3GPP TS 29.281 5), its PDU session container (TS 38.415 5.5.2), and Args.Mob.Session (RFC
 * 9433 6.1). */
#pragma once

#include "mpls/stack.h"

#define GTP_PORT	   bpf_htons(2152)
#define GTP_VERSION_MASK   0xf0
#define GTP_VERSION_1	   0x30 /* and not GTP' */
#define GTP_HAS_EXTENSION  0x04
#define GTP_HAS_OPTIONS	   0x07
#define GTP_G_PDU	   255
#define GTP_PDU_SESSION	   0x85
#define GTP_MAX_EXTENSIONS 8
#define GTP_OPTIONS_LEN	   4
#define FIRST_DYNAMIC_PORT 0xc000
#define IPV4_ADDRESS_BITS  32
#define PDU_CONTAINER_LEN  4
#define PDU_DOWNLINK	   0
#define PDU_QFI		   0x3f
#define PDU_RQI		   0x40

/* Args.Mob.Session has a byte of QFI, R and U, and then the TEID. The ends are in bits. */
#define SESSION_QOS_END 8
#define SESSION_R	0x02
#define SESSION_U	0x01
#define SESSION_END	40

/* The UDP header, and the fixed part of the GTP-U header. */
struct gtp_headers {
	__be16 source_port;
	__be16 destination_port;
	__be16 udp_len;
	__sum16 checksum;
	__u8 flags;
	__u8 type;
	__be16 len;
	__be32 teid;
};

/* What is known of a GTP-U packet. It is one word, to pass to and from subprogs. */
union session {
	struct {
		__u32 teid;
		__u16 payload; /* its offset in the frame */
		__u8 qos;      /* the first byte of Args.Mob.Session: QFI, R and U */
		__u8 outcome;
	};
	__u64 packed;
};

/* New headers are put together here, and copied into the packet at once. */
PERCPU_ARRAY(mobile_headers, struct encap, 1);

/* Moves session->payload past the extension headers, and takes QFI and RQI from a PDU session
 * container.
 */
static __always_inline int gtp_read_extensions(context_t *ctx, union session *session, __u32 end)
{
	for (int i = 0; i <= GTP_MAX_EXTENSIONS; i++) {
		/* Byte 0 is this header's type, which is the last byte of the header before. Byte 1
		 * is its length in words, and bytes 2 and 3 start its content.
		 */
		const __u8(*extension)[4];

		if (session->payload >= end)
			return DROP_BAD_GTP;
		extension = pkt_at(ctx, session->payload - 1, sizeof(*extension));
		if (!extension)
			return session->payload + 3U > end ? DROP_BAD_GTP : DEFER;
		if (!(*extension)[0])
			return OK;
		if (!(*extension)[1])
			return DROP_BAD_GTP;
		if ((*extension)[0] == GTP_PDU_SESSION)
			session->qos =
				((*extension)[3] & PDU_QFI) << 2 |
				((*extension)[2] >> 4 == PDU_DOWNLINK && (*extension)[3] & PDU_RQI
					 ? SESSION_R
					 : 0);
		session->payload += (*extension)[1] * 4;
	}
	return DROP_HEADERS_TOO_DEEP;
}

static __always_inline int gtp_read_headers(context_t *ctx, union session *session, __u32 offset,
					    __u32 end)
{
	const struct gtp_headers *gtp;
	const word16(*ports)[2];

	if (offset + UDP_HLEN > end)
		return DROP_TRUNCATED;
	READ_HEADER(ctx, ports, offset);
	if ((*ports)[1] != GTP_PORT)
		return DROP_UPPER_LAYER;
	if (pkt_is_gso(ctx))
		return SEGMENT;
	if (offset + sizeof(*gtp) > end)
		return DROP_BAD_GTP;
	READ_HEADER(ctx, gtp, offset);
	if ((gtp->flags & GTP_VERSION_MASK) != GTP_VERSION_1 ||
	    offset + bpf_ntohs(gtp->udp_len) != end ||
	    offset + sizeof(*gtp) + bpf_ntohs(gtp->len) != end)
		return DROP_BAD_GTP;
	if (gtp->type != GTP_G_PDU)
		return PASS;
	session->teid = bpf_ntohl(gtp->teid);
	session->payload =
		offset + sizeof(*gtp) + (gtp->flags & GTP_HAS_OPTIONS ? GTP_OPTIONS_LEN : 0);
	if (gtp->flags & GTP_HAS_EXTENSION)
		TRY(gtp_read_extensions(ctx, session, end));
	return session->payload + IPV4_HLEN <= end ? OK : DROP_BAD_GTP;
}

/* Reads the UDP datagram from `offset` to `end`, and returns a union session. Its outcome is PASS
 * for a GTP-U control message, and DROP_UPPER_LAYER for another port.
 */
__subprog __u64 gtp_read(context_t *ctx, __u32 offset, __u32 end)
{
	union session session = {.packed = 0};

	session.outcome = gtp_read_headers(ctx, &session, offset, end);
	return session.packed;
}

/* Writes Args.Mob.Session into a SID, from bit `at` on. */
static __always_inline void session_put(union address *sid, __u32 at, union session session)
{
	address_put_bits(sid, at + SESSION_QOS_END, session.qos);
	address_put_bits(sid, at + SESSION_END, session.teid);
}

/* The length of the UDP and GTP-U headers. With no QFI there is no container, as in LTE. */
static __always_inline __u32 gtp_len(union session session)
{
	return sizeof(struct gtp_headers) + (session.qos ? GTP_OPTIONS_LEN + PDU_CONTAINER_LEN : 0);
}

/* TS 29.281 4.4.2.0 leaves the source port to the sender. A dynamic port with 14 bits of the flow's
 * hash lets the network spread a tunnel over its paths, as in RFC 7348 5.
 */
static __always_inline __be16 gtp_source_port(__u32 flow_hash, union session session)
{
	return bpf_htons(FIRST_DYNAMIC_PORT | (flow_hash ^ session.teid) * GOLDEN_RATIO_32 >> 18);
}

/* Writes the UDP and GTP-U headers. `sum` is the ones' complement sum of the IP addresses and the
 * payload, for the UDP checksum.
 */
static __always_inline void gtp_write(struct gtp_headers *gtp, __be16 source_port,
				      union session session, __u8 pdu_type, __u32 payload_len,
				      __u64 sum)
{
	__u32 len = gtp_len(session) + payload_len;
	__u8 rqi = pdu_type == PDU_DOWNLINK && session.qos & SESSION_R ? PDU_RQI : 0;
	word32 *words = (word32 *)gtp;

	*gtp = (struct gtp_headers){source_port,
				    GTP_PORT,
				    bpf_htons(len),
				    0,
				    GTP_VERSION_1 | (session.qos ? GTP_HAS_EXTENSION : 0),
				    GTP_G_PDU,
				    bpf_htons(len - sizeof(*gtp)),
				    bpf_htonl(session.teid)};
	/* Word 4 has the optional fields, which end in the next extension's type. Word 5 is the
	 * container: a length of one word, the PDU type, RQI and QFI, and no next extension.
	 */
	words[4] = session.qos ? bpf_htonl(GTP_PDU_SESSION) : 0;
	words[5] = session.qos ? bpf_htonl(1 << 24 | pdu_type << 20 | (rqi | session.qos >> 2) << 8)
			       : 0;
	for (int i = 0; i < 6; i++)
		sum += words[i];
	gtp->checksum =
		(__u16)~checksum_fold(sum + bpf_htons(IPPROTO_UDP) + bpf_htons(len)) ?: 0xffff;
}

/* Routes by mobile_headers, puts them in the place of the packet's first `removed` bytes behind the
 * Ethernet header, and sends it. `family` is that of the new headers.
 */
__subprog int mobile_send(context_t *ctx, __u32 removed, __u32 end, int family, __u32 epoch)
{
	struct encap *headers = array_at(&mobile_headers, 0);
	const struct next_hop *via;
	struct ip_packet ip;
	void *eth;
	int added;

	if (!headers)
		return DROP_INTERNAL;
	added = (int)(headers->len - removed);
	ip = (struct ip_packet){.header = headers->words};
	if (family == AF_INET) {
		ip.ports = *(const word32 *)(ip.header + IPV4_HLEN);
		TRY(route_admits(ctx,
				 route_to(&ip, AF_INET, TABLE_BY_RULES, own_ingress(epoch), epoch),
				 end - ETH_HLEN, added, &via));
	} else {
		TRY(route_admits(
			ctx,
			route_to_first_segment(headers, ip_flowinfo(ip.header, AF_INET6), epoch),
			end - ETH_HLEN, added, &via));
	}
	pkt_trim(ctx, end);
	TRY(pkt_exchange_headers(ctx, removed, headers, family));
	eth = pkt_at(ctx, 0, ETH_HLEN);
	return eth ? pkt_send(ctx, eth, via, family) : DROP_REWRITE_FAILED;
}
