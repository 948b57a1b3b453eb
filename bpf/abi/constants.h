/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What is fixed when the programs load. */
#pragma once

#include <linux/types.h>

/* The size of a table, which is a power of two. */
struct table_size {
	__u32 order; /* its base-2 logarithm */
	__u32 mask;  /* the size less one */
};

/* The size of an array of tries, in bytes. */
struct trie_size {
	__u32 order;	  /* its base-2 logarithm */
	__u32 slot_mask;  /* leaves an offset inside, and aligned for a slot */
	__u32 place_mask; /* likewise, aligned to TRIE_UNIT */
};

/* What the programs can be loaded without, besides behaviors. The verifier drops that code. */
enum feature {
	FEATURE_BARE_PORTS,
	FEATURE_TRANSIT,
	FEATURE_LABELS,
	FEATURE_STEERING,
	FEATURE_RULES,
	FEATURE_REPAIRS,
	FEATURE_GTP4_HEADEND,
	FEATURE_CIRCUITS,
	FEATURE_SERVICES,
	FEATURE_FRAME_SERVICES,
	FEATURE_FLOWS, /* per-flow caches, and several instances */
	FEATURE_NETFILTER,
	FEATURE_AFTER_DECAPSULATION,
	FEATURE_BYPASSES,	/* of services that have failed */
	FEATURE_FOLLOWING,	/* of the kernel's seg6 routes */
	FEATURE_INSERTION,	/* H.Insert */
	FEATURE_STEERED_FRAMES, /* H.Encaps.L2 by a packet's destination */
	FEATURE_COUNT,
};

/* What the programs are loaded with. */
struct feature_set {
	__u32 behaviors; /* a bit for each enum behavior */
	__u32 others;	 /* a bit for each enum feature */
};

/* In an instruction, this plus a field's offset stands for the value of that field. */
#define CONSTANT_MARK 0x5eed0000

/* Each field is an instruction's signed operand, and so has this many bits. */
#define CONSTANT_BITS 31

struct constants {
	__u32 hz; /* jiffies in a second */
	struct feature_set features;
	struct table_size sids;
	struct table_size ports;
	struct table_size labels;
	__u32 counter_order;	   /* each CPU has a run of counters this long */
	struct trie_size prefixes; /* one generation */
	struct trie_size routes;
};
