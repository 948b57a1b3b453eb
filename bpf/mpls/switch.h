/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* A labelled packet's way through the node: RFC 8660 2.7 to 2.11, with the TTLs of RFC 3443. */
#pragma once

#include "behaviors/hub.h"
#include "mpls/services.h"

/* This node's own labels in a row. */
#define MAX_POPS 4

/* What is counted when the packet is done, since XDP may yet leave it to tc. */
struct label_trail {
	__u32 popped[MAX_POPS];
	__u32 len;
};

PERCPU_ARRAY(label_trail, struct label_trail, 1);

static __always_inline const struct path *label_path(context_t *ctx, const struct label *label,
						     union label_cursor at, __u32 epoch)
{
	return path_pick(label->paths, label->paths.count > 1 ? labelled_hash(ctx, at.offset) : 0,
			 epoch);
}

/* Returns how much the TTL of the packet under the last label falls. With propagation it ends one
 * below the label's, if that is the lower of the two. Else it falls by `otherwise`.
 */
static __always_inline __u8 unlabel_hops(__u8 inner_ttl, __u32 label_ttl, __u8 otherwise,
					 __u32 epoch)
{
	if (settings_of(epoch)->propagate_label_ttl && label_ttl <= inner_ttl)
		return inner_ttl - (label_ttl ?: 1) + 1;
	return otherwise;
}

static __always_inline int unlabel_family(context_t *ctx, const struct outer *outer, int family,
					  const struct path *path, __u32 table, __u32 ttl)
{
	struct inner_change change = {};
	const struct next_hop *via;
	struct ip_packet inner;

	TRY(outer_read_inner(ctx, outer, family, &inner));
	change.hops = unlabel_hops(ip_ttl(inner.header, family), ttl, !path, outer->epoch);
	if (path) {
		TRY(next_hop_find(ctx, &path->via, inner.len, outer->epoch, &via));
		TRY(about_inner(next_hop_admits(via, inner.len, 0), inner.header, family));
	} else {
		TRY(decap_route(ctx, outer, family, &inner, table, &change, &via));
	}
	TRY(decap_write(ctx, outer, family, &inner, change));
	return pkt_send(ctx, eth_of(inner.header), via, family);
}

/* Removes the last label. As the penultimate hop it sends along the label's path, and else it
 * routes. */
__subprog int unlabel(context_t *ctx, const struct label *label, __u32 cursor, __u32 epoch)
{
	union label_cursor at = {.packed = cursor};
	struct outer outer = labelled_outer(ctx, at.offset + LABEL_LEN, epoch);
	const struct path *path = NULL;
	int outcome;

	if (!label)
		return DROP_NO_PATH;
	if (label->action != LABEL_POP) {
		path = label_path(ctx, label, at, epoch);
		if (!path)
			return DROP_NO_PATH;
	}
	switch (labelled_type(ctx, outer.offset)) {
	case INNER_IPV4:
		outcome = unlabel_family(ctx, &outer, AF_INET, path, label->table, at.ttl);
		break;
	case INNER_IPV6:
		outcome = unlabel_family(ctx, &outer, AF_INET6, path, label->table, at.ttl);
		break;
	default:
		return pkt_at(ctx, outer.offset, 1) ? DROP_UPPER_LAYER : DEFER;
	}
	return count_if_done(outcome, label->counter, outer.size);
}

/* Returns the IP packet under the last label as a union carried, or 0 if there is none. */
__subprog __u64 label_carries(context_t *ctx, __u32 cursor, __u32 table, __u32 epoch)
{
	union label_cursor at = {.packed = cursor};
	const struct iphdr *header = pkt_at(ctx, at.offset + LABEL_LEN, IPV4_HLEN);
	struct inner_change change = {};
	int family;

	if (!header || (header->version != 4 && header->version != 6))
		return 0;
	family = header->version == 4 ? AF_INET : AF_INET6;
	change.hops = unlabel_hops(ip_ttl(header, family), at.ttl, 1, epoch);
	return carried_at(at.offset + LABEL_LEN, family, table, change);
}

static __always_inline int unlabel_or_steer(context_t *ctx, const struct label *label,
					    union label_cursor at, __u32 epoch)
{
	int outcome;

	if (may_steer_before_routing(label->table, epoch))
		TRY(hub_steer(ctx, label_carries(ctx, at.packed, label->table, epoch),
			      label->counter, epoch));
	outcome = unlabel(ctx, label, at.packed, epoch);
	if (likely(!lacks_route(outcome)) || !HAS(STEERING))
		return outcome;
	return hub_steer_unrouted(ctx, label_carries(ctx, at.packed, label->table, epoch),
				  label->counter, epoch)
		       ?: outcome;
}

/* Swap, or the pop of an adjacency or of the penultimate hop. */
__subprog int label_forward(context_t *ctx, const struct label *label, __u32 cursor, __u32 entry,
			    __u32 epoch)
{
	union label_cursor at = {.packed = cursor};
	__u32 bits = (entry & (LABEL_CLASS | LABEL_BOTTOM)) | (at.ttl - 1);
	__u32 len = pkt_len(ctx) - ETH_HLEN;
	const struct next_hop *via;
	const struct path *path;
	word32 *top;
	int added;

	path = label ? label_path(ctx, label, at, epoch) : NULL;
	if (unlikely(!path))
		return DROP_NO_PATH;
	if (!path->encap.len && entry & LABEL_BOTTOM)
		return DECAPSULATE;
	if (!path->encap.len && !pkt_at(ctx, at.offset + LABEL_LEN, LABEL_LEN))
		return DEFER;

	added = (int)(path->encap.len + ETH_HLEN - at.offset - LABEL_LEN);
	TRY(next_hop_find(ctx, &path->via, len + added, epoch, &via));
	TRY(about_payload(ctx, labelled_admits(via, len, added)));
	TRY(pkt_resize_labels(ctx, added));
	top = pkt_at(ctx, ETH_HLEN, LABEL_LEN);
	if (likely(path->encap.len == LABEL_LEN && top))
		TRY(pkt_store(ctx, top, ETH_HLEN, bpf_htonl(stack_entry(&path->encap, 0) | bits),
			      LABEL_LEN));
	else
		TRY(path->encap.len ? stack_write(ctx, &path->encap, 0, ETH_HLEN, bits)
				    : top_set_ttl(ctx, at.ttl - 1));
	return count_if_done(pkt_send_labelled(ctx, via), label->counter,
			     (struct wire_size){len, 1, len});
}

