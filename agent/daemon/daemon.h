// SPDX-License-Identifier: Apache-2.0
// srv6d's options and its event loop.
#pragma once

#include <string>

#include "agent/api/instance.h"
#include "agent/api/restconf.h"
#include "agent/daemon/tls.h"

namespace srv6::daemon {

struct Options {
    api::Instance instance;
    std::string config_path;     // the file or folder to follow, if any
    std::string node;            // with one, that folder is a fleet
    unsigned audit_seconds = 10; // between two looks for drift; 0 for never
    std::string read_only_group;
    std::string listen; // [ADDRESS]:PORT for RESTCONF over TLS, or empty
    TlsFiles tls;
    std::string metrics_listen; // likewise, for monitoring over plain HTTP
    size_t max_series = api::default_max_series;
    size_t max_body = yang::max_document_size;
};

// Runs until SIGTERM or SIGINT. Forwarding goes on afterwards.
void run(const Options& options);

} // namespace srv6::daemon
