/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* An outcome travels up as an int: the code, and above it what an ICMP error needs. */
#pragma once

#include "core/base.h"

#define OUTCOME_CODE	   0xff
#define OUTCOME_INFO_SHIFT 8 /* 16 bits: a pointer or an MTU */
#define WITH_ICMP	   (1 << 24)
/* The fault is the carried packet's, and its source is to be told. */
#define ABOUT_INNER (1 << 25)
/* The packet's source is not behind the neighbour that it came from. */
#define TELL_BY_ROUTE (1 << 26)

/* An error that is for the sender of a steered packet, and so is not to be steered itself. */
#define RELAY (ROUTE_ERROR | 1 << 27)

/* Returns from the caller unless the step's outcome is OK. */
#define TRY(step)                             \
	do {                                  \
		int outcome_ = (step);        \
		if (unlikely(outcome_ != OK)) \
			return outcome_;      \
	} while (0)

static __always_inline int with_icmp(enum outcome code, __u16 info)
{
	return code | info << OUTCOME_INFO_SHIFT | WITH_ICMP;
}

/* `offset` is that of the offending byte in the frame. */
static __always_inline int parameter_problem(enum outcome code, __u32 offset)
{
	return with_icmp(code, offset - ETH_HLEN);
}

static __always_inline __u16 outcome_info(int outcome)
{
	return outcome >> OUTCOME_INFO_SHIFT;
}

/* XDP leaves a packet that is owed an ICMP error to tc, which then drops and counts it. */
static __always_inline bool is_drop(int outcome)
{
	return (outcome & OUTCOME_CODE) > BEFORE_DROPS && !(UNDER_XDP && outcome & WITH_ICMP);
}

static __always_inline bool is_done(int outcome)
{
	return outcome == SENT || (!UNDER_XDP && (outcome == AGAIN || outcome == CONSUMED ||
						  (outcome & OUTCOME_CODE) == ECHO));
}
