// SPDX-License-Identifier: Apache-2.0
// The ways to see what a node does. `input` and the results are those of the model's RPCs.
#pragma once

#include "agent/observe/narrator.h"
#include "agent/runtime/agent.h"

namespace srv6::observe {

Json explain(const state::Sources& sources, yang::Node input);
runtime::EventSource trace(runtime::Agent& agent, yang::Node input);
// `drift` is nullopt if the config is not the one in force.
Json diagnose(const state::Sources& sources, const std::optional<std::vector<std::string>>& drift);

// In Prometheus's text format. SIDs, services and segment lists get their own series up to `most_series` of
// each.
std::string metrics(const state::Sources& sources, size_t most_series);

// The link of a leaf that names an interface. Throws a usage error unless packets are taken in there.
// With no leaf, it is the first link that takes packets in and that no service uses.
const host::Link& ingress_link(const state::Sources& sources, yang::Node name);

} // namespace srv6::observe
