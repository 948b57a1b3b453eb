/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* What the programs and the agent share. Included by C and C++; nothing here is mirrored by hand.
 * No struct has implicit padding, since the loader compares entries as bytes.
 */
#pragma once

#include "abi/basics.h"
#include "abi/behaviors.h"
#include "abi/constants.h"
#include "abi/followed.h"
#include "abi/held.h"
#include "abi/labels.h"
#include "abi/layer2.h"
#include "abi/observation.h"
#include "abi/outages.h"
#include "abi/outcomes.h"
#include "abi/paths.h"
#include "abi/ports.h"
#include "abi/routes.h"
#include "abi/services.h"
#include "abi/settings.h"
#include "abi/sids.h"
#include "abi/steering.h"
#include "abi/trie.h"
