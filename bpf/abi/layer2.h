/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Circuits, and what bridges learn. */
#pragma once

#include "paths.h"

#define MAX_FLOOD 256

/* Where Ethernet frames come from and go to: a port, a VLAN on one, or a remote node. */
struct circuit {
	struct next_hop via; /* the port; ifindex 0 for a remote node */
	struct range paths;  /* to a remote node; for a port in no bridge, where its frames go */
	struct range flood;  /* the circuits that its frames are flooded to */
	__u32 bridge;	     /* 0: none */
	__u32 ageing;	     /* how long a learned MAC lasts, in seconds */
	__u16 vlan;	     /* a bridge's frames carry this tag on the port, and none elsewhere */
	__u16 segment;	     /* its Ethernet segment, as Arg.FE2 names it; 0: none */
	__u32 unused;
};

enum place_kind {
	PLACE_PORT = 1, /* owner is an ifindex */
	PLACE_PEER,	/* owner is a bridge, and address the peer's source */
};

/* Where a MAC was learned. Unlike a circuit's index, this stays valid when the config changes. */
struct place {
	__u32 generation; /* set only to look the circuit up */
	__u32 owner;	  /* an ifindex or a bridge, as `kind` says */
	__u32 kind;	  /* enum place_kind */
	__u32 vlan;
	union address address;
};

struct mac_key {
	__u32 bridge;
	__u8 mac[6];
	__u16 unused;
};

struct learned_mac {
	struct place place;
	__u64 seen; /* CLOCK_MONOTONIC */
};
