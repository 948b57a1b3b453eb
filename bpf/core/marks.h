/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* skb->mark of what tc sends to itself. Each is cleared when the packet comes back. */
#pragma once

#define MARK_KIND 0xf0000000U

/* To PORT_KERNEL_END. */
#define MARK_SEGMENTED		 0xa0000000U /* | the ifindex that it came in on */
#define MARK_FLOODED		 0xb0000000U /* | circuit << 1 | generation */
#define MARK_SEGMENTED_REWRITTEN 0xc0000000U /* as MARK_SEGMENTED, to get MARK_REWRITTEN */
/* With either of those: it is no GSO packet, and goes only to have its checksum filled in. */
#define MARK_TO_FINISH 0x08000000U
#define MARK_IFINDEX   0x07ffffffU

/* To the port that it came in on: a piece of a packet that an earlier pass has rewritten. */
#define MARK_REWRITTEN 0xd5e60001U
