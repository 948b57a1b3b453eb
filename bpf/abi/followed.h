/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The kernel's own seg6 and seg6local routes, as the copy of the routing holds them. */
#pragma once

#include "paths.h"

enum followed_action {
	FOLLOW_NOTHING,		  /* only the kernel can run it */
	FOLLOW_ADVANCE,		  /* End, End.X and End.T */
	FOLLOW_DECAPSULATE,	  /* End.DT* and End.DX4 and 6 */
	FOLLOW_DECAPSULATE_FRAME, /* End.DX2 */
	FOLLOW_ENCAPSULATE,	  /* the modes encap and encap.red, and End.B6.Encaps */
	FOLLOW_ENCAPSULATE_FRAME, /* the modes l2encap and l2encap.red */
	FOLLOW_INSERT,		  /* the mode inline, and End.B6 */
};

enum followed_flag {
	FOLLOWED_SID = 1 << 0, /* it is a seg6local route */
	FOLLOWED_PSP = 1 << 1,
	FOLLOWED_TAKES_IPV4 = 1 << 2,
	FOLLOWED_TAKES_IPV6 = 1 << 3,
	FOLLOWED_NEXT_HOP = 1 << 4, /* that is looked up in place of the destination */
	/* As the sysctl seg6_flowlabel says. With neither, the outer flow label is 0. */
	FOLLOWED_COPIES_LABEL = 1 << 5,
	FOLLOWED_HASHES_LABEL = 1 << 6,
};

/* What a cell of the kind CELL_FOLLOWED names. Only the used part of `encap` is stored. */
struct followed_route {
	__u8 action;	/* enum followed_action */
	__u8 flags;	/* enum followed_flag */
	__u8 block_len; /* of NEXT-CSID, in bits. Both are 0 without that flavor. */
	__u8 csid_len;
	__u32 counter; /* in followed_counters */
	__u32 table;   /* of the next lookup, or TABLE_BY_RULES */
	/* The VRF that it decapsulates into, the port of End.DX2, or the link of End.X. */
	__u32 ifindex;
	union address next_hop; /* for End.DX2, the name of its port among the neighbours */
	struct encap encap;
};

/* Each CPU has a run of counters this long. The first is shared by the routes that found none. */
#define FOLLOWED_COUNTER_ORDER 16

/* In a step of an observation: the rest is an index in followed_counters. */
#define STEP_FOLLOWED (1U << 31)

/* Why a packet on a seg6 route was left to the kernel. Append, never reorder. */
/* clang-format off */
#define LEFT_REASONS(X) \
	X(ROUTE, "route", "Only the kernel can run this route") \
	X(FILTER, "filter", "Netfilter, IPsec, rp_filter or tc would miss the packet") \
	X(INGRESS, "ingress", "The interface or VRF does not forward it, or asks for HMAC") \
	X(HEADER, "header", "It has options, TLVs or odd addresses, or is not what the SID takes") \
	X(HOP_LIMIT, "hop-limit", "Its TTL or hop limit runs out") \
	X(TOO_BIG, "too-big", "It would exceed the MTU") \
	X(ONWARD, "onward", "Its next lookup ends at the node, in no route, or outside the copy") \
	X(NEIGHBOUR, "neighbour", "The next hop is not resolved") \
	X(REDIRECT, "redirect", "Linux may send its source a redirect") \
	X(GSO, "gso", "It is a GSO packet that tc cannot rewrite in this way") \
	X(NESTED, "nested", "It meets more seg6 routes in a row than the dataplane follows")
/* clang-format on */

enum left_reason {
	LEFT_NOTHING,
#define X(id, name, text) LEFT_##id,
	LEFT_REASONS(X)
#undef X
};

/* Among the fixed counters. */
#define COUNTER_LEFT(reason) (112 + (reason))
