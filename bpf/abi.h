/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What the programs and the agent share. Included by C and C++; nothing here is mirrored by hand.
 * No struct has implicit padding, since the loader compares entries as bytes.
 */
#pragma once

#include <linux/types.h>

#include "outcomes.h"

#define MAX_LOCATORS	      64
#define MAX_SEGMENTS	      16
#define MAX_PATHS	      16
#define MAX_SECURITY_PREFIXES 16
#define MAX_NESTED_RULES      256
#define MAX_FLOOD	      256
#define MAX_FAILED_LINKS      8
#define MAX_LABELS	      16
#define MAX_LABEL_BLOCKS      16
#define MAX_INSTANCES	      16
/* An IPv6 header, and an SRH with MAX_SEGMENTS and 64 bytes of TLVs. */
#define MAX_ENCAP_LEN	 (40 + 8 + 16 * MAX_SEGMENTS + 64)
#define ENCAP_WORDS	 (MAX_ENCAP_LEN / 8)
#define OWN_FILTER_ORDER 12

#define GOLDEN_RATIO_32 0x9e3779b1U
#define GOLDEN_RATIO_64 0x9e3779b97f4a7c15ULL

/* Of AF_INET and AF_INET6, in what is kept by family. */
#define FAMILY_PLACE(family) ((family) != 2)

struct counter {
	__u64 packets;
	__u64 bytes;
};

/* IPv4 uses the first word, and leaves the others zero. */
union address {
	__u64 halves[2];
	__be32 words[4];
	__u8 bytes[16];
};

struct masked_address {
	union address prefix;
	union address mask;
};

enum range_kind {
	RANGE_PLAIN,
	RANGE_LABELS, /* a policy's paths, which push labels */
	RANGE_REPAIR, /* a policy's path, which has its own next hop */
	RANGE_GTP4,   /* a policy's paths, for H.M.GTP4.D */
};

/* Consecutive entries of a table. */
struct range {
	__u32 first;
	__u16 count;
	__u16 kind;
};

/* Of a table whose size is a power of two. */
struct table_size {
	__u32 order;
	__u32 mask;
};

/* Of an array of tries, in bytes. */
struct trie_size {
	__u32 order;
	__u32 slot_mask; /* leaves an offset inside, and aligned for a slot */
	__u32 place_mask;
};

/* In an instruction, this plus a field's offset stands for the value of that field. */
#define CONSTANT_MARK 0x5eed0000

/* Fixed when the programs load. Each is less than 2^31. */
struct constants {
	__u32 hz;
	__u32 features;
	struct table_size sids;
	struct table_size ports;
	struct table_size labels;
	__u32 counter_order;	   /* each CPU has a run of counters this long */
	struct trie_size prefixes; /* one generation */
	struct trie_size routes;
};

enum behavior {
	BEHAVIOR_END, /* and End.T */
	BEHAVIOR_END_X,
	BEHAVIOR_END_B6, /* and End.X with a path that has segments */
	BEHAVIOR_END_DT,
	BEHAVIOR_END_DX,
	BEHAVIOR_END_DX2,
	BEHAVIOR_END_DX2V,
	BEHAVIOR_END_DT2U,
	BEHAVIOR_END_DT2M,
	BEHAVIOR_END_AS_AD,
	BEHAVIOR_END_AM,
	BEHAVIOR_END_AN,
	BEHAVIOR_END_BM,
	BEHAVIOR_END_MAP,
	BEHAVIOR_END_LIMIT,
	BEHAVIOR_END_GTP6_D, /* and .Di */
	BEHAVIOR_END_GTP6_E,
	BEHAVIOR_END_GTP4_E,
};

/* What the programs are loaded with. The verifier drops the rest. The low bits are the behaviors.
 */
enum feature {
	FEATURE_BARE_PORTS = 1 << 18,
	FEATURE_TRANSIT = 1 << 19,
	FEATURE_LABELS = 1 << 20,
	FEATURE_STEERING = 1 << 21,
	FEATURE_RULES = 1 << 22,
	FEATURE_REPAIRS = 1 << 23,
	FEATURE_GTP4_HEADEND = 1 << 24,
	FEATURE_CIRCUITS = 1 << 25,
	FEATURE_SERVICES = 1 << 26,
	FEATURE_FRAME_SERVICES = 1 << 27,
	FEATURE_FLOWS = 1 << 28, /* per-flow caches, and several instances */
	FEATURE_NETFILTER = 1 << 29,
	FEATURE_AFTER_DECAPSULATION = 1 << 30,
};

