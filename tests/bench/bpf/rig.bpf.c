/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The programs around the one that is measured. */
#include "core/base.h"

#include "shared.h"

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct rig);
	__uint(max_entries, 1);
	__uint(map_flags, BPF_F_MMAPABLE);
} rig SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct restored);
	__uint(max_entries, POOL_FRAMES);
	__uint(map_flags, BPF_F_MMAPABLE);
} pool SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__type(key, __u32);
	__type(value, __u32);
	__uint(max_entries, 1);
} target SEC(".maps");

static __always_inline struct rig *the_rig(void)
{
	return bpf_map_lookup_elem(&rig, &(__u32){0});
}

static __always_inline void mend_checksum(struct iphdr *header)
{
	const word32 *words = (word32 *)header;
	__u64 sum = (__u64)words[0] + words[1] + (__u16)words[2] + words[3] + words[4];

	header->check = 0xffff - sum % 0xffff;
}

static __always_inline const struct restored *next_head(struct rig *state)
{
	__u32 index = state->next;

	if (!state->pooled)
		return &state->head;
	state->next = index + 1 == state->pooled ? 0 : index + 1;
	return bpf_map_lookup_elem(&pool, &index);
}

/* A repeated test run does not restore its packet, so this does. */
SEC("xdp.frags")
int driver(struct xdp_md *ctx)
{
	struct rig *from = the_rig();
	const struct restored *head;
	void *data;

	if (!from || bpf_xdp_adjust_head(ctx, (int)(bpf_xdp_get_buff_len(ctx) - from->len)))
		return XDP_ABORTED;
	head = next_head(from);
	data = (void *)(long)ctx->data;
	if (!head || data + ETH_HLEN + sizeof(head->words) > (void *)(long)ctx->data_end)
		return XDP_ABORTED;
	((word64 *)data)[0] = head->ethernet[0];
	((word64 *)data)[1] = head->ethernet[1];
#pragma unroll
	for (int i = 0; i < RESTORED_WORDS; i++)
		((word64 *)(data + ETH_HLEN))[i] = head->words[i];
	if (from->spread) {
		struct iphdr *around = data + (from->spread_at & 0xff);
		word32 *varied = &around->daddr;

		if ((void *)(around + 1) > (void *)(long)ctx->data_end)
			return XDP_ABORTED;
		if (from->is_random) {
			from->next = from->next * 1664525 + 1013904223;
			*varied ^= bpf_htonl((__u64)from->next * from->spread >> 32);
		} else {
			*varied ^= bpf_htonl(from->next);
			from->next = from->next + 1 < from->spread ? from->next + 1 : 0;
		}
		if (from->mends_checksum)
			mend_checksum(around);
	}
	bpf_tail_call_static(ctx, &target, 0);
	return XDP_ABORTED;
}

SEC("xdp.frags")
int trivial(struct xdp_md *ctx)
{
	return XDP_PASS;
}

/* Turns the sender's skbs into XDP frames, as a NIC would deliver them. */
SEC("xdp")
int hop(struct xdp_md *ctx)
{
	const struct rig *state = the_rig();

	return state ? (int)bpf_redirect(state->hop_to, 0) : XDP_ABORTED;
}

/* The least that a node can do. */
SEC("xdp")
int bare(struct xdp_md *ctx)
{
	const struct rig *state = the_rig();

	return state ? (int)bpf_redirect(state->bare_to, 0) : XDP_ABORTED;
}

SEC("xdp")
int sink(struct xdp_md *ctx)
{
	struct rig *state = the_rig();

	if (state && bpf_xdp_get_buff_len(ctx) == state->len)
		state->sunk++;
	return XDP_DROP;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
