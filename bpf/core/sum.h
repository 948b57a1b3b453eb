/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Sums of bytes that may lie in any of a packet's buffers. */
#pragma once

#include "core/ip.h"
#include "core/maps.h"

#define SUM_CHUNK   512 /* what one bpf_csum_diff() takes */
#define MAX_SUM_LEN 65536

#if UNDER_XDP
#define load_bytes bpf_xdp_load_bytes
#else
#define load_bytes bpf_skb_load_bytes
#endif

struct sum_chunk {
	__u8 bytes[SUM_CHUNK + 4];
};

PERCPU_ARRAY(sum_chunk, struct sum_chunk, 1);

__subprog __u32 chunk_sum(context_t *ctx, __u32 start, __u32 count, __u32 sum)
{
	struct sum_chunk *chunk = array_at(&sum_chunk, 0);
	__u64 len = count < SUM_CHUNK ? count : SUM_CHUNK;

	if (!chunk || !is_within(&len, 1, SUM_CHUNK) || load_bytes(ctx, start, chunk->bytes, len))
		return sum;
	*(word32 *)&chunk->bytes[len] = 0;
	return bpf_csum_diff(NULL, 0, (__be32 *)chunk->bytes, (len + 3) & ~3U, sum);
}

static __always_inline __u32 bytes_sum(context_t *ctx, __u32 start, __u32 end)
{
	__u32 sum = 0;

	for (__u32 done = 0; done < MAX_SUM_LEN && start + done < end; done += SUM_CHUNK)
		sum = chunk_sum(ctx, start + done, end - start - done, sum);
	return checksum_fold(sum);
}
