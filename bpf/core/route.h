/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Next hops: the kernel's FIB, behind a per-CPU cache.
 *
 * The cache's key is all that the FIB is asked, so ECMP and policy rules choose exactly as they
 * would without it. An entry dies with its epoch, or after half a second.
 */
#pragma once

#include "core/ip.h"
#include "core/repairs.h"

#define ROUTE_CACHE_ORDER 12
#define FLOW_GROUP_BITS	  8
#define NEIGHBOUR_SLOTS	  1024

/* Small fields are packed by hand: stored apart and loaded as one word, they stall the CPU. */
struct route_key {
	union address dst;
	union address src;
	__u64 flow;  /* ports << 32 | flowinfo */
	__u64 scope; /* table << 32 | ifindex */
	__u64 kind;  /* epoch << 32 | ROUTE_* | protocol << 8 | family */
};

/* dst is a neighbour on ifindex. Without this, ifindex is where the packet came in. */
#define ROUTE_ADJACENT (1 << 16)
/* In place of a flow, the key has the name of a gateway. */
#define ROUTE_NAMED (1 << 17)
/* As that ifindex: the packet is the node's own, so no port's VRF or rules apply to it. */
#define FROM_THIS_NODE 0

struct route {
	struct route_key key;
	__u64 expires; /* jiffies */
	struct next_hop via;
};

PERCPU_ARRAY(route_cache, struct route, 1 << ROUTE_CACHE_ORDER);
/* Not on the stack, where the chain of calls that leads here has left no room. */
struct route_questions {
	struct bpf_fib_lookup fib;
	struct prefix_key own;
};

PERCPU_ARRAY(route_questions, struct route_questions, 1);
PERCPU_ARRAY(neighbour_due, __u64, NEIGHBOUR_SLOTS);

static __always_inline struct route_key route_to(const struct ip_packet *ip, int family,
						 __u32 table, __u32 ifindex, __u32 epoch)
{
	return (struct route_key){
		.dst = ip_dst(ip->header, family),
		.src = ip_src(ip->header, family),
		.flow = (__u64)ip->ports << 32 | ip_flowinfo(ip->header, family),
		.scope = (__u64)table << 32 | ifindex,
		.kind = (__u64)epoch << 32 | ip_protocol(ip->header, family) << 8 | family,
	};
}

/* An outer packet has no ports. Its flow label stands in, so that L4 hash policies spread it. The
 * label is folded to FLOW_GROUP_BITS, so that a tunnel takes few entries however many flows it
 * carries. */
static __always_inline struct route_key route_to_segment(union address src, union address dst,
							 __be32 flowinfo, __u32 table,
							 __u32 ifindex, __u32 epoch)
{
	__u64 group =
		bpf_htonl((flowinfo & FLOW_LABEL_MASK) * GOLDEN_RATIO_32 >> (32 - FLOW_GROUP_BITS));

	return (struct route_key){
		.dst = dst,
		.src = src,
		.flow = group << 32 | group | (flowinfo & ~FLOW_LABEL_MASK),
		.scope = (__u64)table << 32 | ifindex,
		.kind = (__u64)epoch << 32 | IPPROTO_ROUTING << 8 | AF_INET6,
	};
}

/* On an interface, or else wherever the table says. */
static __always_inline struct route_key route_to_neighbour(union address neighbour, int family,
							   __u32 table, __u32 ifindex, __u32 epoch)
{
	return (struct route_key){
		.dst = neighbour,
		.scope = (__u64)table << 32 | ifindex,
		.kind = (__u64)epoch << 32 | (ifindex ? ROUTE_ADJACENT : 0) | family,
	};
}

/* The kernel revalidates only the neighbours that it sends to. So about once a second XDP lets tc
 * send a packet to each; the jitter gives two that share a slot their turns.
 */
static __always_inline bool neighbour_is_due(const struct next_hop *via, __u64 now)
{
	__u32 hash = (*(const word32 *)via->macs ^ *(const word16 *)&via->macs[4]) + via->ifindex;
	__u64 *due = array_at(&neighbour_due, (hash * GOLDEN_RATIO_32 >> 16) % NEIGHBOUR_SLOTS);
	bool known;

	if (!due || now < *due)
		return false;
	known = *due;
	*due = now + constants.hz / 2 + bpf_get_prandom_u32() % constants.hz;
	return known;
}

/* Makes the route a local one if its destination is this node in `table`. */
static __always_inline bool route_try_local(struct route *route, __u32 table,
					    struct prefix_key *question)
{
	const struct presence *presence;
	const struct route_key *key;
	__u32 epoch;
	bool is_own;
	__u8 family;

	if (route->key.kind & ROUTE_ADJACENT)
		return false;
	key = &route->key;
	epoch = key->kind >> 32;
	family = key->kind;
	is_own = may_be_own_address(&key->dst, epoch);
	if (is_own) {
		*question = host_key(&key->dst, family, table, epoch);
		is_own = bpf_map_lookup_elem(&own_addresses, question);
	}
	if (!is_own && (table != RT_TABLE_MAIN || family != AF_INET6 ||
			locator_find(settings_of(epoch), &key->dst) >= MAX_LOCATORS))
		return false;

