// SPDX-License-Identifier: Apache-2.0
// The behaviors by their names in the models. bpf/abi/behaviors.h has the table of the endpoints.
#pragma once

#include <string>
#include <string_view>

#include "common/abi.h"

namespace srv6::intent {

// One endpoint identity that the dataplane implements.
struct Behavior {
    // What its container in the static tree holds.
    enum class Parameters { none, tables, paths, binding, l2_port, l2_table, service, mobile };

    std::string identity;  // of ietf-srv6-types
    std::string container; // that has its parameters
    Parameters parameters = Parameters::none;
    unsigned flags = 0;   // abi::sid_flag
    bool reduced = false; // the SRH that it pushes leaves out the first segment
    // Of a service: its identity in the service programming model, and its abi::service_flag.
    std::string behaviour;
    unsigned service_flags = 0;
    abi::behavior code{}; // its row in the table of the endpoints

    bool has(abi::behavior_trait trait) const { return abi::behavior_has(code, trait); }
    bool advances() const { return has(abi::TRAIT_ADVANCES); }
};

enum class Payload { ip, ethernet };

struct Headend {
    std::string_view identity;
    Payload payload = Payload::ip;
    bool reduced = false;     // the SRH leaves out the first segment
    bool is_from_gtp = false; // it takes the payload out of GTP-U
    bool inserts = false;     // it adds an SRH, and no outer header
};

// Null if it is not implemented.
const Behavior* find_behavior(std::string_view identity);
const Behavior* find_service_behavior(std::string_view behaviour);
const Headend* find_headend(std::string_view identity);
// An endpoint's identity, with its module.
std::string qualified_identity(const std::string& identity);
// The behavior of a NEXT-CSID locator itself: uN.
const Behavior& locator_behavior();

} // namespace srv6::intent
