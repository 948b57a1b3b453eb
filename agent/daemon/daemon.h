// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <string>

#include "agent/api/instance.h"
#include "agent/api/restconf.h"
#include "agent/daemon/tls.h"

namespace srv6::daemon {

struct Options {
    api::Instance instance;
    std::string config_path;
    std::string node;
    unsigned audit_seconds = 10;
    std::string read_only_group;
    std::string listen;
    TlsFiles tls;
    std::string metrics_listen;
    size_t max_series = api::default_max_series;
    size_t max_body = yang::max_document_size;
};

// Runs until SIGTERM or SIGINT. Forwarding goes on afterwards.
void run(const Options& options);

} // namespace srv6::daemon
