// SPDX-License-Identifier: Apache-2.0
// Routes that this kernel may refuse, as srv6d would hear of them from one that has them.
#pragma once

#include <string>
#include <vector>

namespace srv6::bench {

// Netlink messages about routes and nexthop objects.
using Events = std::vector<std::string>;

// What Linux in a VM announces for each of these batches for `ip`, run in turn.
std::vector<Events> record(const std::vector<std::string>& batches);
// Sends them one by one to those who listen in this namespace. The kernel itself takes no notice.
void replay(const Events& events);

} // namespace srv6::bench
