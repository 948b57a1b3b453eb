/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The kernel's FIB, behind a per-CPU cache, for what the copy cannot answer.
 *
 * The cache's key is all that the FIB is asked, so ECMP and policy rules choose exactly as they
 * would without it. An entry dies with its epoch, or after half a second.
 */
#pragma once

#include "core/rate.h"
#include "core/route_query.h"

#define ROUTE_CACHE_ORDER 12
/* An entry that no key is kept in, for answers that serve one packet. */
#define ROUTE_SCRATCH	(1 << ROUTE_CACHE_ORDER)
#define FLOW_GROUP_BITS 8
#define NEIGHBOUR_SLOTS 1024
/* IANA has assigned none of the 64 from here on. */
#define UNASSIGNED_PROTOCOLS 160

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
/* In place of ports and a flow label, the key has a flow_group(). */
#define ROUTE_OUTER (1 << 18)

struct route {
	struct route_key key;
	__u64 expires; /* jiffies */
	struct next_hop via;
	__u64 flow; /* the query_flow() of the packet at hand */
	enum ask_reason asked;
};

PERCPU_ARRAY(route_cache, struct route, ROUTE_SCRATCH + 1);
/* Not on the stack, where the chain of calls that leads here has left no room. */
PERCPU_ARRAY(fib_question, struct bpf_fib_lookup, 1);
PERCPU_ARRAY(neighbour_due, __u64, 2 * NEIGHBOUR_SLOTS);

static __always_inline int key_family(const struct route_key *key)
{
	return (__u8)key->kind;
}

static __always_inline __u8 key_protocol(const struct route_key *key)
{
	return key->kind >> 8;
}

static __always_inline __u32 key_epoch(const struct route_key *key)
{
	return key->kind >> 32;
}

static __always_inline __u32 key_ifindex(const struct route_key *key)
{
	return key->scope;
}

static __always_inline __u32 key_table(const struct route_key *key)
{
	return key->scope >> 32;
}

/* Folds a flow label to FLOW_GROUP_BITS, so that a tunnel takes few entries of the cache however
 * many flows it carries.
 */
static __always_inline __u64 flow_group(__be32 flowinfo)
{
	return (flowinfo & FLOW_LABEL_MASK) * GOLDEN_RATIO_32 >> (32 - FLOW_GROUP_BITS);
}

static __always_inline struct route_key key_of(const struct route_query *query)
{
	struct route_key key = {
		.dst = query->dst,
		.scope = (__u64)query->table << 32 | query->ifindex,
		.kind = (__u64)query->epoch << 32 | query->family,
	};

	if (query->is_adjacent) {
		key.kind |= ROUTE_ADJACENT;
		return key;
	}
	key.src = query->src;
	key.kind |= query->protocol << 8 | (query->is_outer ? ROUTE_OUTER : 0);
	key.flow = query->is_outer ? flow_group(query->flowinfo) << 32 |
					     (query->flowinfo & ~FLOW_LABEL_MASK)
				   : (__u64)query->ports << 32 | query->flowinfo;
	return key;
}

static __always_inline __u32 key_slot(const struct route_key *key)
{
	/* Bytes are swapped where the bits that vary most would otherwise be the highest. */
	__u64 mix = __builtin_bswap64(key->dst.halves[0] + key->src.halves[1]) +
		    key->dst.halves[1] + key->src.halves[0] + key->flow + key->scope;

	return mix * GOLDEN_RATIO_64 >> (64 - ROUTE_CACHE_ORDER);
}

static __always_inline __u32 name_slot(__u64 name)
{
	return name >> (64 - ROUTE_CACHE_ORDER);
}

static __always_inline bool route_is_cached(const struct route *route, const struct route_key *key,
					    int family)
{
	const struct route_key *cached = &route->key;
	bool is_ipv4 = __builtin_constant_p(family) && family == AF_INET;

	return bpf_jiffies64() < route->expires && cached->kind == key->kind &&
	       cached->scope == key->scope && cached->flow == key->flow &&
	       cached->dst.halves[0] == key->dst.halves[0] &&
	       cached->src.halves[0] == key->src.halves[0] &&
	       (is_ipv4 || (cached->dst.halves[1] == key->dst.halves[1] &&
			    cached->src.halves[1] == key->src.halves[1]));
}