enum sid_flag {
	SID_PSP = 1 << 0,
	SID_USP = 1 << 1,
	SID_USD = 1 << 2,
	SID_NEXT_CSID = 1 << 3,
	SID_REPLACE_CSID = 1 << 4,
	SID_TAKES_ARGUMENT = 1 << 5,
	SID_TAKES_IPV4 = 1 << 6,
	SID_TAKES_IPV6 = 1 << 7,
};

/* As a table: whichever the kernel's rules choose. */
#define TABLE_BY_RULES 0

struct sid {
	__u64 id; /* sid_id() */
	__u32 counter;
	__u8 behavior;
	__u8 flags;
	__u8 block_len; /* in bits; for a SID with an argument of its own, all that precedes that */
	__u8 csid_len;
	union {
		struct range paths;
		struct {
			__u32 service;
			/* Of End, End.DT* and a proxy: XDP's express way can serve it. */
			__u16 is_simple;
			__u16 has_gateway; /* of a proxy, which then needs the copy for that */
		};
		__u32 circuit;
		__u32 vlan_table; /* its id, for which the loader puts the root of its trie */
	};
	__u32 table4;
	__u32 table6;
};

enum locator_kind {
	LOCATOR_CLASSIC,
	LOCATOR_IS_SID,	     /* uN: what matches no function is for `itself` */
	LOCATOR_LOCAL_RANGE, /* of a CSID block: what matches no function is not ours */
};

struct locator {
	struct masked_address covers;
	union address argument_mask;
	__u32 function_mask;
	__u32 function_end; /* locator length + function length */
	__u32 first_slot;
	__u32 kind;
	struct sid itself;
	__u64 first_id; /* sid_id() of its function 0 */
	__u64 unused[3];
};

struct prefix_set {
	__u64 count;
	struct masked_address prefixes[MAX_SECURITY_PREFIXES];
};

enum label_action {
	LABEL_FORWARD, /* puts a path's labels, if any, in its place */
	LABEL_POP,     /* goes on with the next label, or routes the packet */
	LABEL_SKIP,    /* of a service that is bypassed: goes on with the next label, or as the last
			  forwards */
	LABEL_TO_PORT, /* the payload is a frame, for the interface of the first path */
	LABEL_PROXY,
	LABEL_SR_AWARE,
};

struct label {
	__u64 id; /* label_id() */
	__u32 counter;
	__u32 action;
	union {
		struct range paths;
		__u32 service;
		__u32 table;
	};
};

struct label_block {
	__u32 first;
	__u32 count;
};

struct rate {
	__u64 interval; /* nanoseconds; 0 allows none */
	__u64 burst;
};

struct settings {
	__u16 locator_count;
	__u8 has_repairs;
	__u8 has_unconditional_repairs; /* that wait for no link to fail */
	__u8 propagate_hop_limit;
	__u8 propagate_dscp;
	__u8 has_labels;
	__u8 propagate_label_ttl;
	/* The ends of the instance's veth pair, or 0: see PORT_KERNEL_END. */
	__u32 kernel_end;
	__u32 dataplane_end;
	/* What the node encapsulates is routed as if it came in here. From the loopback device, it
	 * would meet the rule that sends own traffic back to us.
	 */
	__u32 own_ingress;
	__u32 tries; /* the root of the trie that has the roots of the others */
	__u64 copy_stamp;
	/* A bit for each table, modulo 64, that has a rule with `after-decapsulation`. */
	__u64 hub_tables;
	__u16 rules_match_protocol; /* the kernel's IPv6 rules do */
	__u16 restores_dscp;	    /* decapsulation gives the inner packet the outer one's */
	__u32 steered_tables;	    /* how many NUMBER_STEERED_TABLE there are */
	struct rate icmp_errors;
	struct rate oam_copies;
	union address source;		       /* of the outer headers that it pushes */
	struct locator locators[MAX_LOCATORS]; /* later ones win */
	/* A bit per own_filter_bit(), which spares most packets the lookup of own addresses. */
	__u64 own_filter[(1 << OWN_FILTER_ORDER) / 64];
	struct prefix_set sid_space;
	struct prefix_set internal_sources;
	/* An unknown label in one of these is dropped. Others may be the kernel's. */
	struct label_block label_blocks[MAX_LABEL_BLOCKS];
};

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
	PORT_EXTERNAL = 1 << 3,
	PORT_CHECKS_SOURCE = 1 << 4,
	PORT_CIRCUIT = 1 << 5, /* as a whole */
	PORT_VLAN_CIRCUITS = 1 << 6,
	PORT_HIDES_TAGS = 1 << 7, /* from XDP */
	/* The kernel routes its own steered traffic into one end of a veth pair, and the programs
	 * take it from the other. What they send back comes out segmented.
	 */
	PORT_KERNEL_END = 1 << 8,
	PORT_DATAPLANE_END = 1 << 9,
	PORT_SIMPLE_RETURN =
		1 << 10, /* its only special use is by simple proxies: see struct sid */
	PORT_INGRESS = 1 << 11,
	PORT_SENDS_XDP = 1 << 12,
	PORT_SERVICE_LABELS = 1 << 13, /* from an SR-aware one */
	PORT_TRANSIT = 1 << 14,
	PORT_FORCES_TRANSIT = 1 << 15, /* past egress filters too */
	PORT_ENSLAVED = 1 << 16,       /* Linux routes its frames on its bridge or bond */
	PORT_BOND_MEMBER =
		1 << 17,     /* likewise, but XDP, which sees only members, acts for the bond */
	PORT_BARE = 1 << 18, /* its packets have no Ethernet header */
	PORT_NETFILTER = 1 << 19,	/* see netfilter.h */
	PORT_AFTER_NETFILTER = 1 << 20, /* the dataplane's end of a netfilter link */
};

