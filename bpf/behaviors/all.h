/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The functions that the rows of abi/behaviors.h name. */
#pragma once

#include "behaviors/end.h"
#include "behaviors/end_b6.h"
#include "behaviors/end_dt_dx.h"
#include "behaviors/end_l2.h"
#include "behaviors/hub.h"
#include "behaviors/insertion.h"
#include "mobile/map_limit.h"
#include "mobile/to_gtp.h"
#include "mpls/switch.h"
#include "services/input.h"
