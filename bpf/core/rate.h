/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Token buckets that all CPUs share. A bucket is the earliest time at which it is full again. */
#pragma once

#include "core/base.h"

/* CPUs that race may each take one more than the burst, which later packets then make up for. */
static __always_inline bool bucket_take(__u64 *full_at, __u64 now, __u64 cost, __u64 burst)
{
	__u64 seen = READ_ONCE(*full_at);

	if (seen < now)
		__sync_val_compare_and_swap(full_at, seen, now);
	else if (seen > now + burst)
		return false;
	__sync_fetch_and_add(full_at, cost);
	return true;
}

static __always_inline bool rate_allows(const struct rate *rate, __u64 *full_at)
{
	return rate->interval && bucket_take(full_at, bpf_ktime_get_ns(), rate->interval,
					     rate->interval * (rate->burst - 1));
}

/* Whether rate_allows() would now. It takes nothing. */
static __always_inline bool rate_would_allow(const struct rate *rate, const __u64 *full_at)
{
	return rate->interval &&
	       READ_ONCE(*full_at) <= bpf_ktime_get_ns() + rate->interval * (rate->burst - 1);
}