struct port {
	__u64 id; /* ifindex */
	__u8 mac[6];
	__u16 unused;
	__u32 flags;
	__u32 also_named; /* the ifindex of a macvlan's port or a member's bond, for steering rules
			   */
	__u32 table;
	union {
		__u32 circuit;
		__u32 labels_counter; /* with PORT_SERVICE_LABELS */
	};
	__u32 services[INNER_PLACES];
	__u32 steering[2]; /* the roots of its table's tries, by FAMILY_PLACE() */
};

/* Key of the hash maps that hold entries with an id. */
struct id_key {
	__u32 generation;
	__u32 unused;
	__u64 id;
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
	__u16 flags;
	__u16 family; /* of the gateway; 0 if there is none */
	union address gateway;
	union {
		__u64 name; /* in the config's tables: see neighbour_name() */
		struct {
			__u32 lower; /* ifindex */
			__be16 protocol;
			__be16 tag;
		} vlan;
	};
};

/* Prebuilt outer headers. Length, flow label, ECN and the last next-header vary by packet. */
struct encap {
	__u32 len;
	__u32 next_header_at;
	__u64 words[ENCAP_WORDS];
};

/* As next_header_at: the words are label stack entries instead. */
#define LABEL_STACK 0xffff

/* The parameters of the mobile behaviors. Offsets and lengths are in bits. */
struct mobile {
	union address mapped;
	__u32 rate_unit; /* kbit/s */
	__u32 rate;	 /* kbit/s, where the argument has none */
	__u32 burst;	 /* microseconds */
	__u8 group_len;
	__u8 rate_len;
	__u8 argument_at; /* in the segment that is written to */
	__u8 source_at;	  /* of the IPv4 address in the IPv6 source */
	__u8 carries_frames;
	__u8 keeps_destination;
	__u8 pdu_type;
	__u8 unused[5];
};

/* One way out of a SID or policy. Table, interface, gateway and headers are each optional. */
struct path {
	__u32 last_hash; /* flows hashing up to here, and past the path before, take this one */
	__u32 counter;
	__u32 backup; /* index + 1 of the path to take while via.ifindex has failed */
	__u32 table;
	union {
		struct next_hop via;
		struct mobile mobile;
	};
	struct encap encap;
};

struct policy {
	struct range lists;
	__u32 after_decapsulation; /* a copy of the policy, for the rules that say so */
	__u32 protects;		   /* a repair waits for this link to fail, unless it is 0 */
};

/* What steering says of a prefix is a leaf: one of these, and an index in the place. */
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

struct rule {
	struct masked_address source;
	struct port_range source_ports;
	struct port_range destination_ports;
	__u32 ifindex; /* 0: any */
	__u16 conditions;
	__u8 dscp;
	__u8 protocol;
	__u32 target; /* steering_target() */
	__u32 otherwise;
};

