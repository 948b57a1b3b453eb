// SPDX-License-Identifier: Apache-2.0
// Turns what changed between one plan and the next into the models' notifications.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "agent/compile/plan.h"

namespace srv6::state {

class Notifier {
public:
    // Each is a JSON object with one member.
    std::vector<std::string> changes(const intent::Intent& intent, const compile::Plan& plan);

private:
    std::map<std::string, std::string> standing_; // the last notification about each subject
};

} // namespace srv6::state
