/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Kernel headers, what Debian 12's copies lack, and compiler helpers. */
#pragma once

#include <stdbool.h>
#include <linux/bpf.h>
#include <linux/errno.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <linux/seg6.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "abi.h"

#define AF_UNSPEC	       0
#define AF_INET		       2
#define AF_INET6	       10
#define PACKET_HOST	       0
#define PACKET_BROADCAST       1
#define PACKET_MULTICAST       2
#define RT_TABLE_MAIN	       254
#define LOOPBACK_IFINDEX       1
#define FIB_LOOKUP_TBID	       (1U << 3)
#define ADJ_ROOM_DECAP_L3_IPV4 (1ULL << 7)

#define MPLS_ETHERTYPE	    bpf_htons(ETH_P_MPLS_UC)
#define NSEC_PER_SEC	    1000000000ULL
#define VLAN_HLEN	    4
#define VLAN_ID_MASK	    0xfff
#define UDP_HLEN	    8
#define ICMP_HLEN	    8
#define ICMPV6_ECHO_REQUEST 128
#define IPV4_HLEN	    20
#define IPV6_HLEN	    40
/* Where a field of the first IPv6 header lies in the frame. */
#define IPV6_AT(field) (ETH_HLEN + offsetof(struct ipv6hdr, field))

#define likely(x)    __builtin_expect(!!(x), 1)
#define unlikely(x)  __builtin_expect(!!(x), 0)
#define READ_ONCE(x) (*(const volatile __typeof__(x) *)&(x))

/* Older clangs cannot unroll a trie's walk inside another loop. It is then slower, and still right.
 */
#if __clang_major__ < 18
#pragma clang diagnostic ignored "-Wpass-failed"
#endif

/* value & bits, in the one instruction that BPF has for it. Clang takes three. `bits` is constant.
 */
static __always_inline bool has_bits(__u64 value, const int bits)
{
#if __clang_major__ < 18 /* whose assembler lacks it */
	return value & bits;
#else
	asm goto("if %0 & %1 goto %l[is_set]" : : "r"(value), "i"(bits) : : is_set);
	return false;
is_set:
	return true;
#endif
}

/* A global function: verified once and alone, so callers' states do not multiply through it.
 * It cannot take packet pointers.
 * Weak, or clang leaves out arguments that it knows to be unused, and the verifier misses them.
 */
#define __subprog __attribute__((noinline, weak))

/* Packet fields are rarely aligned. The verifier allows that where the CPU does, and without
 * these types clang would copy byte by byte.
 */
typedef __u64 __attribute__((may_alias)) word64;
typedef __u32 __attribute__((may_alias)) word32;
typedef __u16 __attribute__((may_alias)) word16;

static __always_inline union address address_load(const void *from)
{
	const word64 *halves = from;

	return (union address){.halves = {halves[0], halves[1]}};
}

static __always_inline void address_store(void *to, union address address)
{
	((word64 *)to)[0] = address.halves[0];
	((word64 *)to)[1] = address.halves[1];
}

static __always_inline bool address_equal(union address a, union address b)
{
	return a.halves[0] == b.halves[0] && a.halves[1] == b.halves[1];
}

static __always_inline void mac_copy(void *to, const void *from)
{
	for (int i = 0; i < ETH_ALEN / 2; i++)
		((word16 *)to)[i] = ((const word16 *)from)[i];
}

/* Returns the 32 bits of an address that end before bit `end`, counted from the left. */
static __always_inline __u32 address_bits(const union address *address, __u32 end)
{
	__u64 high = bpf_be64_to_cpu(address->halves[0]);

	if (likely(end <= 64))
		return high >> (64 - end);
	return high << (end - 65) << 1 | bpf_be64_to_cpu(address->halves[1]) >> (128 - end);
}

/* The reverse of address_bits(): ORs `value` into an address, so that it ends before bit `end`. */
static __always_inline void address_put_bits(union address *address, __u32 end, __u64 value)
{
	if (end <= 64) {
		address->halves[0] |= bpf_cpu_to_be64(value << (64 - end));
		return;
	}
	address->halves[0] |= bpf_cpu_to_be64(value >> (end - 65) >> 1);
	address->halves[1] |= bpf_cpu_to_be64(value << (128 - end));
}

static __always_inline void store_sized(void *to, __u64 value, __u32 size)
{
	if (size == 1)
		*(__u8 *)to = value;
	else if (size == 2)
		*(word16 *)to = value;
	else if (size == 4)
		*(word32 *)to = value;
	else
		*(word64 *)to = value;
}

static __always_inline __u64 hash_addresses(const union address *a, const union address *b,
					    __u64 rest)
{
	/* Byte-swapped, so that the bits that vary most are the low ones, which a product spreads.
	 */
	__u64 hash = bpf_be64_to_cpu(a->halves[0] ^ b->halves[1]) * GOLDEN_RATIO_64 +
		     bpf_be64_to_cpu(a->halves[1]) * 0xc2b2ae3d27d4eb4fULL +
		     bpf_be64_to_cpu(b->halves[0]) * 0x165667b19e3779f9ULL + rest;

	return (hash ^ hash >> 32) * GOLDEN_RATIO_64;
}

/* Whether low <= *value <= high, in a way that tells the verifier so. With a plain comparison clang
 * would test a copy, from which older verifiers learn nothing about the value.
 */
static __always_inline bool is_within(__u64 *value, __u64 low, __u64 high)
{
	__u64 above = *value - low;

	barrier_var(above);
	if (above > high - low)
		return false;
	barrier_var(above);
	*value = above + low;
	return true;
}
