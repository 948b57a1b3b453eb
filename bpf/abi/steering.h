/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Which policy a packet is steered into. */
#pragma once

#include "basics.h"

#define MAX_NESTED_RULES 256

/* A target says where a prefix is steered. It is a trie leaf with one of these kinds in its low
 * byte, and above that the index of a path, a policy or a rule.
 */
enum steering_kind {
	STEER_NOTHING,
	STEER_BY_PATH = 1 << 6, /* of a policy that needs no more than that */
	STEER_BY_POLICY = 2 << 6,
	STEER_BY_RULE = 3 << 6,
};

#define STEER_KIND (3 << 6)

static inline __u32 steering_target(enum steering_kind kind, __u32 index)
{
	return index << 8 | kind;
}

static inline __u32 steering_index(__u32 target)
{
	return target >> 8;
}

struct port_range {
	__u16 low;
	__u16 high;
};

enum rule_condition {
	RULE_DSCP = 1 << 0,
	RULE_PROTOCOL = 1 << 1,
	RULE_PORTS = 1 << 2,
};

/* What a rule asks beyond the destination. */
struct rule {
	struct masked_address source;
	struct port_range source_ports;
	struct port_range destination_ports;
	__u32 ifindex;	  /* 0: any */
	__u16 conditions; /* enum rule_condition: which of the fields count */
	__u8 dscp;
	__u8 protocol;
	__u32 target;	 /* steering_target() */
	__u32 otherwise; /* the target of a packet that does not match */
};
