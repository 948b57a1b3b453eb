/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The interfaces that the programs are on, and the node's own part in them. */
#pragma once

#include "basics.h"

#define MAX_FAILED_LINKS 8

/* The links that went down last, which repairs wait for. The daemon writes it. */
struct failed_links {
	__u32 ifindexes[MAX_FAILED_LINKS];
};

enum inner_type {
	INNER_IPV4,
	INNER_IPV6,
	INNER_ETHERNET,
	INNER_TYPES,
};

/* Arrays by inner type have two entries. A service takes frames or IP and never both, so Ethernet
 * shares the first entry with IPv4.
 */
#define INNER_PLACE(type) ((type) & 1)
#define INNER_PLACES	  2

enum port_flag {
	/* A service returns these here. */
	PORT_SERVICE_IPV4 = 1 << INNER_IPV4,
	PORT_SERVICE_IPV6 = 1 << INNER_IPV6,
	PORT_SERVICE_FRAMES = 1 << INNER_ETHERNET,
	PORT_EXTERNAL = 1 << 3,	     /* SEC-1 of RFC 8754 5.1 */
	PORT_CHECKS_SOURCE = 1 << 4, /* SEC-2 */
	PORT_CIRCUIT = 1 << 5,	     /* the whole port is one attachment circuit */
	PORT_VLAN_CIRCUITS = 1 << 6,
	PORT_HIDES_TAGS = 1 << 7, /* XDP does not see its VLAN tags */
	/* The kernel routes its own steered traffic into one end of a veth pair, and the programs
	 * take it from the other. What they send back comes out segmented.
	 */
	PORT_KERNEL_END = 1 << 8,
	PORT_DATAPLANE_END = 1 << 9,
	/* Its only special use is by simple proxies: see struct sid. */
	PORT_SIMPLE_RETURN = 1 << 10,
	PORT_INGRESS = 1 << 11,	       /* the config lists it; others are only sent to */
	PORT_SENDS_XDP = 1 << 12,      /* XDP can redirect to it */
	PORT_SERVICE_LABELS = 1 << 13, /* an SR-aware service returns labelled packets here */
	PORT_TRANSIT = 1 << 14,	       /* plain IP is forwarded too: see transit.h */
	PORT_FORCES_TRANSIT = 1 << 15, /* past egress filters too */
	PORT_ENSLAVED = 1 << 16,       /* Linux routes its frames on its bridge or bond */
	/* Likewise, but XDP sees only a bond's members, and so acts for the bond. */
	PORT_BOND_MEMBER = 1 << 17,
	PORT_BARE = 1 << 18,		 /* its packets have no Ethernet header */
	PORT_NETFILTER = 1 << 19,	 /* see netfilter.h */
	PORT_AFTER_NETFILTER = 1 << 20,	 /* the dataplane's end of a netfilter link */
	PORT_FOLLOWS = 1 << 21,		 /* the kernel's seg6 routes: see follow/follow.h */
	PORT_BYPASSES_FILTERS = 1 << 22, /* on those */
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
		__u32 circuit;	      /* with PORT_CIRCUIT */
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

/* A presence's id is an ifindex, or this plus a table's id. */
#define PRESENCE_IN_TABLE (1ULL << 32)

/* The single numbers that the programs look up, by number_id(). */
enum number_kind {
	NUMBER_STEERED_TABLE,  /* by position: a table that has steering rules */
	NUMBER_NETFILTER_LINK, /* by table: the ifindex that takes what is decapsulated into it */
	NUMBER_NETFILTER_PORT, /* by the low 16 bits of an ifindex: the whole ifindex */
};

static inline __u64 number_id(enum number_kind kind, __u32 key)
{
	return (__u64)kind << 32 | key;
}

/* The MAC address of the kernel's end of every netfilter link. */
#define NETFILTER_LINK_MAC {0x02, 's', 'r', 'v', '6', 0}
