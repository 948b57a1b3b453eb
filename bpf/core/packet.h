/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The packet layer: all that behaviors know of the hook they run under. xdp.bpf.c and tc.bpf.c
 * define context_t and UNDER_XDP; xdp/ and tc/ implement what is declared here.
 */
#pragma once

#include "core/outcome.h"

/* Headers are looked for this far into a frame. One less than a power of two. */
#define MAX_HEADER_OFFSET 4095

#define VLAN_TAG_PRESENT (1 << 16) /* see pkt_vlan_tag() */

/* A packet's size on the wire, from its first IP header. A GSO packet is several. */
struct wire_size {
	__u32 longest;
	__u32 packets;
	__u32 bytes;
};

static __always_inline __u32 pkt_ifindex(context_t *ctx);
static __always_inline __u32 pkt_len(context_t *ctx);
static __always_inline bool pkt_is_gso(context_t *ctx);
/* Whether the IP packet at `offset` lacks a checksum that only the kernel can find and fill in. */
static __always_inline bool pkt_hides_checksum(context_t *ctx, __u32 offset);
/* Whether it has a mark, by which the kernel's rules may route it. */
static __always_inline bool pkt_is_marked(context_t *ctx);
/* The kernel's hash of its flow. XDP, which cannot have that, makes one of the same fields. */
static __always_inline __u32 pkt_flow_hash(context_t *ctx);
static __always_inline struct wire_size pkt_wire_size(context_t *ctx, __u32 ip_len);
/* Whether the kernel would take the frame as sent to this port. */
static __always_inline bool pkt_is_for_port(context_t *ctx, const void *eth,
					    const struct port *port);
static __always_inline bool pkt_has(context_t *ctx, __u32 len);
/* The control field of the outer VLAN tag, with VLAN_TAG_PRESENT; 0 if there is no tag. */
static __always_inline __u32 pkt_vlan_tag(context_t *ctx);
/* Remembers in which tables an ICMP error about the carried packet is to be routed. */
static __always_inline void pkt_note_tables(context_t *ctx, __u32 table4, __u32 table6);
/* Remembers the low 16 bits of the ingress, for when the packet comes out of a netfilter link. */
static __always_inline void pkt_note_ingress(context_t *ctx);
static __always_inline __u32 pkt_noted_ingress(context_t *ctx);
static __always_inline void pkt_queue_by_tos(context_t *ctx, __u8 tos);
/* The length of a VLAN tag that is held beside the frame's bytes. */
static __always_inline __u32 pkt_detached_tag_len(context_t *ctx);

/* What follows changes the packet, and ends all pointers into it. */

/* Cuts off what follows the first len bytes, such as Ethernet padding. */
static __always_inline void pkt_trim(context_t *ctx, __u32 len);
/* Makes room for outer headers behind the Ethernet header, and fills it. */
static __always_inline int pkt_push(context_t *ctx, const struct encap *encap, __u32 len,
				    int inner_family);
/* The same as the first change to a packet, which may then ask for SEGMENT instead. */
static __always_inline int pkt_push_first(context_t *ctx, const struct encap *encap,
					  int inner_family);
/* Removes len bytes of outer headers from behind the Ethernet header. */
static __always_inline int pkt_pop(context_t *ctx, __u32 len, int inner_family);
/* The same two for a whole frame, which keeps its Ethernet header and its tags. */
static __always_inline int pkt_push_frame(context_t *ctx, const struct encap *encap, __u32 len);
static __always_inline int pkt_pop_frame(context_t *ctx, __u32 offset);
/* Makes room for labels behind the Ethernet header, or removes some. */
static __always_inline int pkt_resize_labels(context_t *ctx, int len);
/* Makes room for labels and a new Ethernet header in front of a whole frame. */
static __always_inline int pkt_make_room_for_labels(context_t *ctx, __u32 len);
/* Like pkt_send(). The next hop's MACs are known. */
static __always_inline int pkt_send_labelled(context_t *ctx, const struct next_hop *via);
/* Puts longer headers in the place of the IPv6 header. */
static __always_inline int pkt_replace_header(context_t *ctx, const struct encap *encap, __u32 len);
/* Puts any headers in the place of the `removed` bytes behind the Ethernet header. */
static __always_inline int pkt_exchange_headers(context_t *ctx, __u32 removed,
						const struct encap *encap, int family);
