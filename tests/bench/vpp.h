// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "tests/bench/router.h"

namespace srv6::bench {

// A VPP that the user has built, set up as the Router, on the CPU that the rig measures on. Its
// interfaces are those of its packet generator, so it touches no device. It needs a Rig's /run.
class Vpp {
public:
    // `build` has bin/vpp and bin/vppctl.
    Vpp(const Path& build, const Router& router);

    // The nanoseconds that its graph takes for a packet. Throws unless all leave by `egress`.
    double time(const Case& test, Port egress) const;

private:
    std::string ask(const std::string& command) const;
    void configure(const std::vector<std::string>& commands) const;
    double time_one_round(Port egress) const;

    Path build_;
    Process process_;
    double clocks_per_ns_ = 0;
};

} // namespace srv6::bench