	route->via = (struct next_hop){.mtu = ~0U, .flags = NEXT_HOP_LOCAL};
	route->expires = bpf_jiffies64() + constants.hz / 2;
	/* What still has its outer headers stays on the port, whose sysctls then apply to the SRH.
	 */
	presence = presence_find(PRESENCE_IN_TABLE | table, epoch);
	if (is_own && presence && (__u8)(key->kind >> 8) != IPPROTO_ROUTING) {
		route->via.ifindex = presence->deliver_to;
		mac_copy(route->via.macs, presence->mac);
	}
	return true;
}

static __always_inline bool route_try_repair(struct route *route, __u32 table,
					     struct prefix_key *question)
{
	__u32 epoch = route->key.kind >> 32;

	if (likely(!has_repairs(epoch)) || route->key.kind & ROUTE_ADJACENT)
		return false;
	*question = host_key(&route->key.dst, (__u8)route->key.kind, table, epoch);
	if (!repair_find(question))
		return false;
	route->via = (struct next_hop){.mtu = ~0U, .flags = NEXT_HOP_REPAIRED};
	route->expires = bpf_jiffies64() + constants.hz / 2;
	return true;
}

static __always_inline long fib_ask(context_t *ctx, const struct route_key *key, __u32 len,
				    struct bpf_fib_lookup *fib)
{
	__u32 flags =
		key->kind & ROUTE_ADJACENT ? BPF_FIB_LOOKUP_OUTPUT | BPF_FIB_LOOKUP_DIRECT : 0;
	__u64 flow = key->kind & ROUTE_NAMED ? 0 : key->flow;
	__u32 table = key->scope >> 32;

	__builtin_memset((word64 *)fib, 0, sizeof(*fib));
	fib->family = key->kind;
	fib->l4_protocol = key->kind >> 8;
	fib->tot_len = len > 0xffff ? 0xffff : len;
	fib->ifindex = key->scope;
	/* What comes from the loopback device meets the rule that sends own traffic back to us. */
	if (fib->ifindex == FROM_THIS_NODE)
		fib->ifindex = settings_of(key->kind >> 32)->kernel_end ?: LOOPBACK_IFINDEX;
	*(word32 *)&fib->sport = flow >> 32;
	if (fib->family == AF_INET)
		fib->tos = flow;
	else
		fib->flowinfo = flow;
	address_store(fib->ipv6_src, key->src);
	address_store(fib->ipv6_dst, key->dst);
	if (table != TABLE_BY_RULES) {
		/* tbid, which shares its place with the VLAN fields */
		*(word32 *)&fib->h_vlan_proto = table;
		flags |= BPF_FIB_LOOKUP_DIRECT | FIB_LOOKUP_TBID;
	}
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), flags);
}

static __always_inline int fib_refusal(long result)
{
	switch (result) {
	case BPF_FIB_LKUP_RET_BLACKHOLE:
	case BPF_FIB_LKUP_RET_UNREACHABLE:
	case BPF_FIB_LKUP_RET_PROHIBIT:
		return DROP_ROUTE_REJECTS;
	case BPF_FIB_LKUP_RET_FWD_DISABLED:
		return DROP_FORWARDING_OFF;
	case BPF_FIB_LKUP_RET_UNSUPP_LWT:
		return DROP_ROUTE_ENCAPSULATES;
	default:
		return DROP_NO_ROUTE;
	}
}

/* The FIB refuses link-local neighbours and may prefer another way; tc can send regardless. */
static __always_inline int route_force_adjacent(context_t *ctx, struct route *route)
{
	__u32 mtu = 0;

	if (bpf_check_mtu(ctx, route->key.scope, &mtu, 0, 0) < 0)
		return DROP_NO_PATH;
	route->via = (struct next_hop){
		.ifindex = route->key.scope,
		.mtu = mtu,
		.family = (__u8)route->key.kind,
		.gateway = route->key.dst,
	};
	return OK;
}

static __always_inline bool is_vrf_port(__u32 ifindex, __u32 epoch)
{
	const struct port *port = port_find(ifindex, epoch);

	return port && port->flags & PORT_IN_VRF;
}

/* Completes the cache entry whose key the caller has written. It stays expired, and so serves this
 * packet alone, while the neighbour is unknown or the packet is too big.
 */
