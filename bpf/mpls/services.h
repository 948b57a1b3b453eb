/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Services on labels: draft-ietf-spring-sr-service-programming-12 6.1.1 and 6.2.1. Once the stack
 * is read, the proxies are those of SRv6.
 */
#pragma once

#include "behaviors/end_as_ad.h"
#include "mpls/push.h"

/* The active label, and the TTL that the packet came with. One word, to pass to subprogs. */
union label_cursor {
	struct {
		__u16 offset;
		__u16 ttl;
	};
	__u32 packed;
};

static __always_inline struct outer labelled_outer(context_t *ctx, __u32 payload, __u32 epoch)
{
	__u32 len = pkt_len(ctx) - ETH_HLEN;

	return (struct outer){.is_labelled = true,
			      .offset = payload,
			      .end = ETH_HLEN + len,
			      .epoch = epoch,
			      .size = {len, 1, len}};
}

/* RFC 3032 2.3.2 and 3.4: turns an error about a labelled packet into one for the source of the IP
 * packet under the stack. An MTU is lowered by the stack's length.
 */
__subprog int tell_payload(context_t *ctx, int outcome)
{
	int end = stack_end(ctx, ETH_HLEN);
	const struct iphdr *header = pkt_at(ctx, (__u32)end, IPV4_HLEN);
	__u32 stack_len = end - ETH_HLEN;

	if (end < 0 || !header || (header->version != 4 && header->version != 6))
		return outcome & OUTCOME_CODE;
	if (outcome_info(outcome) > stack_len)
		outcome -= (int)(stack_len << OUTCOME_INFO_SHIFT);
	return about_inner(outcome, header, header->version == 4 ? AF_INET : AF_INET6);
}

static __always_inline int about_payload(context_t *ctx, int outcome)
{
	return unlikely(outcome & WITH_ICMP) ? tell_payload(ctx, outcome) ?: DROP_INTERNAL
					     : outcome;
}

/* Returns the offset of the payload under the stack, or a negated outcome. */
static __always_inline int payload_under(context_t *ctx, union label_cursor at, __u32 entry)
{
	return entry & LABEL_BOTTOM ? at.offset + LABEL_LEN : stack_end(ctx, at.offset + LABEL_LEN);
}

/* The service gets the stack from its own label down. */
__subprog int label_aware(context_t *ctx, const struct service *service, __u32 cursor, __u32 entry,
			  __u32 epoch)
{
	union label_cursor at = {.packed = cursor};
	__u32 len = pkt_len(ctx) - ETH_HLEN;
	int added = ETH_HLEN - at.offset;
	const struct next_hop *via;

	if (HAS(FLOWS) && service && service->instance_count) {
		int payload = payload_under(ctx, at, entry);
		enum inner_type type = labelled_type(ctx, payload);

		if (payload < 0)
			return -payload;
		TRY(flow_read(ctx, payload, type == INNER_TYPES ? INNER_ETHERNET : type));
		TRY(instance_pick(&service, epoch));
	}
	if (!service || !service->via[0].ifindex)
		return DROP_SERVICE_DOWN;
	TRY(next_hop_find(ctx, &service->via[0], len + added, epoch, &via));
	TRY(about_payload(ctx, labelled_admits(via, len, added)));
	TRY(pkt_resize_labels(ctx, added));
	TRY(top_set_ttl(ctx, at.ttl - 1));
	return service_count(pkt_send_labelled(ctx, via), service, (struct wire_size){len, 1, len});
}

__subprog int label_proxy(context_t *ctx, const struct service *service, __u32 cursor, __u32 entry,
			  __u32 epoch)
{
	union label_cursor at = {.packed = cursor};
	int payload = payload_under(ctx, at, entry);
	struct outer outer = labelled_outer(ctx, payload, epoch);
	struct chain_update update;
	enum inner_type type;

	if (unlikely(!service || payload < 0))
		return service ? -payload : DROP_INTERNAL;
	type = service->flags & SERVICE_TAKES_FRAMES ? INNER_ETHERNET : labelled_type(ctx, payload);
	if (unlikely(type == INNER_TYPES) && !pkt_at(ctx, payload, 1))
		return DEFER;
	if (unlikely(type == INNER_TYPES || !(service->flags & 1 << type)))
		return entry & LABEL_BOTTOM ? DROP_UPPER_LAYER : BYPASS;
	/* 6.2.1, S01 to S03 */
	if (unlikely(entry & LABEL_BOTTOM) && !(service->flags & SERVICE_STATIC))
		return DROP_UPPER_LAYER;
	update = (struct chain_update){
		.len = payload - at.offset - LABEL_LEN,
		.next_header_at = LABEL_STACK,
		.labels_at = at.offset + LABEL_LEN,
		.ttl = at.ttl - 1,
	};
	return proxy_serve(ctx, &outer, service, type, &update);
}

static __always_inline int label_service(context_t *ctx, const struct label *label,
					 union label_cursor at, __u32 entry, __u32 epoch)
{
	const struct service *service = table_at(&services, label->service, epoch);
	int outcome;

	if (!HAS(SERVICES) || !service)
		return DROP_INTERNAL;
	outcome = label->action == LABEL_PROXY ? label_proxy(ctx, service, at.packed, entry, epoch)
					       : label_aware(ctx, service, at.packed, entry, epoch);
	if (unlikely(is_drop(outcome)))
		count_frame(ctx, service->in_drop_counter);
	return outcome;
}
