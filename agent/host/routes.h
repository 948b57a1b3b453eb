// SPDX-License-Identifier: Apache-2.0
// Finds the kernel's routes to given prefixes, and filters its route events by table.
#pragma once

#include "agent/host/host.h"

namespace srv6::host {

// For each prefix, the live next hops of the main table's longest route that covers it.
std::map<Prefix, Route> routes_to(const std::set<Prefix>& prefixes, const Host& host);

// Has the kernel keep the route events of all other tables from a netlink socket. With thousands of
// tables it cannot, and sends all.
void hear_only_tables(int socket, const std::set<uint32_t>& tables);

} // namespace srv6::host
