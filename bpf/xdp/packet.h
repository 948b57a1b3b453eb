/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The packet layer on XDP. */
#pragma once

#include "core/frame.h"
#include "core/sum.h"

static __always_inline __u32 pkt_ifindex(context_t *ctx)
{
	return FIXED_CONTEXT_FIELD(ctx, ingress_ifindex);
}

static __always_inline __u32 pkt_len(context_t *ctx)
{
	return bpf_xdp_get_buff_len(ctx);
}

static __always_inline __u32 first_buffer_len(context_t *ctx)
{
	return pkt_data_end(ctx) - pkt_data(ctx);
}

static __always_inline bool pkt_is_gso(context_t *ctx)
{
	return false;
}

static __always_inline bool pkt_hides_checksum(context_t *ctx, __u32 offset)
{
	return false;
}

static __always_inline bool pkt_is_marked(context_t *ctx)
{
	return false;
}

static __always_inline __u32 pkt_flow_hash(context_t *ctx)
{
	return frame_flow_hash(ctx, 0);
}

static __always_inline struct wire_size pkt_wire_size(context_t *ctx, __u32 ip_len)
{
	return (struct wire_size){.longest = ip_len, .packets = 1, .bytes = ip_len};
}

/* If the port's MAC changed since the agent looked, tc still knows. */
static __always_inline bool pkt_is_for_port(context_t *ctx, const void *eth,
					    const struct port *port)
{
	return ((const word32 *)eth)[0] == ((const word32 *)port->mac)[0] &&
	       ((const word16 *)eth)[2] == ((const word16 *)port->mac)[2];
}

static __always_inline bool pkt_has(context_t *ctx, __u32 len)
{
	return likely(len <= first_buffer_len(ctx)) || len <= pkt_len(ctx);
}

static __always_inline __u32 pkt_vlan_tag(context_t *ctx)
{
	const word16 *tag = pkt_at(ctx, offsetof(struct ethhdr, h_proto), VLAN_HLEN);

	return tag && is_vlan_type(tag[0]) ? VLAN_TAG_PRESENT | bpf_ntohs(tag[1]) : 0;
}

static __always_inline __u32 pkt_detached_tag_len(context_t *ctx)
{
	return 0;
}

static __always_inline void pkt_note_tables(context_t *ctx, __u32 table4, __u32 table6)
{
}

static __always_inline void pkt_note_ingress(context_t *ctx)
{
}

static __always_inline __u32 pkt_noted_ingress(context_t *ctx)
{
	return 0;
}

static __always_inline void pkt_queue_by_tos(context_t *ctx, __u8 tos)
{
}

__subprog int xdp_trim(context_t *ctx, __u32 len)
{
	__u32 present = pkt_len(ctx);

	return len < present ? (int)bpf_xdp_adjust_tail(ctx, (int)(len - present)) : 0;
}

static __always_inline void pkt_trim(context_t *ctx, __u32 len)
{
	if (unlikely(len != first_buffer_len(ctx)))
		xdp_trim(ctx, len);
}

/* Writes outer headers into the room that is made for them, with 8 bytes or more behind their IPv6
 * header. NULL if the frame does not have that.
 */
static __always_inline struct ipv6hdr *write_headers(context_t *ctx, const struct encap *encap,
						     __u64 len)
{
	word64 *words = pkt_data(ctx) + ETH_HLEN;
	const void *end = pkt_data_end(ctx);
	__u64 last;

	if (unlikely((void *)&words[6] > end))
		return NULL;
	/* Two words at a time: the IPv6 header and the start of an SRH are six, and a segment two.
	 */
#pragma unroll
	for (__u32 i = 0; i < ENCAP_WORDS; i += 2) {
		barrier_var(len); /* or clang makes it a counted loop, and will not unroll it */
		if (i >= 4 &&
		    (len < (i + 2) * 8 || (i > 4 && unlikely((void *)&words[i + 2] > end))))
			break;
		words[i] = encap->words[i];
		words[i + 1] = encap->words[i + 1];
	}
	/* Read the pointer and length anew, or the verifier follows the rest once for each length.
	 */
	words = pkt_data(ctx) + ETH_HLEN;
	last = READ_ONCE(encap->len) - 8;
	if (unlikely((void *)&words[6] > end))
		return NULL;
	/* `last` is the offset of the last word, which is still to write if their number is odd. */
	if (last & 8)
		return (struct ipv6hdr *)words;
	if (unlikely(!is_within(&last, 0, MAX_ENCAP_LEN - 8) || (void *)words + last + 8 > end))
		return NULL;
	*(word64 *)((void *)words + last) = *(const word64 *)((const void *)encap->words + last);
	return (struct ipv6hdr *)words;
}

static __always_inline int push_headers(context_t *ctx, const struct encap *encap, __u32 len,
					__u32 room)
{
	if (unlikely(bpf_xdp_adjust_head(ctx, -(int)room)))
		return DEFER; /* deeper than the headroom */
	return likely(write_headers(ctx, encap, len)) ? OK : DROP_REWRITE_FAILED;
}

