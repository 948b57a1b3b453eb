/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* How the express way takes a next hop, and sends to it. */
#pragma once

#include "xdp/packet.h"

/* Returns UNUSUAL from the caller unless this holds. */
#define USUALLY(condition)                  \
	do {                                \
		if (unlikely(!(condition))) \
			return UNUSUAL;     \
	} while (0)

/* For a packet that is `len` long on the wire, `added` of that by us. */
static __always_inline int express_admits(const struct next_hop *via, __u32 len, int added)
{
	USUALLY(len <= via->mtu);
	return xdp_can_send(via, added) ? OK : DEFER;
}

/* Counts first, so that nothing need outlive the last helper. */
static __always_inline int express_send(context_t *ctx, void *header, const struct next_hop *via,
					int family, __u32 counter, __u32 len)
{
	write_ethernet(eth_of(header), via, ethertype(family));
	count(counter, pkt_wire_size(ctx, len));
	return redirect(ctx, via);
}
