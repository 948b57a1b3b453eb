#pragma once

#include <string>

#include "agent/instance.h"

namespace srv6::daemon {

struct Options {
    Instance instance;
    std::string config_path;
};

// Runs until SIGTERM or SIGINT. Forwarding goes on afterwards.
void run(const Options& options);

} // namespace srv6::daemon
