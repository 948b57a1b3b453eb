/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The packet layer on tc. */
#pragma once

#include "core/frame.h"

#define MAX_GSO_HEADERS 12
#define MAX_TAGS	2

/* What skb->cb holds. */
enum {
	CB_TABLE4,
	CB_TABLE6,
	CB_PRIORITY_TAG, /* that was removed: its type, and below that its control field */
	CB_HAS_PUSHED,	 /* the outermost IPv6 header is this node's work */
};

static __always_inline __u32 pkt_ifindex(context_t *skb)
{
	return FIXED_CONTEXT_FIELD(skb, ifindex);
}

static __always_inline __u32 pkt_len(context_t *skb)
{
	return skb->len;
}

/* Not skb->gso_size, whose address clang may keep in a register, which the verifier refuses. */
static __always_inline __u32 skb_mss(context_t *skb)
{
	return CONTEXT_FIELD(skb, __u64, gso_size);
}

static __always_inline bool pkt_is_gso(context_t *skb)
{
	return skb_mss(skb);
}

static __always_inline bool pkt_is_marked(context_t *skb)
{
	return skb->mark;
}

static __always_inline __u32 pkt_flow_hash(context_t *skb)
{
	return bpf_get_hash_recalc(skb);
}

/* The length of the headers that every segment repeats, from the first IP header on. */
__subprog __u32 gso_headers_len(context_t *skb)
{
	__u8 type = skb->protocol == bpf_htons(ETH_P_IP) ? IPPROTO_IPIP : IPPROTO_IPV6;
	__u32 len = 0;

	for (int i = 0; i < MAX_GSO_HEADERS; i++) {
		__u8 header[16];

		if (type == IPPROTO_UDP)
			return len + UDP_HLEN;
		if (bpf_skb_load_bytes(skb, ETH_HLEN + len, header, sizeof(header)))
			break;
		if (type == IPPROTO_TCP)
			return len + (header[12] >> 4) * 4;
		if (type == IPPROTO_IPIP) {
			len += (header[0] & 0xf) * 4;
			type = header[offsetof(struct iphdr, protocol)];
		} else if (type == IPPROTO_IPV6) {
			len += IPV6_HLEN;
			type = header[offsetof(struct ipv6hdr, nexthdr)];
		} else if (is_extension_header(type)) {
			len += 8 + header[1] * 8;
			type = header[0];
		} else {
			break;
		}
	}
	return len;
}

/* skb->gso_segs would do, but resizing a packet zeroes it. */
static __always_inline struct wire_size pkt_wire_size(context_t *skb, __u32 ip_len)
{
	__u32 mss = skb_mss(skb);
	__u32 headers = mss ? gso_headers_len(skb) : 0;
	__u32 packets;

	if (!mss || ip_len <= headers + mss)
		return (struct wire_size){.longest = ip_len, .packets = 1, .bytes = ip_len};
	packets = (ip_len - headers + mss - 1) / mss;
	return (struct wire_size){
		.longest = headers + mss,
		.packets = packets,
		.bytes = ip_len + (packets - 1) * headers,
	};
}

static __always_inline bool pkt_is_for_port(context_t *skb, const void *eth,
					    const struct port *port)
{
	return skb->pkt_type == PACKET_HOST;
}

static __always_inline bool pkt_has(context_t *skb, __u32 len)
{
	return len <= skb->len;
}

static __always_inline __u32 pkt_vlan_tag(context_t *skb)
{
	return skb->vlan_present ? VLAN_TAG_PRESENT | skb->vlan_tci : 0;
}

static __always_inline __u32 pkt_detached_tag_len(context_t *skb)
{
	return skb->vlan_present ? VLAN_HLEN : 0;
}

static __always_inline void pkt_note_tables(context_t *skb, __u32 table4, __u32 table6)
{
	skb->cb[CB_TABLE4] = table4;
	skb->cb[CB_TABLE6] = table6;
}

/* The ingress is kept in tc_index. That survives forwarding, and unlike the mark it is of no use to
 * netfilter's rules.
 */
static __always_inline void pkt_note_ingress(context_t *skb)
{
	skb->tc_index = skb->ifindex;
}

static __always_inline __u32 pkt_noted_ingress(context_t *skb)
{
	return skb->tc_index;
}

/* As ip_forward(), for the bands of a qdisc and the priorities of a VLAN. */
static __always_inline void pkt_queue_by_tos(context_t *skb, __u8 tos)
{
	if (tos & IPTOS_LOWDELAY)
		skb->priority =
			tos & IPTOS_THROUGHPUT ? TC_PRIO_INTERACTIVE_BULK : TC_PRIO_INTERACTIVE;
	else
		skb->priority = tos & IPTOS_THROUGHPUT ? TC_PRIO_BULK : TC_PRIO_BESTEFFORT;
}

