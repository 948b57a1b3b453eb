// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/replay.h"

#include <fstream>
#include <linux/rtnetlink.h>
#include <sys/socket.h>
#include <thread>

#include <fmt/format.h>

#include "common/text.h"
#include "tests/bench/process.h"
#include "tests/bench/row.h"

namespace srv6::bench {
namespace {

// Events that overflow the daemon's socket would make it ask the kernel, which has none of these routes.
constexpr std::chrono::microseconds event_interval(20);

Events split_messages(std::string_view bytes) {
    Events events;
    while (!bytes.empty()) {
        const size_t length = from_bytes<nlmsghdr>(bytes).nlmsg_len;
        require(length >= NLMSG_HDRLEN && length <= bytes.size(), "the recording is damaged");
        events.emplace_back(bytes.substr(0, length));
        bytes.remove_prefix(length);
    }
    return events;
}

unsigned group_of(std::string_view event) {
    const auto type = from_bytes<nlmsghdr>(event).nlmsg_type;
    if (type == RTM_NEWNEXTHOP || type == RTM_DELNEXTHOP)
        return RTNLGRP_NEXTHOP;
    const auto family = from_bytes<rtmsg>(event.substr(NLMSG_HDRLEN)).rtm_family;
    return family == AF_INET ? RTNLGRP_IPV4_ROUTE : RTNLGRP_IPV6_ROUTE;
}

} // namespace

std::vector<Events> record(const std::vector<std::string>& batches) {
    std::vector<std::string> files;
    for (const auto& batch : batches) {
        files.push_back(fmt::format("/run/batch{}", files.size()));
        require((std::ofstream(files.back()) << batch).flush().good(), "cannot write " + files.back());
    }
    run_command(
        fmt::format("PYTHONPATH=tests /usr/bin/python3 -B tests/bench/record.py {}", fmt::join(files, " ")));
    std::vector<Events> recorded;
    for (const auto& file : files)
        recorded.push_back(split_messages(read_file(file + ".events").value_or("")));
    return recorded;
}

void replay(const Events& events) {
    const Fd sender(checked(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE), "open", "netlink"));
    auto due = Clock::now();
    for (const auto& event : events) {
        std::this_thread::sleep_until(due);
        due += event_interval;
        const sockaddr_nl listeners{.nl_family = AF_NETLINK, .nl_groups = 1U << (group_of(event) - 1)};
        checked(sendto(sender.get(), event.data(), event.size(), 0,
                       reinterpret_cast<const sockaddr*>(&listeners), sizeof listeners),
                "replay", "an event");
    }
}

} // namespace srv6::bench