static __always_inline int pkt_push(context_t *ctx, const struct encap *encap, __u32 len,
				    int inner_family)
{
	return push_headers(ctx, encap, len, len);
}

static __always_inline int pkt_push_first(context_t *ctx, const struct encap *encap,
					  int inner_family)
{
	return pkt_push(ctx, encap, encap->len, inner_family);
}

static __always_inline int pkt_push_frame(context_t *ctx, const struct encap *encap, __u32 len)
{
	return push_headers(ctx, encap, len, ETH_HLEN + len);
}

static __always_inline int pkt_replace_header(context_t *ctx, const struct encap *encap, __u32 len)
{
	return push_headers(ctx, encap, len, len - IPV6_HLEN);
}

static __always_inline int pkt_exchange_headers(context_t *ctx, __u32 removed,
						const struct encap *encap, int family)
{
	__u64 len = encap->len;

	if (!is_within(&len, 1, MAX_ENCAP_LEN) || bpf_xdp_adjust_head(ctx, (int)(removed - len)))
		return DEFER;
	return bpf_xdp_store_bytes(ctx, ETH_HLEN, (void *)encap->words, len) ? DROP_REWRITE_FAILED
									     : OK;
}

static __always_inline __u32 pkt_payload_sum(context_t *ctx, __u32 start, __u32 end, bool is_frame)
{
	return bytes_sum(ctx, start, end);
}

static __always_inline int pkt_reserve(context_t *ctx, __u32 len)
{
	return bpf_xdp_adjust_head(ctx, -(int)len) || bpf_xdp_adjust_head(ctx, (int)len) ? DEFER
											 : OK;
}

static __always_inline int pkt_pop_frame(context_t *ctx, __u32 offset)
{
	return pkt_pop(ctx, offset, 0);
}

static __always_inline int pkt_pop(context_t *ctx, __u32 len, int inner_family)
{
	return unlikely(bpf_xdp_adjust_head(ctx, (int)len)) ? DEFER : OK;
}

static __always_inline int pkt_store(context_t *ctx, void *at, __u32 offset, __u64 value,
				     __u32 size)
{
	store_sized(at, value, size);
	return OK;
}

/* A VLAN device sends no XDP frames, so this does its work. xdp_can_send() has seen to the room. */
__subprog int xdp_send_tagged(context_t *ctx, const struct next_hop *via)
{
	word32 *words;

	if (!via || bpf_xdp_adjust_head(ctx, -VLAN_HLEN))
		return DROP_REWRITE_FAILED;
	words = pkt_at(ctx, 0, ETH_HLEN + VLAN_HLEN);
	if (!words)
		return DROP_REWRITE_FAILED;
	for (int i = 0; i < 3; i++)
		words[i] = ((const word32 *)via->macs)[i];
	words[3] = *(const word32 *)&via->vlan.protocol;
	bpf_redirect(via->vlan.lower, 0);
	return SENT;
}

static __always_inline void write_ethernet(void *eth, const struct next_hop *via, __be16 type)
{
	((word64 *)eth)[0] = ((const word64 *)via->macs)[0];
	((word32 *)eth)[2] = ((const word32 *)via->macs)[2];
	((word16 *)eth)[6] = type;
}

static __always_inline int redirect(context_t *ctx, const struct next_hop *via)
{
	note_egress(via->ifindex, via);
	if (unlikely(via->flags & NEXT_HOP_TAGGED))
		return xdp_send_tagged(ctx, via) == SENT ? SENT : DROP_REWRITE_FAILED;
	bpf_redirect(via->ifindex, 0);
	return SENT;
}

static __always_inline int pkt_send(context_t *ctx, void *eth, const struct next_hop *via,
				    int family)
{
	write_ethernet(eth, via, ethertype(family));
	return redirect(ctx, via);
}

static __always_inline int pkt_send_trimmed(context_t *ctx, void *eth, const struct next_hop *via,
					    int family, __u32 len)
{
	write_ethernet(eth, via, ethertype(family));
	pkt_trim(ctx, len);
	return redirect(ctx, via);
}

static __always_inline int pkt_resize_labels(context_t *ctx, int len)
{
	return len && unlikely(bpf_xdp_adjust_head(ctx, -len)) ? DEFER : OK;
}

static __always_inline int pkt_make_room_for_labels(context_t *ctx, __u32 len)
{
	return pkt_resize_labels(ctx, (int)(ETH_HLEN + len));
}

static __always_inline int pkt_send_labelled(context_t *ctx, const struct next_hop *via)
{
	void *eth = pkt_at(ctx, 0, ETH_HLEN);

	if (!eth)
		return DROP_REWRITE_FAILED;
	write_ethernet(eth, via, MPLS_ETHERTYPE);
	return redirect(ctx, via);
}