static __always_inline int pkt_reserve(context_t *skb, __u32 len)
{
	return OK;
}

static __always_inline void pkt_trim(context_t *skb, __u32 len)
{
	if (unlikely(len < skb->len) && !pkt_is_gso(skb))
		bpf_skb_change_tail(skb, len, 0);
}

/* Sets the ethertype and skb->protocol. bpf_skb_change_proto() would also change the GSO type,
 * which describes the inner TCP. Popping an in-band VLAN tag rereads the protocol from the frame
 * and does nothing else; it takes a second push to move a tag in-band.
 */
__subprog int skb_set_protocol(context_t *skb, __u32 protocol)
{
	__be16 type = protocol;

	if (bpf_skb_store_bytes(skb, offsetof(struct ethhdr, h_proto), &type, sizeof(type), 0))
		return DROP_REWRITE_FAILED;
	for (int i = 0; i < 2; i++)
		if (bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), 0))
			return DROP_REWRITE_FAILED;
	for (int i = 0; i < 2; i++)
		if (bpf_skb_vlan_pop(skb))
			return DROP_REWRITE_FAILED;
	return OK;
}

static __always_inline int skb_ensure_protocol(context_t *skb, int family)
{
	return skb->protocol == ethertype(family) ? OK : skb_set_protocol(skb, ethertype(family));
}

static __always_inline bool skb_is_labelled(context_t *skb)
{
	return skb->protocol == MPLS_ETHERTYPE;
}

/* bpf_skb_adjust_room() takes only IP, so anything else poses as IPv4. */
static __always_inline int skb_resize(context_t *skb, int len)
{
	if (skb->protocol != ethertype(AF_INET6))
		TRY(skb_ensure_protocol(skb, AF_INET));
	return bpf_skb_adjust_room(skb, len, BPF_ADJ_ROOM_MAC, 0) ? DROP_REWRITE_FAILED : OK;
}

static __always_inline int pkt_resize_labels(context_t *skb, int len)
{
	return len ? skb_resize(skb, len) : OK;
}

static __always_inline bool skb_is_plain_tcp(context_t *skb)
{
	const void *header = pkt_at(skb, ETH_HLEN, IPV4_HLEN);
	int family = skb->protocol == ethertype(AF_INET) ? AF_INET : AF_INET6;

	return header && ip_protocol(header, family) == IPPROTO_TCP;
}

/* Makes `room`, marks the skb as a tunnel packet, and writes the outer headers. */
__subprog int skb_encapsulate(context_t *skb, const struct encap *encap, __u32 room, __u64 flags,
			      int may_segment)
{
	long error = bpf_skb_adjust_room(skb, (int)room, BPF_ADJ_ROOM_MAC,
					 flags | BPF_F_ADJ_ROOM_FIXED_GSO |
						 BPF_F_ADJ_ROOM_ENCAP_L3_IPV6);
	__u64 size = encap ? encap->len : 0;

	/* A host's own tunnel, such as VXLAN. The helper will not add a second to the GSO type, and
	 * without that the kernel could no longer segment the packet.
	 */
	if (error == -EALREADY && may_segment && pkt_is_gso(skb) && !skb_is_plain_tcp(skb))
		return SEGMENT;
	/* Decapsulation leaves the mark, and it crosses veths. The inner offsets still hold, so
	 * only the room and the protocol are missing.
	 */
	if (error == -EALREADY) {
		TRY(skb_ensure_protocol(skb, AF_INET6));
		error = bpf_skb_adjust_room(skb, (int)room, BPF_ADJ_ROOM_MAC,
					    BPF_F_ADJ_ROOM_FIXED_GSO);
	}
	if (error || !encap || !is_within(&size, IPV6_HLEN, MAX_ENCAP_LEN) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, encap->words, size, BPF_F_RECOMPUTE_CSUM))
		return DROP_REWRITE_FAILED;
	skb->cb[CB_HAS_PUSHED] = true;
	return OK;
}

static __always_inline int pkt_push_first(context_t *skb, const struct encap *encap,
					  int inner_family)
{
	return skb_encapsulate(skb, encap, encap->len, 0, true);
}

static __always_inline int pkt_push(context_t *skb, const struct encap *encap, __u32 len,
				    int inner_family)
{
	return skb_encapsulate(skb, encap, len, 0, false);
}

static __always_inline int pkt_replace_header(context_t *skb, const struct encap *encap, __u32 len)
{
	__u64 size = len;

	if (!is_within(&size, IPV6_HLEN, MAX_ENCAP_LEN) ||
	    bpf_skb_adjust_room(skb, (int)(len - IPV6_HLEN), BPF_ADJ_ROOM_NET,
				BPF_F_ADJ_ROOM_FIXED_GSO) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, encap->words, size, BPF_F_RECOMPUTE_CSUM))
		return DROP_REWRITE_FAILED;
	return OK;
}

