// SPDX-License-Identifier: Apache-2.0
// ping and traceroute along a segment list: RFC 9259 A.1 and A.2. The caller's own process sends the probes.
#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "agent/api/instance.h"
#include "common/json.h"

namespace srv6::api {

// The addresses are as the user wrote them. All but the segments may be empty.
struct ProbeRequest {
    std::vector<std::string> segments;
    std::string destination; // a host behind the last segment
    std::string source;      // of the packets to that host
    std::string outer_source;
    std::string csid_block;      // a prefix, within which a segment is a NEXT-CSID container
    double patience_seconds = 1; // for each answer
    bool has_o_flag = false;
};

// Gets a flat object for each probe. Its first member is "sequence", "hop" or "first-segment", and its second
// is "result". An answer adds "from" and "ms", and an error "segment", "icmp-type" and "icmp-code".
using ProbeReporter = std::function<void(const Json& record)>;

// Returns how many were answered.
size_t ping(const Instance& instance, const ProbeRequest& request, size_t count,
            std::chrono::duration<double> interval, const ProbeReporter& reporter);
// Throws an Error that says where the list breaks, if it does.
void traceroute(const Instance& instance, const ProbeRequest& request, const ProbeReporter& reporter);

} // namespace srv6::api
