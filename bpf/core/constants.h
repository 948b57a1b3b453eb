/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What is fixed when the programs load. */
#pragma once

#include "core/base.h"

/* A field of struct constants. The loader writes it into the instruction. Read-only data would cost
 * a load at each use, and packets have some twenty.
 */
#define CONSTANT(field)                                                                 \
	({                                                                              \
		__u64 value_;                                                           \
		asm volatile("%0 = %1"                                                  \
			     : "=r"(value_)                                             \
			     : "i"(CONSTANT_MARK + offsetof(struct constants, field))); \
		value_;                                                                 \
	})

/* value & CONSTANT(field), in one instruction. */
#define MASKED(value, field)                                                   \
	({                                                                     \
		__u64 masked_ = (value);                                       \
		asm("%0 &= %1"                                                 \
		    : "+r"(masked_)                                            \
		    : "i"(CONSTANT_MARK + offsetof(struct constants, field))); \
		masked_;                                                       \
	})

#define HAS(feature)	   has_bits(CONSTANT(features.others), 1 << FEATURE_##feature)
#define HAS_BEHAVIOR(name) has_bits(CONSTANT(features.behaviors), 1 << BEHAVIOR_##name)
