// SPDX-License-Identifier: Apache-2.0
// A frame belongs to the device that Linux routes it on. So the bridge or bond over a listed port is
// taken in too, and so is a macvlan on it, which is how VRRP gets its address.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "agent/host/host.h"
#include "agent/intent/intent.h"

namespace srv6::compile {

using WantedInterfaces = std::map<std::string, intent::InterfaceRule>;

// Adds those links, and fills in what their rules leave open. `listed` are the names of the interfaces that
// packets are to be routed from. Returns warnings.
std::vector<std::string> add_stacked_links(WantedInterfaces& wanted, std::set<std::string> listed,
                                           const host::Host& host);

} // namespace srv6::compile
