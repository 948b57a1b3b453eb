/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Whether something that a path or a service depends on has failed since the tables were made. */
#pragma once

#include "core/maps.h"

static __always_inline bool is_anything_out(void)
{
	return unlikely(READ_ONCE(outages.count));
}

static __always_inline bool is_out(__u32 name)
{
	const __u32 *window;

	if (!is_anything_out() || !name)
		return false;
	window = &outages.names[outage_slot(name)];
	for (int i = 0; i < OUTAGE_WINDOW; i++)
		if (READ_ONCE(window[i]) == name)
			return true;
	return false;
}
