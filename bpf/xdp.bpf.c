/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The fast path. What it cannot finish goes up unchanged, to tc. */
#include "core/base.h"

typedef struct xdp_md context_t;
#define UNDER_XDP 1

#include "express/express.h"
#include "express/xdp.h"
#include "follow/follow.h"
#include "ingress.h"
#include "observe/report.h"
#include "xdp/packet.h"

static __always_inline int whole_way(context_t *ctx, __u32 epoch)
{
	const struct port *port = port_find(pkt_ifindex(ctx), epoch);

	if (unlikely(!port || !(port->flags & PORT_INGRESS)))
		return PASS;
	observe_arrival(ctx);
	return ingress(ctx, port, epoch, false);
}

SEC("xdp.frags")
int srv6ctl_xdp(struct xdp_md *ctx)
{
	__u32 epoch = READ_ONCE(current_epoch);
	int outcome = IS_OBSERVED ? UNUSUAL : express(ctx, epoch);

	if (unlikely(outcome == UNUSUAL))
		outcome = whole_way(ctx, epoch);
	if (HAS(FOLLOWING) && outcome == PASS)
		outcome = follow_kernel(ctx, epoch) & OUTCOME_CODE;
	if (likely(outcome == SENT)) {
		observe_outcome(ctx, outcome);
		return XDP_REDIRECT;
	}
	if (outcome == PASS)
		return XDP_PASS;
	count_frame(ctx, is_drop(outcome) ? outcome & OUTCOME_CODE : DEFER);
	if (!is_drop(outcome))
		return XDP_PASS;
	note_drop(outcome & OUTCOME_CODE);
	observe_outcome(ctx, outcome);
	return XDP_DROP;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
