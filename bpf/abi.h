/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What the programs and the agent share. Included by C and C++; nothing here is mirrored by hand.
 * No struct has implicit padding, since the loader compares entries as bytes.
 */
#pragma once

#include <linux/types.h>

#define MAX_LOCATORS 64
#define MAX_SEGMENTS 16
#define MAX_PATHS    16
/* An IPv6 header, and an SRH with MAX_SEGMENTS and 64 bytes of TLVs. */
#define MAX_ENCAP_LEN	 (40 + 8 + 16 * MAX_SEGMENTS + 64)
#define ENCAP_WORDS	 (MAX_ENCAP_LEN / 8)
#define OWN_FILTER_ORDER 12

/* A reason's position is its counter: append, never reorder. */
#define DROP_REASONS(X)                                                                          \
	X(TRUNCATED, "truncated", "The packet is shorter than its headers say")                  \
	X(BAD_IP_HEADER, "bad-ip-header", "Wrong version, length or checksum in an IP header")   \
	X(BAD_SRH, "bad-srh", "Last Entry or Segments Left points outside the SRH")              \
	X(BAD_ROUTING_TYPE, "bad-routing-type", "A routing header with segments left is no SRH") \
	X(HEADERS_TOO_DEEP, "headers-too-deep", "More extension headers than the limits allow")  \
	X(FRAGMENT, "fragment", "The outer packet is a fragment, and ends at a SID")             \
	X(UNKNOWN_SID, "unknown-sid", "In a locator, but no SID and no address of the node")     \
	X(NOT_LAST_SEGMENT, "not-last-segment", "Segments are left at a decapsulating SID")      \
	X(UPPER_LAYER, "upper-layer", "The SID does not take this payload")                      \
	X(HOP_LIMIT, "hop-limit", "The TTL or hop limit ran out")                                \
	X(TOO_BIG, "too-big", "The packet would exceed the MTU")                                 \
	X(NO_ROUTE, "no-route", "The table has no route that forwards the packet")               \
	X(ROUTE_REJECTS, "route-rejects", "The route is blackhole, unreachable or prohibit")     \
	X(ROUTE_ENCAPSULATES, "route-encapsulates", "The route is a kernel lightweight tunnel")  \
	X(FORWARDING_OFF, "forwarding-off", "The forwarding sysctl is off")                      \
	X(NO_PATH, "no-path", "The SID or policy has no usable path")                            \
	X(SERVICE_DOWN, "service-down", "The service is down, or its interface is missing")      \
	X(CACHE_EMPTY, "cache-empty", "From a service, with no encapsulation cached")            \
	X(CONGESTION, "congestion", "Outer ECN is CE, and the inner packet is not ECN-capable")  \
	X(LOCAL_LOOP, "local-loop", "Too many segments in a row are local")                      \
	X(REWRITE_FAILED, "rewrite-failed", "The kernel refused to resize or write the packet")  \
	X(INTERNAL, "internal", "A table entry is missing")

/* What a step of processing returns. All but OK end it. */
enum outcome {
	OK,
	SENT,
	PASS,  /* not ours */
	DEFER, /* cannot be finished as it is: XDP leaves it to tc, and tc pulls in more of it */
	AGAIN, /* rewritten, and its new destination is this node */
#define X(id, name, text) DROP_##id,
	DROP_REASONS(X)
#undef X
	OUTCOME_COUNT
};

/* The first counters are indexed by outcome; the agent hands out the rest. */
#define FIXED_COUNTERS 64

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

/* Of a table whose size is a power of two. */
struct table_size {
	__u32 order;
	__u32 mask;
};

/* Fixed when the programs load. */
struct constants {
	__u32 hz;
	struct table_size sids;
	struct table_size ports;
};

struct locator {
	union address prefix;
	union address mask;
	union address argument_mask;
	__u32 function_mask;
	__u32 function_end; /* locator length + function length */
	__u32 first_slot;
	__u32 unused;
};

struct settings {
	__u32 locator_count;
	__u8 propagate_hop_limit;
	__u8 propagate_dscp;
	__u8 unused[2];
	struct locator locators[MAX_LOCATORS];
	/* A bit per own_filter_bit(), which spares most packets the lookup in own_addresses. */
	__u64 own_filter[(1 << OWN_FILTER_ORDER) / 64];
};

struct path_group {
	__u32 first;
	__u32 count;
};

enum behavior {
	BEHAVIOR_END,
	BEHAVIOR_END_X,
	BEHAVIOR_END_DT,
	BEHAVIOR_END_AD,
};

struct sid {
	__u64 id; /* sid_id() */
	__u32 counter;
	__u8 behavior;
	__u8 unused[3];
	union {
		struct path_group paths;
		__u32 service;
	};
	__u32 table4; /* 0: the SID does not take IPv4 */
	__u32 table6;
};

enum port_flag {
	PORT_INGRESS = 1 << 0,
	PORT_SENDS_XDP = 1 << 1,
	PORT_FROM_SERVICE = 1 << 2,
};

struct port {
	__u64 id; /* ifindex */
	__u8 mac[6];
	__u16 flags;
	__u32 table;
	__u32 service;
	__u64 unused;
};

/* Finds a SID or port that lost its array slot to another. */
struct overflow_key {
	__u32 generation;
	__u32 unused;
	__u64 id;
};

enum next_hop_flag {
	NEXT_HOP_XDP = 1 << 0, /* XDP can send to it */
	NEXT_HOP_LOCAL = 1 << 1,
};

struct next_hop {
	__u8 macs[12]; /* destination, source */
	__u32 ifindex;
	__u32 mtu;
	__u16 flags;
	__u16 family; /* of the gateway; 0 where the MAC is configured */
	union address gateway;
};

/* Prebuilt outer headers. Length, flow label, ECN and the last next-header vary by packet. */
struct encap {
	__u32 len;
	__u32 next_header_at;
	__u64 words[ENCAP_WORDS];
};

/* One way out of a SID, policy or service. */
struct path {
	__u32 last_hash; /* flows hashing up to here, and past the path before, take this one */
	__u32 counter;
	struct next_hop via;
	struct encap encap;
};

enum inner_type {
	INNER_IPV4,
	INNER_IPV6,
	INNER_TYPES,
};

struct service {
	struct next_hop via[INNER_TYPES]; /* ifindex 0: down */
	__u32 inner_types;		  /* a bit per inner_type */
	__u32 cache;			  /* its entries start at cache * INNER_TYPES */
	__u32 returned_counter;
	__u32 in_drop_counter;
	__u32 out_drop_counter;
	__u32 unused;
};

struct proxy_cache {
	__u32 sequence; /* odd while a CPU writes */
	__u32 unused;
	struct encap restore;	     /* after End; len 0: empty */
	__u64 received[ENCAP_WORDS]; /* before End, to compare packets with */
};

/* Key of both steering and own_addresses. */
struct prefix_key {
	__u32 bits; /* PREFIX_KEY_SCOPE_BITS + prefix length */
	__u32 generation;
	__u32 table;
	__u32 family;
	union address address;
};
#define PREFIX_KEY_SCOPE_BITS 96

#define GOLDEN_RATIO_32 0x9e3779b1U
#define GOLDEN_RATIO_64 0x9e3779b97f4a7c15ULL

static inline __u64 sid_id(__u32 locator, __u32 function)
{
	return (__u64)(locator + 1) << 32 | function;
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