/* The ones' complement sum of the IP packet or frame from `start` to `end`, as it will be on the
 * wire. */
static __always_inline __u32 pkt_payload_sum(context_t *ctx, __u32 start, __u32 end, bool is_frame);
/* DEFER unless a later push of len bytes is sure to work. */
static __always_inline int pkt_reserve(context_t *ctx, __u32 len);
/* Writes 1, 2, 4 or 8 bytes. XDP goes by the pointer and tc by the offset, so a run of stores may
 * share pointers that were taken before the first.
 */
static __always_inline int pkt_store(context_t *ctx, void *at, __u32 offset, __u64 value,
				     __u32 size);
/* Writes the Ethernet header, at `eth`, and redirects. */
static __always_inline int pkt_send(context_t *ctx, void *eth, const struct next_hop *via,
				    int family);
/* The same, for a frame that may go on past `len`. */
static __always_inline int pkt_send_trimmed(context_t *ctx, void *eth, const struct next_hop *via,
					    int family, __u32 len);

/* In assembly, because clang moves the 32-bit field about as a number, and the verifier then no
 * longer knows it for a pointer.
 */
#define CONTEXT_FIELD(ctx, type, field)                                    \
	({                                                                 \
		type value_;                                               \
		asm volatile("%0 = *(u32 *)(%1 + %2)"                      \
			     : "=r"(value_)                                \
			     : "r"(ctx), "i"(offsetof(context_t, field))); \
		value_;                                                    \
	})

/* The same for a field that never changes, whose address clang might keep in a register. */
#define FIXED_CONTEXT_FIELD(ctx, field)                           \
	({                                                        \
		__u64 value_;                                     \
		asm("%0 = *(u32 *)(%1 + %2)"                      \
		    : "=r"(value_)                                \
		    : "r"(ctx), "i"(offsetof(context_t, field))); \
		value_;                                           \
	})

static __always_inline void *pkt_data(context_t *ctx)
{
	return CONTEXT_FIELD(ctx, void *, data);
}

static __always_inline void *pkt_data_end(context_t *ctx)
{
	return CONTEXT_FIELD(ctx, void *, data_end);
}

static __always_inline void *pkt_at(context_t *ctx, __u64 offset, __u32 size)
{
	void *at;

	if (!__builtin_constant_p(offset)) {
		/* Bounds the very register that is added, for the verifier. */
		barrier_var(offset);
		if (offset > MAX_HEADER_OFFSET)
			return NULL;
		barrier_var(offset);
	}
	at = pkt_data(ctx) + offset;
	__builtin_assume(at != NULL);
	return at + size <= pkt_data_end(ctx) ? at : NULL;
}

/* The Ethernet header in front of the frame's first IP header. */
static __always_inline void *eth_of(void *ip)
{
	return ip - ETH_HLEN;
}

static __always_inline __be16 ethertype(int family)
{
	return family == AF_INET ? bpf_htons(ETH_P_IP) : bpf_htons(ETH_P_IPV6);
}

/* Points `header` at the packet, or returns DEFER: the bytes are not in the first buffer. tc then
 * pulls them in and starts over, which is safe since nothing is written before all is read.
 */
#define READ_HEADER(ctx, header, offset)                           \
	do {                                                       \
		(header) = pkt_at(ctx, offset, sizeof(*(header))); \
		if (unlikely(!(header)))                           \
			return DEFER;                              \
	} while (0)

/* Stores a field of the header that is at `offset` in the frame. */
#define STORE_FIELD(ctx, header, offset, field, value)                                             \
	pkt_store(ctx, &(header)->field, (offset) + offsetof(__typeof__(*(header)), field), value, \
		  sizeof((header)->field))

static __always_inline int pkt_store_address(context_t *ctx, void *at, __u32 offset,
					     union address address)
{
	TRY(pkt_store(ctx, at, offset, address.halves[0], 8));
	return pkt_store(ctx, at + 8, offset + 8, address.halves[1], 8);
}
