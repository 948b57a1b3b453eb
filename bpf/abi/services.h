/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Services, and what their proxies learn. */
#pragma once

#include "paths.h"
#include "ports.h"
#include "sids.h"

#define MAX_INSTANCES 16

enum service_flag {
	SERVICE_TAKES_IPV4 = 1 << INNER_IPV4,
	SERVICE_TAKES_IPV6 = 1 << INNER_IPV6,
	SERVICE_TAKES_FRAMES = 1 << INNER_ETHERNET,
	/* Where the headers of returning packets come from. Flows win over the cache. */
	SERVICE_STATIC = 1 << 3,
	SERVICE_CACHES = 1 << 4,
	SERVICE_PER_FLOW = 1 << 5,
	SERVICE_MASQUERADES = 1 << 6,	  /* End.AM */
	SERVICE_NAT = 1 << 7,		  /* its NAT flavor */
	SERVICE_SR_AWARE = 1 << 8,	  /* End.AN */
	SERVICE_SHARES_PORT = 1 << 9,	  /* other services return packets on the same port */
	SERVICE_BALANCES_HOSTS = 1 << 10, /* instances are chosen by addresses, without ports */
	SERVICE_CLOSED = 1 << 11,	  /* nothing may return */
	SERVICE_LABELLED = 1 << 12,	  /* an SR-MPLS service */
};

/* Each of several instances is a copy of its service, with another `via`. */
struct service {
	__u16 flags;	       /* enum service_flag */
	__u8 hop_limit_margin; /* a smaller change of the hop limit leaves the cache as it is */
	__u8 instance_count;   /* 0: there are no instances, and `via` is used */
	union {
		__u32 cache; /* its entries start at cache * INNER_PLACES */
		__u32 path;  /* of a static proxy */
	};
	__u32 in_counter;		   /* packets to the service */
	__u32 out_counter;		   /* packets from it */
	__u32 instance_counter;		   /* 0: none */
	struct next_hop via[INNER_PLACES]; /* ifindex 0: down */
	__u32 first_instance;		   /* the index of the first of instance_count services */
	__u64 salt;			   /* of an instance, for spreading flows over several */
	__u32 idle_seconds;		   /* how long an unused flow is remembered */
	__u32 in_drop_counter;
	__u32 out_drop_counter;
	__u32 dependency;  /* see struct outages */
	struct sid bypass; /* takes the place of its SID while that is out, unless the id is 0 */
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
	__u64 seal;  /* shows that the entry is this key's: see flow_seal() */
	__u64 seen;  /* CLOCK_MONOTONIC */
};
