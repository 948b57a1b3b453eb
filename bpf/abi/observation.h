/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What the observed programs report of a packet. Part of the ABI. */
#pragma once

#include "paths.h"

#define CAPTURE_LEN	   512
#define MAX_OBSERVED_STEPS 8
#define OBSERVATIONS_SIZE  (1 << 22)

struct address_filter {
	struct masked_address range;
	__u64 family; /* 0: any address */
};

/* Zero matches all. The flow's fields must all match the outer packet, or all the inner one. */
struct packet_filter {
	struct address_filter sid; /* matches the outer destination */
	struct address_filter src;
	struct address_filter dst;
	__u32 ifindex;
	__be16 port;	/* the source or the destination port */
	__u16 protocol; /* the IP protocol + 1 */
	__u8 reason;	/* a DROP_ outcome */
	__u8 drops_only;
	__u8 shows_passed; /* also report packets that are not ours */
	__u8 oam_only;	   /* report only those with the O-flag */
	__u8 unused[4];
};

struct observer {
	struct packet_filter filter;
	__u64 until;	   /* CLOCK_MONOTONIC. It lapses if the reader dies. */
	__u64 lost;	   /* observations that the ring buffer had no room for */
	__u64 oam_full_at; /* the token bucket of O-flag copies */
	/* Set for a test run, which must learn nothing and send nothing. The kernel takes only
	 * short, untagged frames for one, so the program applies dry_len and dry_vlan itself.
	 */
	__u32 is_dry_run;
	__u16 dry_len;
	__u16 dry_vlan;
};

struct capture {
	__u32 len; /* of the whole frame, which may be more than `bytes` holds */
	__u32 ifindex;
	__u32 vlan; /* pkt_vlan_tag(), if the tag is not in the bytes */
	__u32 unused;
	__u8 bytes[CAPTURE_LEN];
};

struct observation {
	__u64 time; /* CLOCK_MONOTONIC */
	/* The counters of the SIDs, lists and services on the packet's way. */
	__u32 steps[MAX_OBSERVED_STEPS];
	__u8 step_count;
	__u8 outcome;
	__u8 reason; /* of a drop; the outcome is SENT if an ICMP error went in its place */
	__u8 is_xdp;
	__u8 is_wanted; /* the packet matched the filter */
	__u8 is_oam;	/* a local SID met the O-flag */
	__u16 gateway_family;
	__u32 left_because; /* enum left_reason */
	__u32 unused;
	union address gateway;
	struct capture in;  /* the frame as it arrived */
	struct capture out; /* the frame as it left, or was dropped */
};
