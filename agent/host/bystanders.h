// SPDX-License-Identifier: Apache-2.0
// What in the kernel looks at forwarded packets, and so would miss those that the dataplane forwards.
// Each function names the first that it finds, or returns an empty text.
#pragma once

#include <string>

#include "agent/host/netlink.h"

namespace srv6::host {

// These three change with the events of follow_filters().
std::string nftables_chain(int family);
std::string nftables_chain_of_own_packets(int family); // on the hook input or output
std::string ipsec_policy();
// One subscribed socket for nftables and one for IPsec, as far as the kernel has them.
std::vector<Netlink> follow_filters();

// These change with RTNLGRP_TC.
// The kind of the link's root qdisc. If that is mq and a queue's qdisc shapes, the kind of that one.
std::string read_qdisc(unsigned ifindex);
bool is_shaper(std::string_view qdisc);
std::string egress_filter(unsigned ifindex);
// `ours` is the priority of the dataplane's own filter, or 0 if it has none.
std::string ingress_filter(unsigned ifindex, uint32_t ours);

bool filters_reverse_paths(const std::string& interface);

// Nothing tells when this changes.
std::string legacy_iptables_table(int family);

} // namespace srv6::host