/* In two steps, so that the kernel forgets an offloaded checksum of the old headers. */
static __always_inline int pkt_exchange_headers(context_t *skb, __u32 removed,
						const struct encap *encap, int family)
{
	__u64 len = encap->len;

	if (skb->len < ETH_HLEN + removed + IPV6_HLEN)
		TRY(skb_ensure_protocol(skb, AF_INET));
	TRY(skb_resize(skb, -(int)removed));
	TRY(skb_resize(skb, (int)len));
	if (!is_within(&len, 1, MAX_ENCAP_LEN) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, encap->words, len, BPF_F_RECOMPUTE_CSUM))
		return DROP_REWRITE_FAILED;
	return skb_ensure_protocol(skb, family);
}

/* Without an encap, it only makes the room. */
__subprog int skb_push_frame(context_t *skb, const struct encap *encap, __u32 room)
{
	/* The addresses, the tags, which the kernel hands over one by one, and the ethertype. */
	__be16 header[(ETH_HLEN + MAX_TAGS * VLAN_HLEN) / 2] = {};
	__u32 len = ETH_HLEN;

	for (int i = 0; i < MAX_TAGS && skb->vlan_present; i++, len += VLAN_HLEN) {
		header[len / 2 - 1] = skb->vlan_proto;
		header[len / 2] = bpf_htons(skb->vlan_tci);
		if (bpf_skb_vlan_pop(skb))
			return DROP_REWRITE_FAILED;
	}
	if (skb->vlan_present)
		return DROP_HEADERS_TOO_DEEP;
	if (bpf_skb_load_bytes(skb, 0, header, 2 * ETH_ALEN) ||
	    bpf_skb_load_bytes(skb, 2 * ETH_ALEN, &header[len / 2 - 1], 2))
		return DROP_TRUNCATED;
	if (skb->protocol != ethertype(AF_INET))
		TRY(skb_ensure_protocol(skb, AF_INET6));
	TRY(encap ? skb_encapsulate(skb, encap, room + len,
				    BPF_F_ADJ_ROOM_ENCAP_L2_ETH | BPF_F_ADJ_ROOM_ENCAP_L2(len),
				    false)
		  : skb_resize(skb, (int)(room + len)));
	return bpf_skb_store_bytes(skb, ETH_HLEN + room, header, len, BPF_F_RECOMPUTE_CSUM)
		       ? DROP_REWRITE_FAILED
		       : OK;
}

static __always_inline int pkt_push_frame(context_t *skb, const struct encap *encap, __u32 len)
{
	return skb_push_frame(skb, encap, len);
}

static __always_inline int pkt_make_room_for_labels(context_t *skb, __u32 len)
{
	return skb_push_frame(skb, NULL, len);
}

__subprog int skb_pop_frame(context_t *skb, __u32 offset)
{
	__u32 len = skb->len - offset;
	struct ethhdr eth;

	if (bpf_skb_load_bytes(skb, offset, &eth, sizeof(eth)))
		return DROP_TRUNCATED;
	/* The kernel insists that an IP header's worth of bytes remains. */
	if (len < ETH_HLEN + IPV6_HLEN || skb_is_labelled(skb))
		TRY(skb_ensure_protocol(skb, AF_INET));
	if (len < ETH_HLEN + IPV4_HLEN)
		bpf_skb_change_tail(skb, offset + ETH_HLEN + IPV4_HLEN, 0);
	if (bpf_skb_adjust_room(skb, -(int)offset, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO) ||
	    bpf_skb_store_bytes(skb, 0, &eth, sizeof(eth), 0))
		return DROP_REWRITE_FAILED;
	pkt_trim(skb, len);
	return skb->protocol == eth.h_proto ? OK : skb_set_protocol(skb, eth.h_proto);
}

static __always_inline int pkt_pop_frame(context_t *skb, __u32 offset)
{
	return skb_pop_frame(skb, offset);
}

static __always_inline int pkt_pop(context_t *skb, __u32 len, int inner_family)
{
	__u64 flags = BPF_F_ADJ_ROOM_FIXED_GSO;
	long error;

	if (skb_is_labelled(skb))
		return skb_set_protocol(skb, ethertype(inner_family)) ?: skb_resize(skb, -(int)len);
	error = bpf_skb_adjust_room(skb, -(int)len, BPF_ADJ_ROOM_MAC,
				    flags | (inner_family == AF_INET ? ADJ_ROOM_DECAP_L3_IPV4 : 0));
	if (inner_family == AF_INET && error == -EINVAL) { /* before Linux 6.3 */
		TRY(skb_set_protocol(skb, ethertype(AF_INET)));
		error = bpf_skb_adjust_room(skb, -(int)len, BPF_ADJ_ROOM_MAC, flags);
	}
	return error ? DROP_REWRITE_FAILED : OK;
}

