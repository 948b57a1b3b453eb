// SPDX-License-Identifier: Apache-2.0
// One instance's config, dataplane and state, and the three ways to get at them.
#pragma once

#include "agent/runtime/committer.h"
#include "agent/runtime/in_force.h"
#include "agent/runtime/reactor.h"
#include "agent/runtime/reader.h"

namespace srv6::runtime {

// srv6d keeps one; without it, srv6ctl makes its own. It is safe to call from several threads, and beside
// other processes.
class Agent {
public:
    explicit Agent(const Path& folder, DaemonParts daemon = {}) : in_force_(folder, daemon) {}

    Committer committer() { return Committer(in_force_); }
    Reader reader() { return Reader(in_force_); }
    Reactor reactor() { return Reactor(in_force_); }

private:
    InForce in_force_;
};

} // namespace srv6::runtime