/* The kernel revalidates only the neighbours that it sends to. So about once a second a packet to
 * each goes the kernel's way; the jitter gives two that share a slot their turns. The hooks have
 * slots of their own, since tc sees the packet that XDP left to it.
 */
__subprog int neighbour_is_due(const struct next_hop *via)
{
	__u64 now = bpf_jiffies64();
	__u32 hash;
	__u64 *due;
	bool is_known;

	if (!via)
		return false;
	hash = (*(const word32 *)via->macs ^ *(const word16 *)&via->macs[4]) + via->ifindex;
	due = array_at(&neighbour_due,
		       (hash * GOLDEN_RATIO_32 >> 16) % NEIGHBOUR_SLOTS * 2 + UNDER_XDP);
	if (!due || now < *due)
		return false;
	is_known = *due;
	*due = now + CONSTANT(hz) / 2 + bpf_get_prandom_u32() % CONSTANT(hz);
	return is_known || via->flags & NEXT_HOP_STALE;
}

/* Hash policies of layer 4 ignore the flow label, so the group goes into fields that they read. No
 * rule's range of ports has 0 or 65535, and none is expected to name an unassigned protocol.
 */
static __always_inline void fib_spread_outer(struct bpf_fib_lookup *fib, __u8 group, __u32 epoch)
{
	fib->flowinfo |= bpf_htonl(group);
	fib->sport = group & 1 ? 0xffff : 0;
	fib->dport = group & 2 ? 0xffff : 0;
	if (!settings_of(epoch)->rules_match_protocol)
		fib->l4_protocol = UNASSIGNED_PROTOCOLS + (group >> 2);
}

static __always_inline long fib_ask(context_t *ctx, const struct route_key *key, __u32 len,
				    struct bpf_fib_lookup *fib)
{
	__u32 flags =
		key->kind & ROUTE_ADJACENT ? BPF_FIB_LOOKUP_OUTPUT | BPF_FIB_LOOKUP_DIRECT : 0;
	__u64 flow = key->kind & ROUTE_NAMED ? 0 : key->flow;

	__builtin_memset((word64 *)fib, 0, sizeof(*fib));
	fib->family = key_family(key);
	fib->l4_protocol = key_protocol(key);
	fib->tot_len = len > 0xffff ? 0xffff : len;
	fib->ifindex = key_ifindex(key);
	*(word32 *)&fib->sport = flow >> 32;
	if (fib->family == AF_INET)
		fib->tos = flow;
	else
		fib->flowinfo = flow;
	if (key->kind & ROUTE_OUTER)
		fib_spread_outer(fib, flow >> 32, key_epoch(key));
	address_store(fib->ipv6_src, key->src);
	address_store(fib->ipv6_dst, key->dst);
	if (key_table(key) != TABLE_BY_RULES) {
		/* tbid, which shares its place with the VLAN fields */
		*(word32 *)&fib->h_vlan_proto = key_table(key);
		flags |= BPF_FIB_LOOKUP_DIRECT | FIB_LOOKUP_TBID;
	}
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), flags);
}

/* A drop that is owed Destination Unreachable. XDP leaves it to tc only while one may be sent, so
 * that a flood is dropped at XDP's cost.
 */
static __always_inline int unreachable(enum outcome code, __u16 info, __u32 epoch)
{
	if (UNDER_XDP && !rate_would_allow(&settings_of(epoch)->icmp_errors, &icmp_full_at))
		return code;
	return with_icmp(code, info);
}

static __always_inline int refused(enum refusal refusal, __u32 epoch)
{
	return refusal == REFUSAL_BLACKHOLE ? DROP_ROUTE_REJECTS
					    : unreachable(DROP_ROUTE_REJECTS, refusal, epoch);
}

