// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <string>
#include <vector>

// Packets as bytes, built from the RFCs and not by the product.
namespace srv6::bench {

using Segments = std::vector<std::string>;

// A UDP packet, IPv4 or IPv6 as its destination is.
std::string udp_to(const std::string& destination);
std::string udp_between(const std::string& source, size_t source_port, const std::string& destination);
// GTP-U with a PDU session container.
std::string gtp_to(const std::string& destination, const std::string& inner);
// An outer header and an SRH, for an IP packet or a frame. `segments` are in the order of travel, and
// `active` indexes them.
std::string outer_headers(const Segments& segments, size_t active, const std::string& inner,
                          bool reduced = false);
std::string srv6_packet(const Segments& segments, size_t active, const std::string& inner);
// With no SRH.
std::string ipv6_packet(const std::string& destination, const std::string& inner);
std::string with_flow_label(std::string packet, uint32_t label);
// Each entry has this TTL.
std::string label_stack(const std::vector<uint32_t>& labels, size_t ttl);
// For the node's port of that number.
std::string frame_for(int port, const std::string& packet);

} // namespace srv6::bench
