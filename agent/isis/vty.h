// SPDX-License-Identifier: Apache-2.0
// Runs commands in FRR's daemons, over their vty sockets.
#pragma once

#include <string>

#include "common/file.h"

namespace srv6::isis {

// A connection to one of FRR's daemons, as vtysh makes it.
class Vty {
public:
    // Throws an Error if the daemon does not run.
    Vty(const Path& directory, std::string daemon);

    // Returns the output. Throws an Error if the daemon refuses, hangs up or takes too long.
    std::string run(const std::string& command);
    bool is_open() const;

private:
    std::string daemon_;
    Fd socket_;
};

} // namespace srv6::isis
