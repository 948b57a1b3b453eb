/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Whose an address in a configured locator is, while the kernel has SIDs of its own. */
#pragma once

#include "core/route.h"

static __always_inline bool follows_kernel(__u32 epoch)
{
	return HAS(FOLLOWING) && settings_of(epoch)->follows_kernel;
}

/* The copy has a hole for each locator, in which only the kernel's longer SIDs show. */
static __always_inline bool copy_has_sid(__u32 table, const union address *address)
{
	return table_cell(table, address, 0) != CELL_ASKS(ASK_ADDRESS);
}

/* Whether the kernel has a SID for the frame's destination, which the config does not.
 *
 * The FIB does not say how long its match is, and so cannot tell a SID inside a uN from the uN
 * itself. For that, a copy whose lease has lapsed is still the better guide.
 */
__subprog int has_kernels_sid(context_t *ctx, enum locator_kind kind, __u32 epoch)
{
	__u32 table = copy_table(RT_TABLE_MAIN, AF_INET6, DIRECTORY_PROBES);
	const struct ipv6hdr *ipv6 = pkt_at(ctx, ETH_HLEN, IPV6_HLEN);
	struct bpf_fib_lookup *fib = array_at(&fib_question, 0);
	union address dst;

	if (!ipv6 || !fib)
		return false;
	dst = ip_dst(ipv6, AF_INET6);
	if (table && READ_ONCE(copy_head()->stamp) == settings_of(epoch)->copy_stamp &&
	    (kind == LOCATOR_IS_SID || copy_is_live(epoch)))
		return copy_has_sid(table, &dst);

	__builtin_memset((word64 *)fib, 0, sizeof(*fib));
	fib->family = AF_INET6;
	fib->ifindex = pkt_ifindex(ctx);
	address_store(fib->ipv6_src, ip_src(ipv6, AF_INET6));
	address_store(fib->ipv6_dst, dst);
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), 0) == BPF_FIB_LKUP_RET_UNSUPP_LWT;
}

/* Whether a next segment is for the config's behaviors. The copy must be live. */
__subprog int is_configured_sid(const union address *address, __u32 epoch)
{
	const struct settings *node = settings_of(epoch);
	__u64 index = locator_of(address, epoch);

	if (!address || index >= MAX_LOCATORS)
		return false;
	if (sid_find(&node->locators[index], address, epoch))
		return true;
	return node->locators[index].kind == LOCATOR_IS_SID &&
	       !is_own_address(address, AF_INET6, RT_TABLE_MAIN, epoch) &&
	       !copy_has_sid(copy_table(RT_TABLE_MAIN, AF_INET6, DIRECTORY_PROBES), address);
}
