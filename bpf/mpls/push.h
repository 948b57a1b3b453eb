/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Pushing a label stack: RFC 8660 2.10, and End.BM of RFC 8986 4.15.
 *
 * A stack's first label is one of this node's own. It is looked up, and swapped or popped,
 * unless the stack comes with a next hop.
 */
#pragma once

#include "behaviors/end.h"
#include "mpls/stack.h"

/* A packet's family and what it loses of its TTL, as one argument: a subprog takes only five. */
#define HOPS_SHIFT		      8
#define FAMILY_AND_HOPS(family, hops) ((hops) << HOPS_SHIFT | (family))

/* How a label stack is to be pushed, once its first label has been looked up. */
struct imposition {
	const struct next_hop *via; /* NULL: the first label is for another pass */
	__u32 top;		    /* the entry that goes on top */
	__u16 skipped;		    /* 1 if the first label is popped */
	__u16 len;		    /* of the labels to push, in bytes */
};

/* Fills in *found for a stack, by `given` if that names a next hop, or else by the first label. The
 * packet is `len` long. `payload` is its offset, or 0 for a frame.
 */
static __always_inline int imposition_find(context_t *ctx, const struct encap *stack,
					   const struct next_hop *given, __u32 payload, __u32 len,
					   __u32 epoch, struct imposition *found)
{
	*found = (struct imposition){.top = stack_entry(stack, 0), .len = stack->len};
	if (given && given->family && !given->ifindex)
		return DROP_NO_PATH;
	if (!given || !given->ifindex) {
		const struct label *label =
			stack->len ? label_find(stack_entry(stack, 0), epoch) : NULL;
		const struct path *path;

		if (unlikely(!label))
			return DROP_UNKNOWN_LABEL;
		if (unlikely(label->action != LABEL_FORWARD))
			return UNDER_XDP ? DEFER : OK;
		/* Remixed, since the same hash may have chosen the stack. */
		path = path_pick(
			label->paths,
			label->paths.count > 1 ? payload_hash(ctx, payload) * GOLDEN_RATIO_32 : 0,
			epoch);
		if (unlikely(!path))
			return DROP_NO_PATH;
		given = &path->via;
		found->skipped = !path->encap.len;
		found->top = path->encap.len ? stack_entry(&path->encap, 0) : stack_entry(stack, 1);
		found->len -= found->skipped * LABEL_LEN;
	}
	TRY(next_hop_find(ctx, given, len + found->len, epoch, &found->via));
	return found->len ? labelled_admits(found->via, len, (int)found->len)
			  : next_hop_admits(found->via, len, 0);
}

/* Fills the room that was made. A stack that a proxy learned has TTLs. One from the config gets
 * them: RFC 3443 3.1 and 3.2.
 */
static __always_inline int imposition_finish(context_t *ctx, const struct encap *stack,
					     const struct imposition *found, __u32 inner_ttl,
					     __u32 epoch)
{
	__u32 learned =
		stack_entry(stack, 0) & (found->skipped ? LABEL_TTL : LABEL_CLASS | LABEL_TTL);
	__u32 ttl = learned ? 0 : settings_of(epoch)->propagate_label_ttl ? inner_ttl : LABEL_TTL;
	__u32 top = (found->top & ~LABEL_TTL) | learned | ttl;
	word32 *at = pkt_at(ctx, ETH_HLEN, 2 * LABEL_LEN);

	if (unlikely(!at || (UNDER_XDP && !found->via)))
		return DROP_REWRITE_FAILED;
	TRY(pkt_store(ctx, at, ETH_HLEN,
		      bpf_htonl(found->len == LABEL_LEN ? top | LABEL_BOTTOM : top), LABEL_LEN));
	if (found->len == 2 * LABEL_LEN) /* the usual depth needs no loop */
		TRY(pkt_store(
			ctx, at + 1, ETH_HLEN + LABEL_LEN,
			bpf_htonl(stack_entry(stack, found->skipped + 1) | ttl | LABEL_BOTTOM),
			LABEL_LEN));
	else if (found->len > LABEL_LEN)
		TRY(stack_write(ctx, stack, found->skipped + 1, ETH_HLEN + LABEL_LEN,
				ttl | LABEL_BOTTOM));
	return pkt_send_labelled(ctx, found->via);
}

/* The IP packet is ready but for its labels. */
static __always_inline int imposition_push(context_t *ctx, const struct encap *stack,
					   const struct imposition *found, int family, __u32 ttl,
					   __u32 epoch)
{
	void *eth;

	if (likely(found->len)) {
		if (pkt_resize_labels(ctx, (int)found->len))
			return DROP_REWRITE_FAILED;
		return imposition_finish(ctx, stack, found, ttl, epoch);
	}
	eth = pkt_at(ctx, 0, ETH_HLEN);
	return eth && found->via ? pkt_send(ctx, eth, found->via, family) : DROP_INTERNAL;
}

