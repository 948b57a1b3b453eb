/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.MAP and End.Limit: RFC 9433 6.2 and 6.8. */
#pragma once

#include "behaviors/end.h"
#include "core/rate.h"

/* Buckets count in sixteenths of a nanosecond, for small packets at high rates. */
#define LIMIT_CLOCK_SHIFT 4

/* The token buckets of End.Limit. A key is the SID's counter << 32 | the group. */
DEFINE_MAP(limit_buckets, BPF_MAP_TYPE_LRU_HASH, __u64, __u64, 0, 0);

/* End.MAP: 6.2. The old argument is kept in the bits that the mapped SID leaves free. */
BEHAVIOR(end_map, TO_ANY_ROUTING)
{
	const struct path *path = table_at(&paths, sid->paths.first, outer->epoch);
	struct step step = {.dst = ip_dst(outer->ipv6, AF_INET6)};
	__u32 len;

	if (!path)
		return DROP_INTERNAL;
	if (outer->ipv6->hop_limit <= 1) /* S01 to S03 */
		return with_icmp(DROP_HOP_LIMIT, 0);
	/* The address for S05: the first `len` bits are the mapped SID's. */
	len = path->mobile.argument_at;
	step.dst.halves[0] &= bpf_cpu_to_be64(len < 64 ? ~0ULL >> len : 0);
	step.dst.halves[1] &= bpf_cpu_to_be64(len <= 64 ? ~0ULL : ~0ULL >> (len - 65) >> 1);
	step.dst.halves[0] |= path->mobile.mapped.halves[0];
	step.dst.halves[1] |= path->mobile.mapped.halves[1];
	return end_send(ctx, outer, sid, &step, NULL, TABLE_BY_RULES); /* S04 to S06 */
}

static __always_inline __u32 argument_field(const union address *sid, __u32 at, __u32 len)
{
	return address_bits(sid, at + len) & ((1ULL << len) - 1);
}

/* Takes `bytes` from the bucket of the group that the destination's argument names. The rate is the
 * argument's, or the config's where that is zero.
 */
__subprog int limit_admits(context_t *ctx, const struct sid *sid, __u32 bytes, __u32 epoch)
{
	const struct path *path = sid ? table_at(&paths, sid->paths.first, epoch) : NULL;
	const struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	const struct mobile *limit;
	union address dst;
	__u64 key, rate;
	__u64 *full_at;

	if (!path || !ipv6)
		return DROP_INTERNAL;
	limit = &path->mobile;
	dst = ip_dst(ipv6, AF_INET6);
	rate = (__u64)argument_field(&dst, sid->block_len + limit->group_len, limit->rate_len) *
			       limit->rate_unit
		       ?: limit->rate;
	if (!rate || is_dry_run())
		return OK;
	key = (__u64)sid->counter << 32 | argument_field(&dst, sid->block_len, limit->group_len);
	full_at = bpf_map_lookup_elem(&limit_buckets, &key);
	if (unlikely(!full_at)) {
		bpf_map_update_elem(&limit_buckets, &key, &(__u64){0}, BPF_NOEXIST);
		full_at = bpf_map_lookup_elem(&limit_buckets, &key);
	}
	/* Rates are in kbit/s, so a byte costs 8,000,000 / rate nanoseconds. */
	return full_at && bucket_take(full_at, bpf_ktime_get_ns() << LIMIT_CLOCK_SHIFT,
				      (bytes * 8000000ULL << LIMIT_CLOCK_SHIFT) / rate,
				      limit->burst * 1000ULL << LIMIT_CLOCK_SHIFT)
		       ? OK
		       : DROP_RATE_LIMIT;
}

/* End.Limit: 6.8. It advances as End does. Tokens are taken after the route is found, or a packet
 * that XDP leaves to tc would pay twice.
 */
BEHAVIOR(end_limit, TO_SEGMENTS_LEFT)
{
	const struct next_hop *via;
	struct step step;

	if (!outer->srh)
		return outer_refuse_payload(ctx, outer);
	TRY(end_next_segment(ctx, outer, &step));
	TRY(route_admits(ctx, end_route(ctx, outer, &step, TABLE_BY_RULES), outer->size.longest, 0,
			 &via));
	TRY(limit_admits(ctx, sid, outer->size.bytes, outer->epoch));
	TRY(end_write(ctx, outer, &step, 0));
	return pkt_send_trimmed(ctx, eth_of(outer->ipv6), via, AF_INET6, outer->end);
}
