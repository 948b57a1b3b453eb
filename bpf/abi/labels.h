/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The SR-MPLS label table. */
#pragma once

#include "basics.h"

#define MAX_LABELS	 16
#define MAX_LABEL_BLOCKS 16

enum label_action {
	LABEL_FORWARD, /* puts a path's labels, if any, in its place */
	LABEL_POP,     /* goes on with the next label, or routes the packet */
	LABEL_SKIP,    /* of a bypassed service: as LABEL_POP, but as LABEL_FORWARD if it is last */
	LABEL_TO_PORT, /* the payload is a frame, for the interface of the first path */
	LABEL_PROXY,   /* a static or dynamic proxy */
	LABEL_SR_AWARE, /* a service that gets the stack from its own label down */
};

struct label {
	__u64 id; /* label_id() */
	__u32 counter;
	__u32 action; /* enum label_action, which says what the union is */
	union {
		struct range paths;
		__u32 service;
		__u32 table;
	};
};

/* A range of labels that are this node's to bind: an SRGB or SRLB. */
struct label_block {
	__u32 first;
	__u32 count;
};

/* Never 0, which is an empty slot. */
static inline __u64 label_id(__u32 label)
{
	return label + 1;
}
