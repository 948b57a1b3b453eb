/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What the way to every kind of service shares: instances, next hops and counting. */
#pragma once

#include "core/outages.h"
#include "services/flow.h"

/* The finalizer of SplitMix64. */
static __always_inline __u64 scramble(__u64 value)
{
	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9ULL;
	value = (value ^ value >> 27) * 0x94d049bb133111ebULL;
	return value ^ value >> 31;
}

static __always_inline __u64 flow_end_hash(const union address *address, __be16 port)
{
	return scramble(scramble(address->halves[0] ^ port) + address->halves[1]);
}

/* Returns the index of the instance for the current flow. This is rendezvous hashing, so a flow
 * moves only if its own instance goes. The hashes of the two ends are added, so both directions of
 * a flow get the same instance.
 */
__subprog __u32 instance_choose(const struct service *service, __u32 epoch)
{
	const struct flow *flow = array_at(&current_flow, 0);
	__u64 hash, best = 0;
	__u32 chosen = 0;
	__u16 mask;

	if (!service || !flow)
		return ~0U;
	mask = service->flags & SERVICE_BALANCES_HOSTS || flow->key.is_fragment ||
			       flow->is_first_fragment
		       ? 0
		       : 0xffff;
	hash = flow_end_hash(&flow->key.src, flow->key.ports[0] & mask) +
	       flow_end_hash(&flow->key.dst, flow->key.ports[1] & mask);
	for (__u32 i = 0; i < MAX_INSTANCES && i < service->instance_count; i++) {
		__u32 index = service->first_instance + i;
		const struct service *instance = table_at(&services, index, epoch);
		__u64 score = instance && !is_out(instance->dependency)
				      ? scramble(hash ^ instance->salt)
				      : 0;

		if (score >= best) {
			best = score;
			chosen = index;
		}
	}
	return chosen;
}

/* Moves on to the instance for the current flow. */
static __always_inline int instance_pick(const struct service **service, __u32 epoch)
{
	if ((*service)->instance_count)
		*service = table_at(&services, instance_choose(*service, epoch), epoch);
	return *service ? OK : DROP_INTERNAL;
}

static __always_inline bool may_need_bypass(void)
{
	return HAS(BYPASSES) && is_anything_out();
}

/* Apart, or the verifier would walk the choice of a behavior once for each way out of this. */
__subprog int needs_bypass(const struct sid *sid, __u32 epoch)
{
	const struct service *service;

	if (!sid || !behavior_has(sid->behavior, TRAIT_IS_SERVICE))
		return false;
	service = table_at(&services, sid->service, epoch);
	return service && service->bypass.id && is_out(service->dependency);
}

/* The SID itself, or its bypass if it is that of a service that has failed. */
static __always_inline const struct sid *sid_or_bypass(const struct sid *sid, __u32 epoch)
{
	const struct service *service;

	if (!may_need_bypass() || !needs_bypass(sid, epoch))
		return sid;
	service = table_at(&services, sid->service, epoch);
	return service ? &service->bypass : sid;
}

/* Sets *via to the service's next hop, and checks that it is up and takes `len` bytes. */
static __always_inline int service_admits(context_t *ctx, const struct service *service,
					  enum inner_type type, __u32 len, __u32 epoch,
					  const struct next_hop **via)
{
	const struct next_hop *given = &service->via[INNER_PLACE(type)];

	*via = given;
	if (unlikely(!given->ifindex))
		return DROP_SERVICE_DOWN;
	if (type == INNER_ETHERNET)
		return port_admits_frame(given, len);
	TRY(next_hop_find(ctx, given, len, epoch, via));
	return next_hop_admits(*via, len, 0);
}

#if UNDER_XDP
static __always_inline int service_count(int outcome, const struct service *service,
					 struct wire_size size)
{
	if (unlikely(service->instance_counter))
		count_if_done(outcome, service->instance_counter, size);
	return count_if_done(outcome, service->in_counter, size);
}
#else
__subprog int service_count_outcome(int outcome, const struct service *service, __u32 packets,
				    __u32 bytes)
{
	if (!service)
		return 0;
	if (unlikely(outcome == HELD))
		held_blame(service->in_drop_counter);
	if (unlikely(service->instance_counter))
		count_outcome(outcome, service->instance_counter, packets, bytes);
	return count_outcome(outcome, service->in_counter, packets, bytes);
}

/* A subprog does the counting, for the reason given at count_if_done(). */
static __always_inline int service_count(int outcome, const struct service *service,
					 struct wire_size size)
{
	service_count_outcome(outcome, service, size.packets, size.bytes);
	return outcome;
}
#endif

__subprog int service_count_drop(context_t *ctx, const struct sid *sid, __u32 epoch)
{
	const struct service *service = sid ? table_at(&services, sid->service, epoch) : NULL;

	if (service)
		count_frame(ctx, service->in_drop_counter);
	return OK;
}

/* Each inner type has its own entry: IPv4 and IPv6 often end at different SIDs. */
static __always_inline __u32 service_cache(const struct service *service, enum inner_type type)
{
	return service->cache * INNER_PLACES + INNER_PLACE(type);
}
