#pragma once

#include <string>
#include <string_view>

#include "loader/abi.h"

namespace srv6::intent {

// One row for each endpoint identity that the dataplane implements.
struct Behavior {
    // What its container in the static tree holds.
    enum class Parameters { none, tables, paths, binding, l2_port, l2_table, service, mobile };

    std::string identity;
    abi::behavior code;
    Parameters parameters = Parameters::none;
    std::string container;
    unsigned flags = 0; // abi::sid_flag
    bool reduced = false;
    // Of a service: its identity in the service programming model, and its abi::service_flag.
    std::string behaviour;
    unsigned service_flags = 0;

    // Whether it goes on to a next segment, and so can have the CSID flavors.
    bool advances() const;
};

enum class Payload { ip, ethernet };

struct Headend {
    std::string_view identity;
    Payload payload = Payload::ip;
    bool reduced = false;
    bool is_from_gtp = false;
};

// Null if it is not implemented.
const Behavior* find_behavior(std::string_view identity);
const Behavior* find_service_behavior(std::string_view behaviour);
// Of a NEXT-CSID locator itself: uN.
const Behavior& locator_behavior();
const Headend* find_headend(std::string_view identity);

} // namespace srv6::intent
