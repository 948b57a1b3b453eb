// SPDX-License-Identifier: Apache-2.0
// Configs on hosts that are made up.
#pragma once

#include "agent/compile/compile.h"
#include "tests/unit/documents.h"

namespace srv6::test {

// The links are up, and numbered from 1.
inline host::Host host_with(std::vector<host::Link> links) {
    host::Host host;
    for (auto& link : links) {
        link.ifindex = host.links.size() + 1;
        link.is_ethernet = link.is_up = link.forwards_ipv4 = link.forwards_ipv6 = true;
        host.links[link.name] = link;
    }
    return host;
}

// Its parts point into each other, so it stays where it is made.
struct Planned {
    explicit Planned(const std::string& config, host::Host on = {})
        : source(document(config)), intent(intent::read_intent(source)), host(std::move(on)),
          plan(compile::make_plan(intent, compile::allocate(intent, {}), host)) {}
    Planned(const Planned&) = delete;
    Planned& operator=(const Planned&) = delete;

    loader::Tables tables(loader::StateSlots& slots) const {
        return compile::compile(intent, plan, host, slots);
    }
    loader::Tables tables() const {
        loader::StateSlots slots;
        return tables(slots);
    }

    yang::Document source;
    intent::Intent intent;
    host::Host host;
    compile::Plan plan;
};

} // namespace srv6::test
