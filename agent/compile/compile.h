// SPDX-License-Identifier: Apache-2.0
// Turns an intent and its plan into the dataplane's tables.
#pragma once

#include "agent/compile/plan.h"
#include "agent/routing/needs.h"
#include "loader/slots.h"

namespace srv6::compile {

// Touches nothing but `slots`, in which it claims counters and caches.
loader::Tables compile(const intent::Intent& intent, const Plan& plan, const host::Host& host,
                       loader::StateSlots& slots);
// What those tables look up in the copy of the kernel's routing.
routing::Needs copy_needs(const intent::Intent& intent, const loader::Tables& tables);

} // namespace srv6::compile
