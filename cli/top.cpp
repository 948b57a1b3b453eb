// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <cmath>
#include <iostream>
#include <thread>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "cli/commands.h"

namespace srv6::cli {
namespace {

struct Traffic {
    uint64_t packets = 0;
    uint64_t bytes = 0;
};

struct Sample {
    std::chrono::steady_clock::time_point time;
    std::map<std::pair<std::string, std::string>, Traffic> counters; // by kind and name
};

Sample take_sample(Client& client) {
    Sample sample{std::chrono::steady_clock::now()};
    const auto add = [&](const char* kind, const std::string& name, const Json& packets, const Json& bytes) {
        sample.counters[{kind, name}] = {.packets = count(packets), .bytes = count(bytes)};
    };
    const auto sids = client.get_routing("/ietf-srv6-base:srv6/local-sids");
    for (const auto& sid : at(sids, {"local-sid"}))
        add("sid", text(address(sid["sid"])) + ' ' + identity(at(sid, {"end-behavior-type"})),
            at(sid, {"counters", "cnt-1", "in-pkts"}), at(sid, {"counters", "cnt-1", "in-octets"}));
    const auto labels = client.get_routing("/ietf-segment-routing-mpls:sr-mpls/srv6ctl:labels");
    for (const auto& label : at(labels, {"label"}))
        add("label", text(label["label"]) + ' ' + text(label["target"]), label["packets"], label["octets"]);
    const auto services = client.get_routing("/srv6ctl:services");
    for (const auto& service : at(services, {"service"})) {
        const auto& statistics = service["statistics"];
        add("to service", service["name"], statistics["in-packet-count"], statistics["in-bytes-count"]);
        add("from service", service["name"], statistics["out-packet-count"], statistics["out-bytes-count"]);
    }
    const auto policies = client.get_routing("/srv6ctl:policies");
    for (const auto& policy : at(policies, {"policy"}))
        for (const auto& list : policy["segment-list"])
            add("policy", text(policy["name"]) + ' ' + text(list["name"]), list["packets"], list["octets"]);
    for (const auto& policy : at(policies, {"kernel-policy"}))
        add("policy", text(policy["name"]), at(policy, {"packets"}), at(policy, {"octets"}));
    const auto drops = client.get_routing("/srv6ctl:drops");
    for (const auto& drop : at(drops, {"drop"}))
        add("drop", drop["reason"], drop["packets"], drop["octets"]);
    return sample;
}

// The busiest first. A counter that is new, or was started again, counts from zero.
Json rates(const Sample& before, const Sample& now, size_t most) {
    const double seconds = std::chrono::duration<double>(now.time - before.time).count();
    const auto per_second = [&](uint64_t amount) {
        return std::llround(static_cast<double>(amount) / seconds);
    };
    std::vector<Json> rows;
    for (const auto& [key, counter] : now.counters) {
        const auto found = before.counters.find(key);
        const auto old = found == before.counters.end() || found->second.packets > counter.packets
                             ? Traffic{}
                             : found->second;
        if (counter.packets > old.packets)
            rows.push_back({{"kind", key.first},
                            {"name", key.second},
                            {"packets/s", per_second(counter.packets - old.packets)},
                            {"bits/s", per_second((counter.bytes - old.bytes) * 8)},
                            {"packets", counter.packets}});
    }
    std::ranges::stable_sort(rows, std::greater{},
                             [](const Json& row) { return row["packets/s"].get<int64_t>(); });
    rows.resize(std::min(rows.size(), most));
    return rows;
}

} // namespace

int top(const Options& options) {
    Client client(options.instance);
    auto before = take_sample(client);
    for (size_t shown = 0; (options.count == 0 || shown < options.count) && std::cout.flush(); shown++) {
        std::this_thread::sleep_for(std::chrono::duration<double>(options.interval));
        auto now = take_sample(client);
        const auto rows = rates(before, now, options.rows);
        before = std::move(now);
        if (is_data(options.format)) {
            print_record(rows, options.format, {});
            continue;
        }
        constexpr const char* clear_screen = "\x1b[H\x1b[2J";
        if (isatty(STDOUT_FILENO))
            std::cout << clear_screen;
        else if (shown > 0)
            std::cout << '\n';
        std::cout.flush();
        print_rows(rows, Format::table, "no traffic");
    }
    return 0;
}

} // namespace srv6::cli
