/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The ways out of a SID or a policy: next hops, and the headers to push. */
#pragma once

#include "basics.h"

#define MAX_SEGMENTS 16
#define MAX_PATHS    16
/* An IPv6 header, and an SRH with MAX_SEGMENTS and 64 bytes of TLVs. */
#define MAX_ENCAP_LEN (40 + 8 + 16 * MAX_SEGMENTS + 64)
#define ENCAP_WORDS   (MAX_ENCAP_LEN / 8)

enum next_hop_flag {
	NEXT_HOP_XDP = 1 << 0, /* XDP can send to it */
	NEXT_HOP_LOCAL = 1 << 1,
	NEXT_HOP_RESOLVED = 1 << 2, /* the gateway's MAC is known */
	NEXT_HOP_REPAIRED = 1 << 3, /* it goes nowhere: another pass is to take the repair */
	/* From the copy, whose daemon hears when the kernel's neighbour entry changes. */
	NEXT_HOP_WATCHED = 1 << 4,
	NEXT_HOP_STALE = 1 << 5,      /* the kernel must see a packet to check it again */
	NEXT_HOP_TAGGED = 1 << 6,     /* XDP sends to it by `vlan` */
	NEXT_HOP_FILTERED = 1 << 7,   /* its link has an egress filter, or a shaper */
	NEXT_HOP_UNCHECKED = 1 << 8,  /* nothing can tell whether it is resolved */
	NEXT_HOP_DIVERTIBLE = 1 << 9, /* of a path of End.DX, whose table has a netfilter link */
};

struct next_hop {
	__u8 macs[12]; /* destination, source */
	__u32 ifindex;
	__u32 mtu;
	__u16 flags;  /* enum next_hop_flag */
	__u16 family; /* of the gateway; 0 if there is none */
	union address gateway;
	union {
		__u64 name; /* in the config's tables: see neighbour_name() */
		/* With NEXT_HOP_TAGGED: the device under the VLAN device, and the tag to add. */
		struct {
			__u32 lower; /* ifindex */
			__be16 protocol;
			__be16 tag;
		} vlan;
	};
};

/* Prebuilt outer headers. Length, flow label, ECN and the last next-header vary by packet. */
struct encap {
	__u32 len;	      /* in bytes */
	__u32 next_header_at; /* the offset of the byte that names the payload */
	__u64 words[ENCAP_WORDS];
};

/* As next_header_at: the words are label stack entries instead. */
#define LABEL_STACK 0xffff

/* The parameters of the mobile behaviors. Offsets and lengths are in bits. */
struct mobile {
	union address mapped; /* End.MAP: the new SID */
	__u32 rate_unit;      /* End.Limit: kbit/s for each unit of the argument's rate */
	__u32 rate;	      /* kbit/s, where the argument has none */
	__u32 burst;	      /* microseconds */
	__u8 group_len;	      /* End.Limit: the argument has a group, and then a rate */
	__u8 rate_len;
	__u8 argument_at;	/* in the segment that is written to */
	__u8 source_at;		/* of the IPv4 address in the IPv6 source */
	__u8 carries_frames;	/* the PDU session type is Ethernet */
	__u8 keeps_destination; /* End.M.GTP6.D.Di */
	__u8 pdu_type;		/* of the PDU session container: 0 downlink, 1 uplink */
	/* Up to the size of a next hop, since C++ leaves the rest of a union as it finds it. */
	__u8 unused[13];
};

/* One way out of a SID or policy. Table, interface, gateway and headers are each optional. */
struct path {
	__u32 last_hash; /* flows hashing up to here, and past the path before, take this one */
	__u32 counter;
	__u32 backup; /* index + 1 of the path to take while its dependency is out */
	__u32 table;  /* in which its next hop is looked up, or TABLE_BY_RULES */
	union {
		struct next_hop via;
		struct mobile mobile;
	};
	struct encap encap;
	__u32 dependency; /* see struct outages */
	__u32 unused;
};

struct policy {
	struct range lists;	   /* a path for each active segment list */
	__u32 after_decapsulation; /* a copy of the policy, for the rules that say so */
	__u32 protects;		   /* a repair waits for this link to fail, unless it is 0 */
};