static __always_inline int labels_push_family(context_t *ctx, const struct encap *stack, int family,
					      __u8 hops, __u32 counter, __u32 epoch)
{
	void *header = pkt_at(ctx, ETH_HLEN, ip_header_len(family));
	struct imposition found;
	struct ip_packet inner;
	int outcome;
	__u32 ttl;

	if (!header)
		return DEFER;
	TRY(encap_read_inner(ctx, header, family, hops, &inner));
	outcome = imposition_find(ctx, stack, NULL, ETH_HLEN, inner.len, epoch, &found);
	if (unlikely(outcome != OK))
		return or_split(outcome, header, family) ?: DROP_INTERNAL;
	ttl = ip_ttl(header, family) - (found.via ? hops : 0); /* or else the next pass takes it */
	TRY(ip_lower_ttl(ctx, header, ETH_HLEN, family, hops));
	pkt_trim(ctx, ETH_HLEN + inner.len);
	return count_if_done(imposition_push(ctx, stack, &found, family, ttl, epoch), counter,
			     (struct wire_size){inner.len, 1, inner.len});
}

/* Pushes a stack on an IP packet. `how` is a FAMILY_AND_HOPS(). The kernel cannot segment what it
 * does not know to be labelled, so a GSO packet is segmented first.
 */
__subprog int labels_push(context_t *ctx, const struct encap *stack, __u32 how, __u32 counter,
			  __u32 epoch)
{
	if (!stack)
		return DROP_INTERNAL;
	if (pkt_is_gso(ctx))
		return SEGMENT;
	return (__u8)how == AF_INET
		       ? labels_push_family(ctx, stack, AF_INET, how >> HOPS_SHIFT, counter, epoch)
		       : labels_push_family(ctx, stack, AF_INET6, how >> HOPS_SHIFT, counter,
					    epoch);
}

__subprog int labels_push_frame(context_t *ctx, const struct encap *stack, __u32 counter,
				__u32 epoch)
{
	struct wire_size size = frame_size(ctx);
	struct imposition found;

	if (!stack)
		return DROP_INTERNAL;
	if (pkt_is_gso(ctx))
		return SEGMENT;
	TRY(imposition_find(ctx, stack, NULL, 0, size.bytes, epoch, &found) & OUTCOME_CODE);
	if (!found.len) /* only a label can tell the far end that this is a frame */
		return DROP_NO_PATH;
	TRY(pkt_make_room_for_labels(ctx, found.len));
	return count_if_done(imposition_finish(ctx, stack, &found, LABEL_TTL, epoch), counter,
			     size);
}

/* Steers into a policy of label lists. `how` is a FAMILY_AND_HOPS(), or 0 for a frame. */
__subprog int labels_steer(context_t *ctx, const struct range *lists, __u32 how, __u32 epoch)
{
	const struct path *list;

	list = lists ? path_pick(*lists,
				 lists->count > 1 ? payload_hash(ctx, how ? ETH_HLEN : 0) : 0,
				 epoch)
		     : NULL;
	if (!list)
		return DROP_NO_PATH;
	note_step(list->counter);
	return how ? labels_push(ctx, &list->encap, how, list->counter, epoch)
		   : labels_push_frame(ctx, &list->encap, list->counter, epoch);
}

/* End.BM: RFC 8986 4.15. The next hop is found before anything is written, as for End. */
BEHAVIOR(end_bm, walk_for(sid))
{
	struct imposition found;
	const struct path *path;
	struct step step;
	int outcome;
	__u32 ttl;

	TRY(end_step(ctx, outer, sid, &step)); /* S02 to S11 */
	if (pkt_is_gso(ctx))
		return SEGMENT;
	path = path_pick(sid->paths, outer_flow_hash(outer, &step.dst), outer->epoch);
	if (!path)
		return DROP_NO_PATH;
	TRY(imposition_find(ctx, &path->encap, &path->via, ETH_HLEN, outer->size.longest,
			    outer->epoch, &found));
	READ_HEADER(ctx, outer->ipv6, ETH_HLEN);
	outer->srh = pkt_at(ctx, outer->offset, sizeof(*outer->srh));
	ttl = outer->ipv6->hop_limit - !!found.via;
	TRY(end_write(ctx, outer, &step, 0)); /* S12 to S14 */
	pkt_trim(ctx, outer->end);
	/* S15 and S16 */
	outcome = imposition_push(ctx, &path->encap, &found, AF_INET6, ttl, outer->epoch);
	return path->counter ? count_if_done(outcome, path->counter, outer->size) : outcome;
}
