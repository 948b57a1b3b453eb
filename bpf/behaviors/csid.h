/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The NEXT-CSID and REPLACE-CSID flavors, which find the next segment in a compressed list.
 * Sections and steps are those of RFC 9800.
 */
#pragma once

#include "core/outer.h"

/* The changes that End is to make. They are worked out first and written only once the next hop is
 * known, so that a packet can still go up to tc, or be quoted in an error, as it came.
 */
struct step {
	union address dst; /* the new destination address */
	__u8 segments_left;
	bool moves_srh; /* segments_left is to be written */
	bool ends_srh;	/* the SRH has nothing more to give: PSP may remove it */
};

/* NEXT-CSID, 4.1.1: sets *next to the destination with its argument moved up behind the block.
 * Returns false if the argument is zero, which means that the container is used up. The caller
 * checks the hop limit (N02 to N04), lowers it (N07) and sends the packet (N08).
 */
static __always_inline bool shift_csid(union address dst, __u8 block_len, __u8 csid_len,
				       union address *next)
{
	__u64 high = bpf_be64_to_cpu(dst.halves[0]);
	__u64 low = bpf_be64_to_cpu(dst.halves[1]);
	/* Both lengths may be 64, which one shift cannot do. */
	__u64 after_block = ~0ULL >> (block_len - 1) >> 1;
	/* N05 and N06: shifting left by one CSID also fills the end with zeros. */
	__u64 argument_high = (high << (csid_len - 1) << 1 | low >> (64 - csid_len)) & after_block;
	__u64 argument_low = low << (csid_len - 1) << 1;

	next->halves[0] = bpf_cpu_to_be64((high & ~after_block) | argument_high);
	next->halves[1] = bpf_cpu_to_be64(argument_low);
	return argument_high | argument_low; /* N01 */
}

static __always_inline bool next_csid(const struct outer *outer, const struct sid *sid,
				      union address *next)
{
	return shift_csid(ip_dst(outer->ipv6, AF_INET6), sid->block_len, sid->csid_len, next);
}

/* Returns CSID number `index` of Segment List[entry], or a negated outcome. `srh` is the SRH's
 * offset in the frame, and `size` the length of a CSID in bytes: 2 or 4.
 */
static __always_inline __s64 csid_at(context_t *ctx, __u32 srh, __u32 entry, __u32 index,
				     __u32 size)
{
	__u32 offset = srh + sizeof(struct ipv6_sr_hdr) + entry * 16 + index * size;
	const word16 *first = pkt_at(ctx, offset, 2);
	const word16 *last = pkt_at(ctx, offset + size - 2, 2);

	if (!first || !last)
		return -DEFER;
	return size == 2 ? bpf_ntohs(*first) : (__u32)bpf_ntohs(*first) << 16 | bpf_ntohs(*last);
}

/* 4.2.1, R20: writes a CSID behind the locator block, and its index into the address's last bits.
 */
static __always_inline void csid_install(union address *dst, const struct sid *sid, __u64 csid,
					 __u32 index)
{
	__u64 high = bpf_be64_to_cpu(dst->halves[0]);
	__u64 low = (bpf_be64_to_cpu(dst->halves[1]) & ~(128ULL / sid->csid_len - 1)) | index;
	__u64 mask = (1ULL << sid->csid_len) - 1;
	__u32 shift = 128 - sid->block_len - sid->csid_len;

	if (shift >= 64) {
		high = (high & ~(mask << (shift - 64))) | csid << (shift - 64);
	} else {
		low = (low & ~(mask << shift)) | csid << shift;
		high = (high & ~(mask >> (64 - shift))) | csid >> (64 - shift);
	}
	*dst = (union address){{bpf_cpu_to_be64(high), bpf_cpu_to_be64(low)}};
}

/* REPLACE-CSID, 4.2.1: fills in *step from the SRH at `offset`, or returns PASS if the list has
 * ended. Steps with an S are those of End in RFC 8986 4.1. The caller lowers the hop limit (R08,
 * R19) and sends the packet (R10, R21).
 */
__subprog int replace_csid(context_t *ctx, const struct sid *sid, __u32 offset, struct step *step)
{
	const struct ipv6_sr_hdr *srh;
	const union address *entry;
	const struct ipv6hdr *ipv6;
	__u32 size, index, left;
	__s64 csid = 0, next = 0;

	if (!sid || !step || sid->csid_len < 16)
		return DROP_INTERNAL;
	READ_HEADER(ctx, ipv6, ETH_HLEN);
	READ_HEADER(ctx, srh, offset);
	size = sid->csid_len / 8;
	step->dst = ip_dst(ipv6, AF_INET6);
	index = step->dst.bytes[15] & (16 / size - 1); /* DA.Arg.Index */
	left = srh->segments_left;
	/* S02 and R06 test the same CSID, so it is read once, before the SRH is checked. */
	if (index && left < srh->hdrlen / 2U)
		csid = csid_at(ctx, offset, left, index - 1, size);
	if (!left && !csid) /* S02, as 4.2.1 changes it */
		return PASS;
	/* S05 to S07. A CSID that could not be read is negative, and ends in DEFER below. */
	if (csid >= 0 && ipv6->hop_limit <= 1)
		return with_icmp(DROP_HOP_LIMIT, 0);
	/* R02 to R04 with an index, and R13 to R15 without. */
	if (srh->first_segment >= srh->hdrlen / 2 || left > srh->first_segment + (index ? 0U : 1U))
		return parameter_problem(DROP_BAD_SRH,
					 offset + offsetof(struct ipv6_sr_hdr, segments_left));

	if (index && !csid) { /* R06, R07 and R09: the next entry is a whole SID */
		READ_HEADER(ctx, entry, offset + sizeof(*srh) + --left * 16);
		step->dst = address_load(entry);
	} else {
		if (!index) { /* R16 and R17: start on the next container */
			index = 16 / size;
			csid = csid_at(ctx, offset, --left, index - 1, size);
		}
		/* R05, or the rest of R17. PSP must know if another CSID follows. */
		if (--index && !left)
			next = csid_at(ctx, offset, 0, index - 1, size);
		if (csid < 0 || next < 0)
			return DEFER;
		csid_install(&step->dst, sid, csid, index); /* R20 */
	}
	step->segments_left = left;
	step->moves_srh = true;
	step->ends_srh = !left && !next; /* for PSP: 4.2.8 */
	return OK;
}
