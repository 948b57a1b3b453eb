/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* IPv4 fragmentation: RFC 791 3.2. Each fragment keeps any outer headers, and comes in anew. */
#pragma once

#include "tc/offload.h"
#include "tc/rebuild.h"

#define MAX_FRAGMENTS	    64
#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_OPTION_COPIED  0x80
#define IPV4_OPTION_NOP	    1

/* The draft holds the packet, from its first IP header on. */
struct split {
	__u32 ipv4_at;
	__u32 data_at;
	__u32 data_len;
	__u32 piece_len;
	__u16 fragment_field;
	bool is_labelled;
};

/* Only the first fragment has the options that are not marked to be copied. */
__subprog int options_keep_copied(__u32 offset, __u32 end)
{
	struct draft *draft = array_at(&drafts, 0);
	__u32 option_end = offset;
	bool keep = true;

	for (__u32 i = 0; draft && i < 40 && offset + i < end; i++) {
		__u8 *at = draft_at(draft, offset + i);

		if (offset + i >= option_end) {
			keep = at[0] & IPV4_OPTION_COPIED;
			option_end = offset + i + (at[0] <= IPV4_OPTION_NOP ? 1 : at[1]);
		}
		if (!keep)
			at[0] = IPV4_OPTION_NOP;
	}
	return OK;
}

__subprog int send_fragment(context_t *skb, const struct split *split, __u32 done)
{
	struct draft *draft = array_at(&drafts, 0);
	struct iphdr *ipv4;
	bool is_last;
	__u32 len;

	if (!draft || !split)
		return DROP_INTERNAL;
	is_last = split->data_len - done <= split->piece_len;
	len = is_last ? split->data_len - done : split->piece_len;
	if (split->ipv4_at && !split->is_labelled)
		((struct ipv6hdr *)draft->bytes)->payload_len =
			bpf_htons(split->data_at + len - IPV6_HLEN);
	if (done)
		options_keep_copied(split->ipv4_at + IPV4_HLEN, split->data_at);
	ipv4 = draft_at(draft, split->ipv4_at);
	ipv4->tot_len = bpf_htons(split->data_at - split->ipv4_at + len);
	ipv4->frag_off =
		bpf_htons((split->fragment_field + done / 8) | (is_last ? 0 : IPV4_MORE_FRAGMENTS));
	ipv4->check = 0;
	ipv4->check = draft_checksum(split->ipv4_at, split->data_at - split->ipv4_at, 0);

	TRY(skb_clear(skb, split->data_at + len, split->ipv4_at ? AF_INET6 : AF_INET));
	TRY(draft_store(skb, 0, ETH_HLEN, split->data_at));
	TRY(draft_store(skb, split->data_at + done, ETH_HLEN + split->data_at, len));
	if (split->is_labelled)
		TRY(skb_set_protocol(skb, MPLS_ETHERTYPE));
	return !is_dry_run() && bpf_clone_redirect(skb, skb->ifindex, BPF_F_INGRESS)
		       ? DROP_REWRITE_FAILED
		       : OK;
}

/* The IPv4 packet at `offset` is longer than `mtu`. */
__subprog int fragment(context_t *skb, __u32 offset, __u32 mtu)
{
	struct split split = {.ipv4_at = offset - ETH_HLEN, .is_labelled = skb_is_labelled(skb)};
	struct draft *draft = array_at(&drafts, 0);
	const struct iphdr *ipv4;
	__u32 header_len;

	if (!draft)
		return DROP_INTERNAL;
	TRY(draft_load(skb, ETH_HLEN, 0, skb->len - ETH_HLEN));
	ipv4 = draft_at(draft, split.ipv4_at);
	header_len = ipv4->ihl * 4;
	split.data_at = split.ipv4_at + header_len;
	split.data_len = bpf_ntohs(ipv4->tot_len) - header_len;
	split.piece_len = (mtu - header_len) & ~7U;
	split.fragment_field = bpf_ntohs(ipv4->frag_off);
	/* Under labels or GTP-U, nothing has checked it yet. */
	if (header_len < IPV4_HLEN || bpf_ntohs(ipv4->tot_len) < header_len ||
	    offset + bpf_ntohs(ipv4->tot_len) > skb->len ||
	    draft_checksum(split.ipv4_at, header_len, 0))
		return DROP_BAD_IP_HEADER;
	if (mtu < header_len + 8 || split.data_len + header_len <= mtu ||
	    split.data_len > MAX_FRAGMENTS * split.piece_len)
		return DROP_TOO_BIG;

	if ((ipv4->protocol == IPPROTO_TCP || ipv4->protocol == IPPROTO_UDP) &&
	    !(ipv4->frag_off & IPV4_FRAGMENT_MASK)) {
		__u32 field = split.data_at +
			      (ipv4->protocol == IPPROTO_TCP ? TCP_CHECKSUM_AT : UDP_CHECKSUM_AT);

		/* The field holds the sum of the pseudo-header. */
		if (checksum_is_offloaded(skb, ETH_HLEN + field))
			*(word16 *)draft_at(draft, field) =
				draft_checksum(split.data_at, split.data_len, 0) ?: 0xffff;
	}
	for (__u32 i = 0; i < MAX_FRAGMENTS && i * split.piece_len < split.data_len; i++)
		TRY(send_fragment(skb, &split, i * split.piece_len));
	return CONSUMED;
}