/* Through the helper, which keeps CHECKSUM_COMPLETE true. And a program that never writes
 * directly does not unclone the packets that it only passes on.
 */
static __always_inline int pkt_store(context_t *skb, void *at, __u32 offset, __u64 value,
				     __u32 size)
{
	__u64 copy[1];

	store_sized(copy, value, size);
	return bpf_skb_store_bytes(skb, offset, copy, size, BPF_F_RECOMPUTE_CSUM)
		       ? DROP_REWRITE_FAILED
		       : OK;
}

/* The kernel resolves the neighbour, holds the packet meanwhile, and keeps it fresh. */
static __always_inline int send_to_neighbour(const struct next_hop *via)
{
	struct {
		__u32 unused; /* so that the address is aligned */
		struct bpf_redir_neigh to;
	} neighbour __attribute__((aligned(8)));

	neighbour.to.nh_family = via->family;
	address_store(neighbour.to.ipv6_nh, via->gateway);
	bpf_redirect_neigh(via->ifindex, &neighbour.to, sizeof(neighbour.to), 0);
	if (via->flags & (NEXT_HOP_RESOLVED | NEXT_HOP_UNCHECKED))
		return SENT;
	held_begin(via);
	return HELD;
}

/* bpf_redirect_neigh() drops a frame that already has a group's MAC, as a cluster's gateway may. */
static __always_inline bool needs_kernel_neighbour(const struct next_hop *via)
{
	if (via->flags & NEXT_HOP_RESOLVED && via->macs[0] & 1)
		return false;
	return !(via->flags & NEXT_HOP_WATCHED) ||
	       (via->flags & NEXT_HOP_STALE && neighbour_is_due(via));
}

static __always_inline int skb_store_ethernet(context_t *skb, const void *macs, int family)
{
	struct ethhdr eth __attribute__((aligned(8))) = {.h_proto = ethertype(family)};

	*(word64 *)&eth = *(const word64 *)macs;
	((word32 *)&eth)[2] = ((const word32 *)macs)[2];
	return bpf_skb_store_bytes(skb, 0, &eth, sizeof(eth), 0) ? DROP_REWRITE_FAILED : OK;
}

__subprog int skb_send(context_t *skb, const struct next_hop *via, int family)
{
	if (!via)
		return DROP_INTERNAL;
	if (via->flags & (NEXT_HOP_LOCAL | NEXT_HOP_REPAIRED) && !via->ifindex) {
		bpf_skb_change_type(skb, PACKET_HOST);
		return bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &(__be16){ethertype(family)}, 2, 0)
			       ? DROP_REWRITE_FAILED
			       : AGAIN;
	}
	note_egress(via->ifindex, via);
	TRY(skb_store_ethernet(skb, via->macs, family));
	/* The kernel cannot wait for an IPv4 neighbour with an IPv6 packet. */
	if ((via->family == AF_INET6 || via->family == family) && needs_kernel_neighbour(via))
		return send_to_neighbour(via);
	if (via->family && !(via->flags & NEXT_HOP_RESOLVED))
		return DROP_NO_NEIGHBOUR;
	bpf_redirect(via->ifindex, via->flags & NEXT_HOP_LOCAL ? BPF_F_INGRESS : 0);
	return SENT;
}

static __always_inline int pkt_send(context_t *skb, void *eth, const struct next_hop *via,
				    int family)
{
	return skb_send(skb, via, family);
}

static __always_inline int pkt_send_trimmed(context_t *skb, void *eth, const struct next_hop *via,
					    int family, __u32 len)
{
	pkt_trim(skb, len);
	return skb_send(skb, via, family);
}

__subprog int skb_send_labelled(context_t *skb, const struct next_hop *via)
{
	if (!skb_is_labelled(skb))
		TRY(skb_set_protocol(skb, MPLS_ETHERTYPE));
	if (!via)
		return AGAIN;
	if (bpf_skb_store_bytes(skb, 0, via->macs, sizeof(via->macs), 0))
		return DROP_REWRITE_FAILED;
	note_egress(via->ifindex, via);
	bpf_redirect(via->ifindex, 0);
	return SENT;
}

/* With no next hop, the top label is this node's. */
static __always_inline int pkt_send_labelled(context_t *skb, const struct next_hop *via)
{
	return skb_send_labelled(skb, via);
}
