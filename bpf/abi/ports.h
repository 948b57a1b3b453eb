/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The interfaces that the programs are on, and the node's own part in them. */
#pragma once

#include "basics.h"

#define MAX_FAILED_LINKS 8

/* Links that went down since the tables were made. The daemon writes it. */
struct failed_links {
	__u32 ifindexes[MAX_FAILED_LINKS];
};

enum inner_type {
	INNER_IPV4,
	INNER_IPV6,
	INNER_ETHERNET,
	INNER_TYPES,
};

/* What is kept by inner type has two places: frames never go with IP, and take the first. */
#define INNER_PLACE(type) ((type) & 1)
#define INNER_PLACES	  2

enum port_flag {
	/* A service returns these here. */
	PORT_SERVICE_IPV4 = 1 << INNER_IPV4,
	PORT_SERVICE_IPV6 = 1 << INNER_IPV6,
	PORT_SERVICE_FRAMES = 1 << INNER_ETHERNET,
	PORT_EXTERNAL = 1 << 3,	     /* SEC-1 of RFC 8754 5.1 */
	PORT_CHECKS_SOURCE = 1 << 4, /* SEC-2 */
	PORT_CIRCUIT = 1 << 5,	     /* as a whole */
	PORT_VLAN_CIRCUITS = 1 << 6,
	PORT_HIDES_TAGS = 1 << 7, /* from XDP */
	/* The kernel routes its own steered traffic into one end of a veth pair, and the programs
	 * take it from the other. What they send back comes out segmented.
	 */
	PORT_KERNEL_END = 1 << 8,
	PORT_DATAPLANE_END = 1 << 9,
	/* Its only special use is by simple proxies: see struct sid. */
	PORT_SIMPLE_RETURN = 1 << 10,
	PORT_INGRESS = 1 << 11, /* the config lists it; others are only sent to */
	PORT_SENDS_XDP = 1 << 12,
	PORT_SERVICE_LABELS = 1 << 13, /* from an SR-aware one */
	PORT_TRANSIT = 1 << 14,
	PORT_FORCES_TRANSIT = 1 << 15, /* past egress filters too */
	PORT_ENSLAVED = 1 << 16,       /* Linux routes its frames on its bridge or bond */
	/* Likewise, but XDP sees only a bond's members, and so acts for the bond. */
	PORT_BOND_MEMBER = 1 << 17,
	PORT_BARE = 1 << 18,		/* its packets have no Ethernet header */
	PORT_NETFILTER = 1 << 19,	/* see netfilter.h */
	PORT_AFTER_NETFILTER = 1 << 20, /* the dataplane's end of a netfilter link */
};

struct port {
	__u64 id; /* ifindex */
	__u8 mac[6];
	__u16 unused;
	__u32 flags; /* enum port_flag */
	/* For steering rules: the ifindex of a macvlan's port, or of a member's bond. */
	__u32 also_named;
	__u32 table; /* whose steering rules apply */
	union {
		__u32 circuit;
		__u32 labels_counter; /* with PORT_SERVICE_LABELS */
	};
	__u32 services[INNER_PLACES]; /* that return packets here */
	__u32 steering[2];	      /* the roots of its table's tries, by FAMILY_PLACE() */
};

/* How the node itself appears on a port or in a routing table. */
struct presence {
	union address ipv6; /* sources of ICMP errors; zero if there is none */
	__be32 ipv4;
	__u32 steering_table; /* whose rules steer those errors */
	__u32 deliver_to;     /* the device that takes packets for the node; 0: the ingress */
	__u8 mac[6];	      /* of that device */
	__u8 unused[6];
};

#define PRESENCE_IN_TABLE (1ULL << 32)

/* The single numbers that the programs look up, by number_id(). */
enum number_kind {
	NUMBER_STEERED_TABLE,  /* by position: a table that has steering rules */
	NUMBER_NETFILTER_LINK, /* by table: the ifindex that takes what is decapsulated into it */
	NUMBER_NETFILTER_PORT, /* by the low 16 bits of an ifindex: all of it */
};

static inline __u64 number_id(enum number_kind kind, __u32 key)
{
	return (__u64)kind << 32 | key;
}

/* Of the kernel's end of each. */
#define NETFILTER_LINK_MAC {0x02, 's', 'r', 'v', '6', 0}
