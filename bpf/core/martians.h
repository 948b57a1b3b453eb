/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The addresses that no router forwards: RFC 1812 5.3.7, RFC 3927 7 and RFC 4291 2.5. As in Linux,
 * class E and all of 0.0.0.0/8 but its first address are unicast.
 */
#pragma once

#include "core/ip.h"

static __always_inline bool ip_is_link_local(union address address, int family)
{
	__u16 top = bpf_ntohs(*(const word16 *)&address);

	return family == AF_INET ? top == 0xa9fe : (top & 0xffc0) == 0xfe80;
}

/* Multicast, or the limited broadcast. */
static __always_inline bool ip_is_group(union address address, int family)
{
	if (family == AF_INET)
		return address.bytes[0] >> 4 == 0xe || address.words[0] == ~0U;
	return address.bytes[0] == 0xff;
}

/* Unspecified, or loopback. */
static __always_inline bool ip_is_void(union address address, int family)
{
	if (family == AF_INET)
		return !address.words[0] || address.bytes[0] == 127;
	return !address.halves[0] && bpf_be64_to_cpu(address.halves[1]) <= 1;
}

/* False for the destinations that stay the kernel's business, whatever a rule says. */
static __always_inline bool ip_leaves_link(union address address, int family)
{
	return !ip_is_group(address, family) && !ip_is_link_local(address, family);
}

static __always_inline bool ip_is_routable(union address address, int family)
{
	return ip_leaves_link(address, family) && !ip_is_void(address, family);
}

/* A quicker test, which a few routable addresses fail too. */
static __always_inline bool ip_is_ordinary(union address address, int family)
{
	__u8 first = address.bytes[0];

	if (family == AF_INET6)
		return is_ordinary_first_byte(first);
	return (__u8)(first - 1) < 223 && first != 127 && !ip_is_link_local(address, AF_INET);
}

static __always_inline bool ip_has_ordinary_addresses(const void *header, int family)
{
	return ip_is_ordinary(ip_src(header, family), family) &&
	       ip_is_ordinary(ip_dst(header, family), family);
}

/* With proxy_ndp, Linux answers it for addresses that it would otherwise forward to. */
static __always_inline bool may_be_neighbour_discovery(const struct ipv6hdr *ipv6)
{
	return ipv6->nexthdr == IPPROTO_ICMPV6 && ipv6->hop_limit == 255;
}

/* What chooses a packet's next hop. One that the config gives may be sent multicast too. */
enum chooser {
	BY_CONFIG,
	BY_TABLE,
};

static __always_inline bool is_martian(const void *header, int family, enum chooser chooser)
{
	union address dst = ip_dst(header, family);

	if (!ip_is_routable(ip_src(header, family), family) || ip_is_void(dst, family))
		return true;
	return chooser == BY_TABLE &&
	       (family == AF_INET ? ip_is_group(dst, family) : !ip_leaves_link(dst, family));
}

__subprog int martians_check(context_t *ctx, __u32 offset, int family, __u32 chooser)
{
	const struct ipv6hdr *ipv6;
	const struct iphdr *ipv4;

	if (family == AF_INET) {
		READ_HEADER(ctx, ipv4, offset);
		return is_martian(ipv4, AF_INET, chooser) ? DROP_MARTIAN : OK;
	}
	READ_HEADER(ctx, ipv6, offset);
	return is_martian(ipv6, AF_INET6, chooser) ? DROP_MARTIAN : OK;
}

/* Drops a packet with a martian address. `header` points at its IP header, which is at `offset`. */
static __always_inline int addresses_check(context_t *ctx, const void *header, __u32 offset,
					   int family, enum chooser chooser)
{
	/* Only XDP tries the quick test inline. Under tc one more call costs little, and leaves the
	 * verifier less to follow.
	 */
	if (UNDER_XDP && likely(ip_has_ordinary_addresses(header, family)))
		return OK;
	return martians_check(ctx, offset, family, chooser);
}