static __always_inline int fib_refusal(long result, __u32 epoch)
{
	switch (result) {
	case BPF_FIB_LKUP_RET_BLACKHOLE:
		return refused(REFUSAL_BLACKHOLE, epoch);
	case BPF_FIB_LKUP_RET_UNREACHABLE:
		return refused(REFUSAL_UNREACHABLE, epoch);
	case BPF_FIB_LKUP_RET_PROHIBIT:
		return refused(REFUSAL_PROHIBIT, epoch);
	case BPF_FIB_LKUP_RET_FWD_DISABLED:
		return DROP_FORWARDING_OFF;
	case BPF_FIB_LKUP_RET_UNSUPP_LWT:
		return DROP_ROUTE_ENCAPSULATES;
	default:
		return unreachable(DROP_NO_ROUTE, 0, epoch);
	}
}

/* Makes a next hop of an adjacency that the FIB did not confirm. The FIB refuses link-local
 * neighbours and may prefer another way, but tc can send regardless. The MTU is read into `fib`,
 * which is free by now, to spare the stack.
 */
static __always_inline int route_force_adjacent(context_t *ctx, struct route *route,
						struct bpf_fib_lookup *fib, __u16 flags)
{
	__u32 *mtu = &fib->rt_metric;

	*mtu = 0;
	if (bpf_check_mtu(ctx, key_ifindex(&route->key), mtu, 0, 0) < 0)
		return DROP_NO_PATH;
	route->via = (struct next_hop){
		.ifindex = key_ifindex(&route->key),
		.mtu = *mtu,
		.flags = flags,
		.family = key_family(&route->key),
		.gateway = route->key.dst,
	};
	return OK;
}

/* Completes a cache entry from the FIB. It stays expired, and so serves this packet alone, while
 * the neighbour is unknown or the packet is too big.
 */
static __always_inline int route_ask_kernel(context_t *ctx, struct route *route, __u32 len)
{
	struct bpf_fib_lookup *fib = array_at(&fib_question, 0);
	const struct route_key *key = &route->key;
	struct next_hop *via = &route->via;
	const struct port *egress;
	long result;

	if (!fib)
		return DROP_INTERNAL;
	result = fib_ask(ctx, key, len, fib);
	if (key->kind & ROUTE_ADJACENT) {
		bool is_same_hop = fib->ifindex == key_ifindex(key) &&
				   address_equal(address_load(fib->ipv6_dst), key->dst);
		bool is_unresolved = (is_same_hop && result == BPF_FIB_LKUP_RET_NO_NEIGH) ||
				     route->asked == ASK_NEIGHBOUR;

		if (!is_same_hop || result != BPF_FIB_LKUP_RET_SUCCESS)
			return route_force_adjacent(ctx, route, fib,
						    is_unresolved ? 0 : NEXT_HOP_UNCHECKED);
	}
	/* Only the route's link tells whether the packet is the node's, which takes any size. */
	if (result == BPF_FIB_LKUP_RET_FRAG_NEEDED && may_be_own_address(&key->dst, key_epoch(key)))
		result = fib_ask(ctx, key, fib->mtu_result, fib);
	if (result != BPF_FIB_LKUP_RET_SUCCESS && result != BPF_FIB_LKUP_RET_NO_NEIGH &&
	    result != BPF_FIB_LKUP_RET_FRAG_NEEDED)
		return fib_refusal(result, key_epoch(key));

	/* With no neighbour, mtu_result still holds the length, which did fit. With too big a
	 * packet, nothing else is filled in.
	 */
	via->mtu = fib->mtu_result;
	via->ifindex = result == BPF_FIB_LKUP_RET_FRAG_NEEDED ? 0 : fib->ifindex;
	via->family = fib->family;
	via->flags = 0;
	via->macs[0] = 0; /* see needs_kernel_neighbour() */
	via->gateway = address_load(fib->ipv6_dst);
	if (result != BPF_FIB_LKUP_RET_SUCCESS)
		return OK;

	mac_copy(via->macs, fib->dmac);
	mac_copy(via->macs + ETH_ALEN, fib->smac);
	egress = port_find(fib->ifindex, key_epoch(key));
	via->flags =
		NEXT_HOP_RESOLVED | (egress && egress->flags & PORT_SENDS_XDP ? NEXT_HOP_XDP : 0);
	route->expires = bpf_jiffies64() + CONSTANT(hz) / 2;
	return UNDER_XDP && neighbour_is_due(via) ? DEFER : OK;
}
