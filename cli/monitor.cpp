// SPDX-License-Identifier: Apache-2.0
#include <iostream>

#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "cli/commands.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

// "TIME NAME leaf=value ...", without module prefixes.
std::string one_line(const Json& notification) {
    const auto bare = [](const std::string& name) {
        return name.starts_with("ietf-") ? name.substr(name.find(':') + 1) : name;
    };
    std::string line = notification["eventTime"];
    for (const auto& [name, content] : notification.items()) {
        if (!content.is_object())
            continue;
        line += " " + bare(name);
        for (const auto& [leaf, value] : content.items())
            line += " " + leaf + "=" + printable(bare(value.is_object() ? value.front() : value));
    }
    return line;
}

} // namespace

int monitor(const Options& options) {
    Client client(options.instance);
    if (!client.has_daemon())
        throw Error(Error::Kind::host_cannot,
                    "notifications come from srv6d, which is not running; start it");
    client.follow({"GET", api::event_stream}, [&](const Json& event) {
        if (!event.is_null())
            print_record(event, options.format, [&] { return one_line(event.front()); });
        return static_cast<bool>(std::cout.flush());
    });
    return 0;
}

} // namespace srv6::cli
