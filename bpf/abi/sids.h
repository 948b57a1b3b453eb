/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Locators, and the SIDs in them. */
#pragma once

#include "basics.h"

#define MAX_LOCATORS 64

enum sid_flag {
	SID_PSP = 1 << 0,
	SID_USP = 1 << 1,
	SID_USD = 1 << 2,
	SID_NEXT_CSID = 1 << 3,
	SID_REPLACE_CSID = 1 << 4,
	SID_TAKES_ARGUMENT = 1 << 5,
	SID_TAKES_IPV4 = 1 << 6,
	SID_TAKES_IPV6 = 1 << 7,
};

struct sid {
	__u64 id; /* sid_id() */
	__u32 counter;
	__u8 behavior; /* enum behavior */
	__u8 flags;    /* enum sid_flag */
	/* In bits. With a CSID flavor, the locator block. Else, where its own argument starts. */
	__u8 block_len;
	__u8 csid_len; /* in bits */
	/* The behavior says which of these it has. */
	union {
		struct range paths;
		struct {
			__u32 service;
			/* Of End, End.DT* and a proxy: the express way can serve it. */
			__u16 is_simple;
			__u16 has_gateway; /* of a proxy, which then needs the copy for that */
		};
		__u32 circuit;
		__u32 vlan_table; /* its id, for which the loader puts the root of its trie */
	};
	/* The routing tables for what it sends on. */
	__u32 table4;
	__u32 table6;
};

enum locator_kind {
	LOCATOR_CLASSIC,
	LOCATOR_IS_SID,	     /* uN: what matches no function is for `itself` */
	LOCATOR_LOCAL_RANGE, /* of a CSID block: what matches no function is not ours */
};

struct locator {
	struct masked_address covers;
	union address argument_mask; /* the bits behind the function */
	__u32 function_mask;	     /* as many low bits as a function has */
	__u32 function_end;	     /* locator length + function length */
	__u32 first_slot;	     /* the home of its function 0 in the table of SIDs */
	__u32 kind;		     /* enum locator_kind */
	struct sid itself;	     /* the SID of a LOCATOR_IS_SID */
	__u64 first_id;		     /* sid_id() of its function 0 */
	__u64 unused[3];
};

static inline __u64 sid_id(__u32 locator, __u32 function)
{
	return (__u64)(locator + 1) << 32 | function;
}
