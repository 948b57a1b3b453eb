/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The complete path: the packet layer on tc. */
#include "core/base.h"

typedef struct __sk_buff context_t;
#define UNDER_XDP false

#include "ingress.h"

#define MAX_GSO_HEADERS	  12
#define UDP_HLEN	  8
#define USUAL_HEADERS_LEN 256
/* One for each local segment in a row, and some for pulling. */
#define MAX_PASSES (MAX_SEGMENTS + 4)

static __always_inline __u32 pkt_ifindex(context_t *skb)
{
	return skb->ifindex;
}

static __always_inline __u32 pkt_len(context_t *skb)
{
	return skb->len;
}

static __always_inline bool pkt_is_gso(context_t *skb)
{
	return skb->gso_size;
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
	__u32 mss = skb->gso_size;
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

static __always_inline int pkt_push(context_t *skb, const struct encap *encap, __u32 len,
				    int inner_family)
{
	__u64 size = len;
	long error = bpf_skb_adjust_room(skb, (int)len, BPF_ADJ_ROOM_MAC,
					 BPF_F_ADJ_ROOM_FIXED_GSO | BPF_F_ADJ_ROOM_ENCAP_L3_IPV6);

	/* Decapsulation leaves the skb marked as a tunnel packet, and the mark crosses veths. Its
	 * inner offsets still hold, so only the room and the protocol are missing.
	 */
	if (error == -EALREADY) {
		if (inner_family == AF_INET)
			TRY(skb_set_protocol(skb, ethertype(AF_INET6)));
		error = bpf_skb_adjust_room(skb, (int)len, BPF_ADJ_ROOM_MAC,
					    BPF_F_ADJ_ROOM_FIXED_GSO);
	}
	barrier_var(size);
	if (error || size < IPV6_HLEN || size > MAX_ENCAP_LEN ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, encap->words, size, BPF_F_RECOMPUTE_CSUM))
		return DROP_REWRITE_FAILED;
	return OK;
}

static __always_inline int pkt_pop(context_t *skb, __u32 len, int inner_family)
{
	__u64 flags = BPF_F_ADJ_ROOM_FIXED_GSO;
	long error =
		bpf_skb_adjust_room(skb, -(int)len, BPF_ADJ_ROOM_MAC,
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

__subprog int skb_send(context_t *skb, const struct next_hop *via, int family)
{
	struct ethhdr eth __attribute__((aligned(8))) = {.h_proto = ethertype(family)};
	struct bpf_redir_neigh neighbour;

	if (!via)
		return DROP_INTERNAL;
	if (!via->family) {
		*(word64 *)&eth = *(const word64 *)via->macs;
		((word32 *)&eth)[2] = ((const word32 *)via->macs)[2];
	}
	if (bpf_skb_store_bytes(skb, 0, &eth, sizeof(eth), 0))
		return DROP_REWRITE_FAILED;
	if (via->flags & NEXT_HOP_LOCAL) {
		bpf_skb_change_type(skb, PACKET_HOST);
		return AGAIN;
	}
	if (!via->family) {
		bpf_redirect(via->ifindex, 0);
		return SENT;
	}
	/* The kernel resolves the neighbour, holds the packet meanwhile, and keeps it fresh. */
	neighbour.nh_family = via->family;
	__builtin_memcpy(neighbour.ipv6_nh, via->gateway.words, sizeof(via->gateway));
	bpf_redirect_neigh(via->ifindex, &neighbour, sizeof(neighbour), 0);
	return SENT;
}

static __always_inline int pkt_send(context_t *skb, void *eth, const struct next_hop *via,
				    int family)
{
	return skb_send(skb, via, family);
}

/* Makes more of the packet readable: first what most headers fit in, then all that may be read. */
static __always_inline int pull_more(context_t *skb)
{
	__u32 linear = pkt_data_end(skb) - pkt_data(skb);
	__u32 wanted = linear < USUAL_HEADERS_LEN ? USUAL_HEADERS_LEN : MAX_HEADER_OFFSET;

	if (linear >= skb->len)
		return DROP_TRUNCATED;
	if (linear >= wanted)
		return DROP_HEADERS_TOO_DEEP;
	return bpf_skb_pull_data(skb, skb->len < wanted ? skb->len : wanted) ? DROP_REWRITE_FAILED
									     : DEFER;
}

__subprog int ingress_pass(context_t *skb, __u32 epoch, int is_local)
{
	return ingress(skb, epoch, is_local);
}

static __always_inline int ingress_to_end(context_t *skb)
{
	__u32 epoch = READ_ONCE(current_epoch);
	bool is_local = false;

	for (int i = 0; i < MAX_PASSES; i++) {
		int outcome = ingress_pass(skb, epoch, is_local);

		if (outcome == DEFER)
			outcome = pull_more(skb);
		if (outcome != DEFER && outcome != AGAIN)
			return outcome;
		is_local |= outcome == AGAIN;
	}
	return DROP_LOCAL_LOOP;
}

SEC("tc")
int srv6ctl_tc(struct __sk_buff *skb)
{
	/* A tagged frame belongs to a VLAN device, and comes by again there. */
	int outcome = skb->vlan_present ? PASS : ingress_to_end(skb);

	if (outcome == SENT)
		return TC_ACT_REDIRECT;
	if (outcome == PASS)
		return TC_ACT_UNSPEC;
	count_frame(skb, outcome);
	return TC_ACT_SHOT;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
