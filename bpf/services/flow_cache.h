/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The per-flow cache: a flow names its chain by a hash of the chain's bytes.
 *
 * An LRU map may give an entry to another key while this CPU still reads it. So whatever is read
 * proves itself: a flow by a seal over its key, and a chain by its hash.
 */
#pragma once

#include "services/chain_cache.h"
#include "services/service.h"

#define CHAIN_COPIES 256
/* A busy flow's entry is not written by every packet. */
#define SEEN_PRECISION (NSEC_PER_SEC / 8)

/* A copy's version is the chain's hash, so it is never out of date. */
PERCPU_ARRAY(chain_copies, struct chain_copy, CHAIN_COPIES);

/* The key of a chain in the map of chains. It is never 0, which stands for no chain. */
__subprog __u64 chain_hash(const struct encap *encap)
{
	__u64 hash;

	if (!encap)
		return 1;
	hash = (__u64)encap->next_header_at << 32 | encap->len;
	for (__u32 i = 0; i < ENCAP_WORDS && i * 8 < encap->len; i++)
		hash = scramble(hash) ^ encap->words[i];
	return scramble(hash) | 1ULL << 63;
}

/* Binds a chain's hash to a flow's key, so that an entry reused for another key is noticed. */
static __always_inline __u64 flow_seal(const struct flow_key *key, __u64 chain)
{
	const word64 *rest = (const word64 *)key->ports;

	return chain ^ hash_addresses(&key->src, &key->dst, rest[0] * GOLDEN_RATIO_64 + rest[1]);
}

/* The hash of the flow's chain, or 0. */
static __always_inline __u64 flow_find(const struct flow_key *key, const struct service *service)
{
	struct learned_flow *known = bpf_map_lookup_elem(&flows, key);
	__u64 chain, now, seen;

	if (!known)
		return 0;
	now = bpf_ktime_get_coarse_ns();
	seen = READ_ONCE(known->seen);
	chain = READ_ONCE(known->chain);
	if (READ_ONCE(known->seal) != flow_seal(key, chain) ||
	    seen + service->idle_seconds * NSEC_PER_SEC + SEEN_PRECISION < now)
		return 0;
	if (seen + SEEN_PRECISION < now && !is_dry_run())
		known->seen = now;
	return chain;
}

/* Ties the current flow to a chain. */
__subprog int flow_store(__u64 chain)
{
	const struct flow_key *key = array_at(&current_flow, 0);
	struct learned_flow learned = {.chain = chain, .seen = bpf_ktime_get_coarse_ns()};

	if (!key)
		return DROP_INTERNAL;
	learned.seal = flow_seal(key, chain);
	/* If this fails, the packet is taken for one of an unknown flow when it returns. */
	if (!is_dry_run())
		bpf_map_update_elem(&flows, key, &learned, BPF_ANY);
	return OK;
}

/* A first fragment also ties its packet's id to the chain, for the later ones, which have no ports.
 * Both directions do this, since the service may reassemble a packet or fragment it.
 */
static __always_inline void flow_link_fragments(struct flow *flow, __u64 chain)
{
	if (unlikely(flow->is_first_fragment)) {
		flow_key_by_fragment(flow);
		flow_store(chain);
	}
}

/* Ties the current flow to the packet's chain. Looking the chain up also keeps it from eviction. */
__subprog int flow_learn(context_t *ctx, const struct service *service, __u32 index,
			 const struct chain_update *update)
{
	struct flow *flow = array_at(&current_flow, 0);
	const struct ipv6hdr *ipv6;
	struct chain *chain;
	__u64 known, hash;

	if (!service || !update || !flow)
		return DROP_INTERNAL;
	flow->key.cache = index;
	hash = known = flow_find(&flow->key, service);
	chain = known ? bpf_map_lookup_elem(&chains, &hash) : NULL;
	ipv6 = pkt_at(ctx, ETH_HLEN, sizeof(*ipv6));
	if (unlikely(!chain ||
		     !(service->flags & SERVICE_LABELLED
			       ? labels_match(ctx, chain, service, update)
			       : ipv6 && chain_matches(ctx, chain, service, ipv6, update->len)))) {
		chain = array_at(&chain_scratch, 0);
		if (!chain || chain_fill(ctx, chain, update))
			return DROP_INTERNAL;
		hash = chain_hash(&chain->restore);
		if (!bpf_map_lookup_elem(&chains, &hash) && !is_dry_run())
			bpf_map_update_elem(&chains, &hash, chain, BPF_NOEXIST);
		if (hash != known)
			flow_store(hash);
	}
	flow_link_fragments(flow, hash);
	return OK;
}

/* The index in chain_copies of the current flow's chain, or CHAIN_COPIES. */
__subprog __u32 flow_recall(const struct service *service, __u32 index)
{
	struct flow *flow = array_at(&current_flow, 0);
	const struct chain *chain;
	struct chain_copy *copy;
	__u64 hash;

	if (!service || !flow)
		return CHAIN_COPIES;
	flow->key.cache = index;
	hash = flow_find(&flow->key, service);
	copy = array_at(&chain_copies, hash % CHAIN_COPIES);
	if (!hash || !copy)
		return CHAIN_COPIES;
	if (unlikely(copy->version != hash)) {
		chain = bpf_map_lookup_elem(&chains, &hash);
		if (!chain)
			return CHAIN_COPIES;
		copy->restore = chain->restore;
		copy->version = chain_hash(&copy->restore);
		if (copy->version != hash)
			return CHAIN_COPIES;
	}
	flow_link_fragments(flow, hash);
	return hash % CHAIN_COPIES;
}
