// SPDX-License-Identifier: Apache-2.0
// Reads the kernel's neighbours, and has it keep some resolved.
// The kernel resolves a neighbour for IP packets only. For labelled ones it is told to keep the entry
// resolved, which it then does with no agent running.
#pragma once

#include "agent/host/host.h"

namespace srv6::host {

// Makes these the entries that are kept for the product. Waits a moment for new ones to resolve, and
// returns whether there were any.
bool keep_resolved(const std::set<Gateway>& gateways);

// What became of the kernel's ARP request or neighbour solicitation.
enum class Answer { not_asked, awaited, given, missed };

// Reads the kernel's neighbours once, and only if it is asked.
class Answers {
public:
    Answer of(const Gateway& gateway);

private:
    std::optional<std::map<Gateway, uint16_t>> states_;
};

// The MACs of link-local neighbours that are permanent or kept resolved. The programs cannot ask the FIB
// for these.
std::map<Gateway, Mac> link_local_macs();

} // namespace srv6::host