__subprog int route_resolve(context_t *ctx, __u32 slot, __u32 len)
{
	struct route *route = array_at(&route_cache, slot);
	__u64 now = bpf_jiffies64();
	const struct port *egress;
	struct route_questions *questions = array_at(&route_questions, 0);
	struct bpf_fib_lookup *fib;
	struct next_hop *via;
	bool on_link;
	long result;

	if (!route || !questions)
		return DROP_INTERNAL;
	fib = &questions->fib;
	via = &route->via;
	route->expires = 0;
	if (route_try_local(route, route->key.scope >> 32 ?: RT_TABLE_MAIN, &questions->own) ||
	    route_try_repair(route, route->key.scope >> 32 ?: RT_TABLE_MAIN, &questions->own))
		return OK;

	result = fib_ask(ctx, &route->key, len, fib);
	on_link = address_equal(address_load(fib->ipv6_dst), route->key.dst);
	if (route->key.kind & ROUTE_ADJACENT &&
	    (result != BPF_FIB_LKUP_RET_SUCCESS || fib->ifindex != (__u32)route->key.scope ||
	     !on_link))
		return route_force_adjacent(ctx, route);
	if (result != BPF_FIB_LKUP_RET_SUCCESS && result != BPF_FIB_LKUP_RET_NO_NEIGH &&
	    result != BPF_FIB_LKUP_RET_FRAG_NEEDED)
		return fib_refusal(result);

	/* With no neighbour, mtu_result still holds the length, which did fit. */
	via->mtu = fib->mtu_result;
	via->ifindex = fib->ifindex;
	via->family = fib->family;
	via->flags = 0;
	via->gateway = address_load(fib->ipv6_dst);
	if (result != BPF_FIB_LKUP_RET_SUCCESS) {
		/* A table that is no VRF has no addresses, but it may have the node's subnets. */
		if (on_link && !is_vrf_port(fib->ifindex, route->key.kind >> 32))
			route_try_local(route, RT_TABLE_MAIN, &questions->own);
		return OK;
	}

	mac_copy(via->macs, fib->dmac);
	mac_copy(via->macs + ETH_ALEN, fib->smac);
	egress = port_find(fib->ifindex, route->key.kind >> 32);
	via->flags =
		NEXT_HOP_RESOLVED | (egress && egress->flags & PORT_SENDS_XDP ? NEXT_HOP_XDP : 0);
	route->expires = now + constants.hz / 2;
	return UNDER_XDP && neighbour_is_due(via, now) ? DEFER : OK;
}

static __always_inline int route_find(context_t *ctx, struct route_key key, __u32 len,
				      const struct next_hop **via)
{
	/* Bytes are swapped where the bits that vary most would otherwise be the highest. */
	__u64 mix = __builtin_bswap64(key.dst.halves[0] + key.src.halves[1]) + key.dst.halves[1] +
		    key.src.halves[0] + key.flow + key.scope;
	__u32 slot = mix * GOLDEN_RATIO_64 >> (64 - ROUTE_CACHE_ORDER);
	bool is_ipv4 = __builtin_constant_p((__u8)key.kind) && (__u8)key.kind == AF_INET;
	struct route *route = array_at(&route_cache, slot);
	const struct route_key *cached;

	if (!route)
		return DROP_INTERNAL;
	*via = &route->via;
	cached = &route->key;
	if (likely(cached->kind == key.kind && cached->scope == key.scope &&
		   cached->flow == key.flow && cached->dst.halves[0] == key.dst.halves[0] &&
		   cached->src.halves[0] == key.src.halves[0] &&
		   (is_ipv4 || (cached->dst.halves[1] == key.dst.halves[1] &&
				cached->src.halves[1] == key.src.halves[1])) &&
		   bpf_jiffies64() < route->expires))
		return OK;
	route->key = key;
	return route_resolve(ctx, slot, len);
}

/* route_find() for a gateway that the agent gave, and has named. */
static __always_inline int gateway_find(context_t *ctx, const struct next_hop *given, __u32 table,
					__u32 len, __u32 epoch, const struct next_hop **via)
{
	__u32 slot = given->name >> (64 - ROUTE_CACHE_ORDER);
	struct route *route = array_at(&route_cache, slot);

	if (!route)
		return DROP_INTERNAL;
	*via = &route->via;
	if (likely(route->key.flow == given->name && route->key.kind >> 32 == epoch &&
		   route->key.kind & ROUTE_NAMED && bpf_jiffies64() < route->expires))
		return OK;
	route->key =
		route_to_neighbour(given->gateway, given->family, table, given->ifindex, epoch);
	route->key.flow = given->name;
	route->key.kind |= ROUTE_NAMED;
	return route_resolve(ctx, slot, len);
}

/* The last decision before a packet is written to. It is `len` long, and will gain `added`. */
static __always_inline int next_hop_admits(const struct next_hop *via, __u32 len, int added)
{
	if (unlikely(len + added > via->mtu))
		return with_icmp(DROP_TOO_BIG, (int)via->mtu > added ? via->mtu - added : 0);
	if (UNDER_XDP && unlikely(!(via->flags & NEXT_HOP_XDP)))
		return DEFER;
	return OK;
}

static __always_inline int route_admits(context_t *ctx, struct route_key key, __u32 len, int added,
					const struct next_hop **via)
{
	TRY(route_find(ctx, key, len + added, via));
	return next_hop_admits(*via, len, added);
}

/* RFC 791: IPv4 without DF is fragmented, not refused. */
static __always_inline int or_split(int outcome, const void *header, int family)
{
	if (family == AF_INET && (outcome & OUTCOME_CODE) == DROP_TOO_BIG &&
	    !(((const struct iphdr *)header)->frag_off & IPV4_DONT_FRAGMENT))
		return (outcome & ~(OUTCOME_CODE | WITH_ICMP)) | SPLIT;
	return outcome;
}
