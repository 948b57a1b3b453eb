/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What holds for the whole node. */
#pragma once

#include "labels.h"
#include "sids.h"

#define MAX_SECURITY_PREFIXES 16
#define OWN_FILTER_ORDER      12

struct prefix_set {
	__u64 count;
	struct masked_address prefixes[MAX_SECURITY_PREFIXES];
};

struct rate {
	__u64 interval; /* nanoseconds; 0 allows none */
	__u64 burst;	/* how many may come at once */
};

/* One for each generation. */
struct settings {
	__u16 locator_count;
	__u8 has_repairs;
	__u8 has_unconditional_repairs; /* that wait for no link to fail */
	__u8 propagate_hop_limit;	/* the hop limit is copied between inner and outer header */
	__u8 propagate_dscp;		/* new outer headers take the inner DSCP */
	__u8 has_labels;
	__u8 propagate_label_ttl; /* the TTL is copied between packet and label */
	/* The ends of the instance's veth pair, or 0: see PORT_KERNEL_END. */
	__u32 kernel_end;
	__u32 dataplane_end;
	/* What the node encapsulates is routed as if it came in here. From the loopback device, it
	 * would meet the rule that sends own traffic back to us.
	 */
	__u32 own_ingress;
	__u32 tries;	  /* the root of the trie that has the roots of the others */
	__u64 copy_stamp; /* the copy of the routing is used only if it has this stamp */
	/* A bit for each table, modulo 64, that has a rule with `after-decapsulation`. */
	__u64 hub_tables;
	__u8 rules_match_protocol; /* some IPv6 routing rule of the kernel selects by protocol */
	__u8 restores_dscp;	   /* decapsulation gives the inner packet the outer one's */
	__u8 follows_kernel;	   /* its seg6 routes count beside the config */
	__u8 only_follows;    /* the config forwards nothing else, so all is to be as in Linux */
	__u32 steered_tables; /* how many NUMBER_STEERED_TABLE there are */
	struct rate icmp_errors;
	struct rate oam_copies;		       /* of packets with the O-flag */
	union address source;		       /* of the outer headers that it pushes */
	struct locator locators[MAX_LOCATORS]; /* later ones win */
	/* A bit per own_filter_bit(), which spares most packets the lookup of own addresses. */
	__u64 own_filter[(1 << OWN_FILTER_ORDER) / 64];
	struct prefix_set sid_space;	    /* the domain's SIDs, for SEC-1 of RFC 8754 5.1 */
	struct prefix_set internal_sources; /* the other sources that SEC-2 allows */
	/* An unknown label in one of these is dropped. Others may be the kernel's. */
	struct label_block label_blocks[MAX_LABEL_BLOCKS];
};

static inline __u32 own_filter_bit(const union address *address)
{
	return (address->halves[0] ^ address->halves[1]) * GOLDEN_RATIO_64 >>
	       (64 - OWN_FILTER_ORDER);
}
