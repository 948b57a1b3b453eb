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
	struct address_filter sid;
	struct address_filter src;
	struct address_filter dst;
	__u32 ifindex;
	__be16 port;
	__u16 protocol; /* + 1 */
	__u8 reason;
	__u8 drops_only;
	__u8 shows_passed;
	__u8 oam_only;
	__u8 unused[4];
};

struct observer {
	struct packet_filter filter;
	__u64 until; /* CLOCK_MONOTONIC. It lapses if the reader dies. */
	__u64 lost;
	__u64 oam_full_at;
	/* A test run, which must learn nothing and send nothing. Its frame is short and untagged.
	 */
	__u32 is_dry_run;
	__u16 dry_len;
	__u16 dry_vlan;
};

struct capture {
	__u32 len;
	__u32 ifindex;
	__u32 vlan; /* pkt_vlan_tag(), if the tag is not in the bytes */
	__u32 unused;
	__u8 bytes[CAPTURE_LEN];
};

struct observation {
	__u64 time;			 /* CLOCK_MONOTONIC */
	__u32 steps[MAX_OBSERVED_STEPS]; /* the counters of the SIDs, lists and services on its way
					  */
	__u8 step_count;
	__u8 outcome;
	__u8 reason; /* of a drop; the outcome is SENT if an ICMP error went in its place */
	__u8 is_xdp;
	__u8 is_wanted;
	__u8 is_oam; /* a local SID met the O-flag */
	__u16 gateway_family;
	union address gateway;
	struct capture in;
	struct capture out;
};
