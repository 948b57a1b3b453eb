// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/validate.h"

#include "agent/compile/plan.h"
#include "agent/intent/read.h"

namespace srv6::offline {

std::vector<std::string> validate(yang::Document& document) {
    const auto intent = intent::read_intent(document);
    return compile::config_warnings(intent, compile::allocate(intent, {}));
}

} // namespace srv6::offline