/* The end of a pseudowire, which has no control word. */
__subprog int label_to_port(context_t *ctx, const struct label *label, __u32 offset, __u32 epoch)
{
	const struct path *path = label ? path_pick(label->paths, 0, epoch) : NULL;
	struct outer outer = labelled_outer(ctx, offset, epoch);
	const struct ethhdr *eth;

	if (!path)
		return DROP_NO_PATH;
	TRY(outer_read_frame(ctx, &outer, &eth));
	TRY(port_admits_frame(&path->via, outer.end - outer.offset));
	TRY(pkt_pop_frame(ctx, outer.offset));
	note_egress(path->via.ifindex, NULL);
	bpf_redirect(path->via.ifindex, 0);
	return count_if_done(SENT, label->counter, outer.size);
}

__subprog int label_is_ours(__u32 label, __u32 epoch)
{
	const struct label_block *blocks = settings_of(epoch)->label_blocks;

	for (int i = 0; i < MAX_LABEL_BLOCKS; i++)
		if (label - blocks[i].first < blocks[i].count)
			return true;
	return false;
}

/* BYPASS if the next label is to be looked at. */
static __always_inline int label_act(context_t *ctx, const struct label *label,
				     union label_cursor at, __u32 entry, __u32 epoch)
{
	bool is_last = entry & LABEL_BOTTOM;
	int outcome;

	if (pkt_is_gso(ctx))
		return SEGMENT;
	note_step(label->counter);
	if (unlikely(at.ttl <= 1) && label->action != LABEL_POP)
		return about_payload(ctx, with_icmp(DROP_HOP_LIMIT, 0));
	switch (label->action) {
	case LABEL_SKIP:
		if (!is_last || !label->paths.count)
			return is_last ? DROP_SERVICE_DOWN : BYPASS;
		__attribute__((fallthrough));
	case LABEL_FORWARD:
		outcome = label_forward(ctx, label, at.packed, entry, epoch);
		return likely(outcome != DECAPSULATE) ? outcome
						      : unlabel(ctx, label, at.packed, epoch);
	case LABEL_POP:
		pkt_note_tables(ctx, label->table, label->table);
		return is_last ? unlabel_or_steer(ctx, label, at, epoch) : BYPASS;
	case LABEL_TO_PORT:
		return is_last ? label_to_port(ctx, label, at.offset + LABEL_LEN, epoch)
			       : DROP_NOT_LAST_SEGMENT;
	default:
		return label_service(ctx, label, at, entry, epoch);
	}
}

static __always_inline __u32 cursor_depth(union label_cursor at)
{
	return (__u32)(at.offset - ETH_HLEN) / LABEL_LEN;
}

/* Notes a popped label, to be counted when the packet is done. A service counts its own packets, so
 * its label counts only those that go around it.
 */
__subprog int trail_note(context_t *ctx, const struct label *label, __u32 depth)
{
	struct label_trail *trail = array_at(&label_trail, 0);

	if (trail && label)
		trail->popped[depth % MAX_POPS] = label->counter;
	if (trail)
		trail->len = pkt_len(ctx) - ETH_HLEN;
	return OK;
}

/* Counts the packet on the first `depth` labels that were noted, and on `also` unless that is 0. */
__subprog int trail_count(__u32 depth, __u32 also)
{
	const struct label_trail *trail = array_at(&label_trail, 0);

	for (__u32 i = 0; trail && i < MAX_POPS && i < depth; i++)
		count(trail->popped[i], (struct wire_size){trail->len, 1, trail->len});
	if (trail && also)
		count(also, (struct wire_size){trail->len, 1, trail->len});
	return OK;
}

/* Not a subprog: the stack has no room for another frame above a proxy. */
static __always_inline int label_input(context_t *ctx, __u32 epoch)
{
	union label_cursor at = {.offset = ETH_HLEN};

	pkt_note_tables(ctx, TABLE_BY_RULES, TABLE_BY_RULES);
#pragma nounroll
	for (; cursor_depth(at) < MAX_POPS; at.offset += LABEL_LEN) {
		const struct label *label;
		const word32 *word;
		__u32 entry;
		int outcome;

		READ_HEADER(ctx, word, at.offset);
		entry = bpf_ntohl(*word);
		label = label_find(entry, epoch);
		if (unlikely(!label))
			return cursor_depth(at) || label_is_ours(entry >> LABEL_SHIFT, epoch)
				       ? DROP_UNKNOWN_LABEL
				       : PASS;
		if (!cursor_depth(at))
			at.ttl = entry & LABEL_TTL;
		outcome = label_act(ctx, label, at, entry, epoch);
		if (likely(outcome != BYPASS)) {
			if (cursor_depth(at) && (is_done(outcome) || outcome == HELD))
				trail_count(cursor_depth(at), 0);
			return outcome;
		}
		trail_note(ctx, label, cursor_depth(at));
	}
	return DROP_LOCAL_LOOP;
}
