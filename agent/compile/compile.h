#pragma once

#include "agent/compile/plan.h"
#include "loader/slots.h"

namespace srv6::compile {

// Touches nothing but `slots`, in which it claims counters and caches.
loader::Tables compile(const intent::Intent& intent, const Plan& plan, const host::Host& host,
                       loader::StateSlots& slots);

} // namespace srv6::compile
