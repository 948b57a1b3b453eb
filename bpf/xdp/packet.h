/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The packet layer on XDP. */
#pragma once

#include "core/frame.h"
#include "core/sum.h"

static __always_inline __u32 pkt_ifindex(context_t *ctx)
{
	return ctx->ingress_ifindex;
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

	return tag && is_vlan_type(tag[0]) ? 1 << 16 | bpf_ntohs(tag[1]) : 0;
}

static __always_inline __u32 pkt_detached_tag_len(context_t *ctx)
{
	return 0;
}

static __always_inline void pkt_note_tables(context_t *ctx, __u32 table4, __u32 table6)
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

static __always_inline int push_headers(context_t *ctx, const struct encap *encap, __u32 len,
					__u32 room)
{
	const void *end;
	word64 *words;

	if (unlikely(bpf_xdp_adjust_head(ctx, -(int)room)))
		return DEFER; /* deeper than the headroom */
	words = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	end = pkt_data_end(ctx);
	if (!words)
		return DROP_REWRITE_FAILED;
#pragma unroll
	for (__u32 i = 0; i < ENCAP_WORDS; i++) {
		barrier_var(len); /* or clang makes it a counted loop, and will not unroll it */
		if (i >= IPV6_HLEN / 8 && (i * 8 >= len || (void *)&words[i + 1] > end))
			break;
		words[i] = encap->words[i];
	}
	return OK;
}

static __always_inline int pkt_push(context_t *ctx, const struct encap *encap, __u32 len,
				    int inner_family)
{
	return push_headers(ctx, encap, len, len);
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

static __always_inline int send_as(void *eth, const struct next_hop *via, __be16 type)
{
	((word64 *)eth)[0] = ((const word64 *)via->macs)[0];
	((word32 *)eth)[2] = ((const word32 *)via->macs)[2];
	((word16 *)eth)[6] = type;
	note_egress(via->ifindex, via);
	bpf_redirect(via->ifindex, 0);
	return SENT;
}

static __always_inline int pkt_send(context_t *ctx, void *eth, const struct next_hop *via,
				    int family)
{
	return send_as(eth, via, ethertype(family));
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

	return eth ? send_as(eth, via, MPLS_ETHERTYPE) : DROP_REWRITE_FAILED;
}