/* Where Ethernet frames come from and go to: a port, a VLAN on one, or a remote node. */
struct circuit {
	struct next_hop via; /* the port; ifindex 0 for a remote node */
	struct range paths;  /* to a remote node; for a port in no bridge, where its frames go */
	struct range flood;  /* of circuits */
	__u32 bridge;	     /* 0: none */
	__u32 ageing;	     /* seconds */
	__u16 vlan;	     /* a bridge's frames carry this tag on the port, and none elsewhere */
	__u16 segment;	     /* Arg.FE2 */
	__u32 unused;
};

enum place_kind {
	PLACE_PORT = 1, /* owner is an ifindex */
	PLACE_PEER,	/* owner is a bridge, and address the peer's source */
};

/* Names a circuit in every generation. */
struct place {
	__u32 generation;
	__u32 owner;
	__u32 kind;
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

enum service_flag {
	SERVICE_TAKES_IPV4 = 1 << INNER_IPV4,
	SERVICE_TAKES_IPV6 = 1 << INNER_IPV6,
	SERVICE_TAKES_FRAMES = 1 << INNER_ETHERNET,
	/* Where the headers of returning packets come from. Flows win over the cache. */
	SERVICE_STATIC = 1 << 3,
	SERVICE_CACHES = 1 << 4,
	SERVICE_PER_FLOW = 1 << 5,
	SERVICE_MASQUERADES = 1 << 6,
	SERVICE_NAT = 1 << 7,
	SERVICE_SR_AWARE = 1 << 8,
	SERVICE_SHARES_PORT = 1 << 9,
	SERVICE_BALANCES_HOSTS = 1 << 10, /* rather than connections */
	SERVICE_CLOSED = 1 << 11,	  /* nothing may return */
	SERVICE_LABELLED = 1 << 12,
};

/* Each of several instances is a copy of its service, with another `via`. */
struct service {
	__u16 flags;
	__u8 hop_limit_margin;
	__u8 instance_count; /* 0: it is its own */
	union {
		__u32 cache; /* its entries start at cache * INNER_PLACES */
		__u32 path;  /* of a static proxy */
	};
	__u32 in_counter;
	__u32 out_counter;
	__u32 instance_counter;		   /* 0: none */
	struct next_hop via[INNER_PLACES]; /* ifindex 0: down */
	__u32 first_instance;
	__u64 salt;
	__u32 idle_seconds;
	__u32 in_drop_counter;
	__u32 out_drop_counter;
	__u32 unused;
};

/* The outer headers that a proxy has learned. */
struct chain {
	struct encap restore;	     /* after End; len 0: empty */
	__u64 received[ENCAP_WORDS]; /* before End, to compare packets with */
};

struct proxy_cache {
	__u32 sequence; /* odd while a CPU writes */
	__u32 unused;
	struct chain chain;
};

struct flow_key {
	union address src; /* or MACs, in a frame without IP */
	union address dst;
	union {
		__be16 ports[2];
		__be32 ports_or_id; /* for fragments, the id of their packet */
	};
	__u32 cache; /* the index of the service's entry in proxy_caches */
	__u16 vlan;
	__u8 family;
	__u8 protocol;
	__u32 is_fragment;
};

struct learned_flow {
	__u64 chain; /* key in the map of chains */
	__u64 seal;
	__u64 seen; /* CLOCK_MONOTONIC */
};

#include "abi/held.h"
#include "abi/trie.h"
#include "abi/routes.h"
#include "observation.h"

static inline __u64 sid_id(__u32 locator, __u32 function)
{
	return (__u64)(locator + 1) << 32 | function;
}

static inline __u64 label_id(__u32 label)
{
	return label + 1;
}

/* Consecutive numbers take consecutive slots; bits beyond the table's size scatter. */
static inline __u32 home_slot(__u32 first_slot, __u32 number, __u32 order, __u32 mask)
{
	return (first_slot + number + (number >> order) * GOLDEN_RATIO_32) & mask;
}

static inline __u32 own_filter_bit(const union address *address)
{
	return (address->halves[0] ^ address->halves[1]) * GOLDEN_RATIO_64 >>
	       (64 - OWN_FILTER_ORDER);
}

/* The generations of an indexed table interleave, so an index needs no table size. */
static inline __u32 table_index(__u32 index, __u32 generation)
{
	return index << 1 | generation;
}

/* A table of entries with ids has one generation after the other, so that twice as many share a
 * cache line. */
static inline __u32 slot_index(__u32 slot, __u32 generation, __u32 order)
{
	return generation << order | slot;
}
