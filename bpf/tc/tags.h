/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Priority tags, which Linux takes for no tag: IEEE 802.1Q 9.6. */
#pragma once

#include "tc/packet.h"

static __always_inline int untag(context_t *skb)
{
	if (!skb->cb[CB_PRIORITY_TAG])
		skb->cb[CB_PRIORITY_TAG] = bpf_ntohs(skb->vlan_proto) << 16 | skb->vlan_tci;
	return bpf_skb_vlan_pop(skb) ? DROP_REWRITE_FAILED : RESTART;
}

/* For a frame that turns out not to be ours. Of several tags it gets the outermost back. */
static __always_inline void retag(context_t *skb)
{
	__u32 tag = CONTEXT_FIELD(skb, __u64, cb[CB_PRIORITY_TAG]);

	if (unlikely(tag))
		bpf_skb_vlan_push(skb, bpf_htons(tag >> 16), tag);
}
