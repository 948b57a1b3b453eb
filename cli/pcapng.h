// SPDX-License-Identifier: Apache-2.0
// Writes capture files for `trace`.
#pragma once

#include <map>
#include <string>

#include "common/file.h"
#include "common/time.h"

namespace srv6::cli {

// Writes Ethernet frames as draft-ietf-opsawg-pcapng has them. libpcap can only read that format.
class PcapngWriter {
public:
    struct Frame {
        std::string interface;
        bool is_outbound = false;
        Time time;
        std::string bytes;
        uint32_t length = 0; // on the wire
        std::string comment;
    };

    // "-" is standard output.
    explicit PcapngWriter(const std::string& path);
    void write(const Frame& frame);

private:
    void write_block(uint32_t type, const std::string& body);

    std::string name_;
    Fd file_;
    std::map<std::string, uint32_t> interfaces_;
};

} // namespace srv6::cli
