/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What the benchmark's programs share with its C++. */
#pragma once

#include <linux/types.h>

/* How much of a frame, after its Ethernet header, the driver restores before each run. */
#define RESTORED_WORDS	      16
#define BASELINE_HEADER_WORDS 16
#define POOL_FRAMES	      (1 << 19)

struct restored {
	__u64 ethernet[2];
	__u64 words[RESTORED_WORDS];
};

struct rig {
	struct restored head;
	__u32 len;
	__u32 hop_to; /* ifindex */
	__u64 sunk;
	/* The driver counts from 0 to spread - 1, into the 32 bits that would be the destination of
	 * an IPv4 header at this offset of the frame. */
	__u32 spread;
	__u32 spread_at;
	__u32 next;
	__u32 is_random;      /* it picks among those numbers instead */
	__u32 mends_checksum; /* the bits are an IPv4 destination */
	__u32 bare_to;	      /* ifindex */
	__u32 pooled;	      /* the driver takes this many heads from the pool, in turn */
};

enum baseline_action {
	BASELINE_END,
	BASELINE_PSP,
	BASELINE_NEXT_CSID,
	BASELINE_REPLACE_CSID,
	BASELINE_BINDING,
	BASELINE_DECAP,
	BASELINE_ENCAP,
	BASELINE_TO_PORT,
	BASELINE_TO_VLAN,
	BASELINE_TO_BRIDGE,
	BASELINE_STATIC_PROXY,
	BASELINE_DYNAMIC_PROXY,
	BASELINE_FLOW_PROXY,
	BASELINE_MASQUERADE,
	BASELINE_MAP,
	BASELINE_LIMIT,
	BASELINE_FROM_GTP6,
	BASELINE_FROM_GTP6_DI,
	BASELINE_FROM_GTP4,
	BASELINE_TO_GTP6,
	BASELINE_TO_GTP4,
	BASELINE_SWAP, /* and on labels, the two proxies */
	/* These belong to a port. */
	BASELINE_PUSH_LABELS,
	BASELINE_ENCAP_FRAME,
	BASELINE_DEMASQUERADE,
	BASELINE_FLOW_RETURN,
};

/* IPv4 prefixes are stored as ::ffff:a.b.c.d. */
struct baseline_key {
	__u32 bits;
	__be32 address[4];
};

struct baseline_header {
	__u64 len;
	__u64 words[BASELINE_HEADER_WORDS];
};

struct baseline_entry {
	__u32 action;
	__u32 table;	    /* or the label to swap in */
	__be32 next_hop[4]; /* zero: by the destination */
	__u32 ifindex;	    /* where a frame goes, or a service's traffic returns */
	__u32 unused;
	struct baseline_header header;
};
