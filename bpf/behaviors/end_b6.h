/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* End.B6.Encaps and End.B6.Encaps.Red: RFC 8986 4.13 and 4.14. They differ only in their prebuilt
 * headers. An End.X whose paths have segments runs this too, so a path may also have none.
 */
#pragma once

#include "behaviors/end.h"
#include "core/encap.h"

BEHAVIOR(end_b6, walk_for(sid))
{
	struct encap_fields fields;
	const struct next_hop *via;
	const struct path *path;
	struct route_query query;
	__u32 psp_len, hash;
	struct step step;

	TRY(end_step(ctx, outer, sid, &step)); /* S02 to S11 */
	hash = outer_flow_hash(outer, &step.dst);
	path = path_pick(sid->paths, hash, outer->epoch);
	if (!path)
		return DROP_NO_PATH;
	/* The values for S18, and the lookup of S19. They come before any write, so that a packet
	 * that cannot be sent is still as it arrived.
	 */
	fields = configured_fields(&path->encap, ip_class(outer->ipv6, AF_INET6),
				   outer->ipv6->hop_limit - 1, hash, outer->epoch);
	query = path->encap.len
			? route_to_first_segment(&path->encap, fields.flowinfo, outer->epoch)
			: end_route(ctx, outer, &step, TABLE_BY_RULES);
	TRY(end_check_psp(ctx, outer, sid, &step, &psp_len));
	TRY(PATH_FIND(ctx, path, query, outer->size.longest + path->encap.len - psp_len,
		      outer->epoch, &via));
	TRY(next_hop_admits(via, outer->size.longest, (int)(path->encap.len - psp_len)));
	TRY(pkt_reserve(ctx, path->encap.len));

	/* Under XDP, pkt_reserve() has invalidated all pointers into the packet. */
	outer->ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	if (!outer->ipv6)
		return DROP_REWRITE_FAILED;
	outer->srh = pkt_at(ctx, outer->offset, sizeof(*outer->srh));
	TRY(end_write(ctx, outer, &step, psp_len)); /* S12 to S14 */
	pkt_trim(ctx, outer->end);
	if (path->encap.len) { /* S15 to S19 */
		int outcome = encap_rewritten(ctx, &path->encap, via, &fields, AF_INET6);

		return path->counter ? count_if_done(outcome, path->counter, outer->size) : outcome;
	}
	READ_HEADER(ctx, outer->ipv6, ETH_HLEN);
	return pkt_send(ctx, eth_of(outer->ipv6), via, AF_INET6);
}
