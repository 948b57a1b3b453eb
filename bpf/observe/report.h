/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Filters and captures packets, around the program that processes them. */
#pragma once

#include "core/rate.h"
#include "core/sum.h"
#include "mpls/stack.h"
#include "services/flow.h"

#ifdef OBSERVED

#define SRH_O_FLAG 0x20
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, OBSERVATIONS_SIZE);
} observations SEC(".maps");

static __always_inline bool address_matches(const struct address_filter *filter,
					    const union address *address, __u8 family)
{
	return !filter->family || (filter->family == family && covers(&filter->range, address));
}

__subprog int flow_matches(const struct flow_key *key)
{
	const struct packet_filter *filter = &observer.filter;

	return key && address_matches(&filter->src, &key->src, key->family) &&
	       address_matches(&filter->dst, &key->dst, key->family) &&
	       (!filter->protocol || filter->protocol == key->protocol + 1) &&
	       (!filter->port || (!key->is_fragment && (key->ports[0] == filter->port ||
							key->ports[1] == filter->port)));
}

__subprog int packet_matches(context_t *ctx)
{
	const struct flow_key *key = array_at(&current_flow, 0);
	const struct packet_filter *filter = &observer.filter;
	union header_cursor payload;
	const struct ipv6hdr *ipv6;
	const word16 *type;
	__u16 offset;

	if (!key || (filter->ifindex && filter->ifindex != pkt_ifindex(ctx)))
		return false;
	flow_read(ctx, 0, INNER_ETHERNET);
	if (!address_matches(&filter->sid, &key->dst, key->family))
		return false;
	if (flow_matches(key))
		return true;

	type = pkt_at(ctx, offsetof(struct ethhdr, h_proto), sizeof(*type));
	if (type && *type == MPLS_ETHERTYPE) {
		offset = stack_end(ctx, ETH_HLEN);
		return labelled_type(ctx, offset) != INNER_TYPES &&
		       !flow_read(ctx, offset, labelled_type(ctx, offset)) && flow_matches(key);
	}
	offset = frame_find_ip(ctx, 0);
	ipv6 = pkt_at(ctx, offset, sizeof(*ipv6));
	if (!ipv6 || key->family != AF_INET6)
		return false;
	payload = ipv6_payload(ctx, offset, ipv6->nexthdr);
	if (payload.outcome || inner_type_of(payload.type) == INNER_TYPES)
		return false;
	flow_read(ctx, payload.offset, inner_type_of(payload.type));
	return flow_matches(key);
}

#if UNDER_XDP
#define prepare_frame(ctx) ((void)0)
#else
/* The filter reads headers in place. And a test run takes neither long frames nor detached tags. */
static __always_inline void prepare_frame(context_t *skb)
{
	if (observer.dry_len)
		bpf_skb_change_tail(skb, observer.dry_len, 0);
	if (observer.dry_vlan)
		bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), observer.dry_vlan);
	if (pkt_data(skb) + CAPTURE_LEN > pkt_data_end(skb) &&
	    pkt_data_end(skb) - pkt_data(skb) < skb->len)
		bpf_skb_pull_data(skb, skb->len < CAPTURE_LEN ? skb->len : CAPTURE_LEN);
}
#endif

static __always_inline void capture(context_t *ctx, struct capture *into)
{
	__u64 len = pkt_len(ctx);

	into->len = len;
	into->vlan = pkt_detached_tag_len(ctx) ? pkt_vlan_tag(ctx) : 0;
	len = len < CAPTURE_LEN ? len : CAPTURE_LEN;
	if (is_within(&len, 1, CAPTURE_LEN))
		load_bytes(ctx, 0, into->bytes, len);
}

__subprog int observe_arrival(context_t *ctx)
{
	struct observation *seen = array_at(&observation, 0);

	if (!seen)
		return 0;
	__builtin_memset(seen, 0, offsetof(struct observation, in));
	seen->time = bpf_ktime_get_ns();
	if (seen->time > observer.until)
		return 0;
	prepare_frame(ctx);
	if (!packet_matches(ctx))
		return 0;
	seen->is_wanted = true;
	seen->is_xdp = UNDER_XDP;
	seen->in.ifindex = pkt_ifindex(ctx);
	seen->out.ifindex = 0;
	capture(ctx, &seen->in);
	return 0;
}

/* Marks a packet whose SRH has the O-flag. Its observation is the copy that RFC 9259 2.1.1 asks
 * for.
 */
__subprog int observe_o_flag(context_t *ctx, __u32 epoch)
{
	struct observation *seen = array_at(&observation, 0);
	const struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	struct outer outer;

	if (seen && seen->is_wanted && !seen->is_oam && ipv6 &&
	    outer_read(ctx, (struct ipv6hdr *)ipv6, epoch, TO_ANY_ROUTING, &outer) == OK &&
	    outer.srh && outer.srh->type == ROUTING_TYPE_SRH && outer.srh->flags & SRH_O_FLAG)
		seen->is_oam = true;
	return 0;
}

__subprog int observe_outcome(context_t *ctx, int outcome)
{
	struct observation *seen = array_at(&observation, 0);
	const struct packet_filter *filter = &observer.filter;

	if (!seen || !seen->is_wanted || (filter->drops_only && !seen->reason) ||
	    (filter->reason && filter->reason != seen->reason) ||
	    (outcome == PASS && !seen->step_count && !seen->left_because && !filter->shows_passed))
		return 0;
	/* The kernel's chatter on the instance's veth pair. */
	if (outcome == CONSUMED && !seen->step_count &&
	    pkt_ifindex(ctx) == settings_of(READ_ONCE(current_epoch))->dataplane_end)
		return 0;
	if (seen->is_oam && !is_dry_run())
		seen->is_oam = rate_allows(&settings_of(READ_ONCE(current_epoch))->oam_copies,
					   &observer.oam_full_at);
	if (filter->oam_only && !seen->is_oam)
		return 0;
	seen->outcome = outcome;
	capture(ctx, &seen->out);
	if (bpf_ringbuf_output(&observations, seen, sizeof(*seen), 0))
		__sync_fetch_and_add(&observer.lost, 1);
	return 0;
}
#else
#define observe_arrival(ctx)	      ((void)0)
#define observe_o_flag(ctx, epoch)    ((void)0)
#define observe_outcome(ctx, outcome) ((void)0)
#endif
