/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* How the express way rewrites a packet and sends it. express/xdp.h and express/tc.h each do that
 * with as few helper calls as their hook allows.
 */
#pragma once

#include "core/encap.h"

/* Returns UNUSUAL from the caller unless this holds. */
#define USUALLY(condition)                  \
	do {                                \
		if (unlikely(!(condition))) \
			return UNUSUAL;     \
	} while (0)

static __always_inline struct ipv6_sr_hdr *srh_of(const struct ipv6hdr *ipv6)
{
	return (struct ipv6_sr_hdr *)(ipv6 + 1);
}

static __always_inline void count_one(__u32 counter, __u32 len)
{
	count(counter, (struct wire_size){.packets = 1, .bytes = len});
}

/* The frame's length. Under XDP it is that of the first buffer, so a packet in several buffers
 * seems cut short, and takes the whole way.
 */
static __always_inline __u32 express_frame_len(context_t *ctx);
/* OK if `via` takes a packet that will be `len` long, of which `added` bytes are new headers. */
static __always_inline int express_admits(const struct next_hop *via, __u32 len, int added);

/* Each of these sends the packet to `via`, and adds the length that it came with to `counter`. */

/* RFC 8986 4.1, S12 to S14. Segments Left stays if `srh` is NULL. */
static __always_inline int express_advance(context_t *ctx, struct ipv6hdr *ipv6,
					   struct ipv6_sr_hdr *srh, union address next,
					   const struct next_hop *via, __u32 counter, __u32 len);
/* Removes the `headers` bytes before the inner packet, which loses `hops` of its TTL. */
static __always_inline int express_unwrap(context_t *ctx, void *inner, __u32 headers, int family,
					  __u8 hops, const struct next_hop *via, __u32 counter,
					  __u32 len);
/* Pushes outer headers on the packet at `header`, which ends the frame, and lowers its TTL. */
static __always_inline int express_push(context_t *ctx, void *header, int family,
					const struct encap *encap, struct encap_fields fields,
					const struct next_hop *via, __u32 counter, __u32 len);
