// SPDX-License-Identifier: Apache-2.0
// The commands ping and traceroute.
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "cli/rows.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

// The segments of the policy's first active list, unless a list is named.
std::vector<std::string> policy_segments(const Json& policies, const Options& options) {
    for (const auto& row : policy_rows(policies)) {
        const bool is_wanted = options.list.empty() ? row["active"] == true : row["list"] == options.list;
        if (row["policy"] == options.policy && is_wanted)
            return row["segments"];
    }
    const auto wanted = options.list.empty() ? "an active list" : "a list " + in_quotes(options.list);
    throw Error(Error::Kind::usage, fmt::format("there is no policy {} with {}; see 'srv6ctl show policies'",
                                                in_quotes(options.policy), wanted));
}

api::ProbeRequest probe_request(const Options& options) {
    auto request = options.probe;
    if (options.policy.empty())
        return request;
    const auto policies = Client(options.instance).get_routing("/srv6ctl:policies");
    request.segments = policy_segments(policies, options);
    for (const auto& policy : at(policies, {"policy"}))
        if (policy["name"] == options.policy && request.csid_block.empty() &&
            policy.contains("compression") && policy["compression"].value("flavor", "next") == "next" &&
            policy["compression"].value("csid-length", 16) == 16)
            request.csid_block = text(policy["compression"]["block"]);
    return request;
}

std::string answer_text(const Json& record) {
    if (record["result"] == "timeout")
        return "no answer";
    auto words = fmt::format("{}{} {:.3f} ms", record["result"] == "reply" ? "reply from " : "",
                             text(record["from"]), record["ms"].get<double>());
    if (record.contains("segment"))
        words += ", toward " + text(record["segment"]);
    if (record.contains("icmp-type"))
        words += fmt::format(": ICMP type {} code {}", text(record["icmp-type"]), text(record["icmp-code"]));
    return words;
}

std::string probe_text(const Json& record) {
    auto title = text(record.front());
    if (record.contains("first-segment"))
        title = fmt::format("from {} on:", title);
    return fmt::format("{:>2}  {}", title, answer_text(record));
}

api::ProbeReporter probe_printer(Format format) {
    return [format](const Json& record) {
        print_record(record, format, [&] { return probe_text(record); });
        std::cout.flush();
    };
}

} // namespace

int ping(const Options& options) {
    constexpr size_t default_count = 3;
    const size_t count = options.count == 0 ? default_count : options.count;
    const size_t replies =
        api::ping(options.instance, probe_request(options), count,
                  std::chrono::duration<double>(options.interval), probe_printer(options.format));
    std::cerr << fmt::format("{} sent, {} answered\n", count, replies);
    return replies > 0 ? 0 : static_cast<int>(Error::Kind::failed);
}

int traceroute(const Options& options) {
    api::traceroute(options.instance, probe_request(options), probe_printer(options.format));
    return 0;
}

} // namespace srv6::cli
