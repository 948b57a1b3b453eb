// SPDX-License-Identifier: Apache-2.0
#include <netinet/in.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/compile/compiler.h"
#include "agent/intent/fields.h"
#include "agent/observe/observe.h"
#include "common/text.h"

namespace srv6::observe {
namespace {

using yang::Node;

abi::address_filter address_filter(Node leaf) {
    const auto prefix = Prefix::parse(leaf.text());
    if (!prefix)
        return {};
    return {.range = compile::masked_address(*prefix), .family = static_cast<__u64>(prefix->address.family)};
}

uint8_t reason_code(Node leaf) {
    std::vector<std::string> names;
    for (const auto& reason : state::drop_reasons) {
        if (reason.name == leaf.text())
            return reason.code;
        names.emplace_back(reason.name);
    }
    if (!leaf)
        return 0;
    throw Error(Error::Kind::usage, fmt::format("there is no drop reason {}; the nearest is '{}'",
                                                in_quotes(leaf.text()), nearest(leaf.text(), names)));
}

abi::packet_filter packet_filter(const state::Sources& sources, Node input) {
    const auto protocol = intent::read_protocol(input["protocol"]);
    return {.sid = address_filter(input["sid"]),
            .src = address_filter(input["source"]),
            .dst = address_filter(input["destination"]),
            .ifindex = input["interface"] ? ingress_link(sources, input["interface"]).ifindex : 0,
            .port = htons(input["port"].number()),
            .protocol = static_cast<__u16>(protocol ? *protocol + 1 : 0), // 0 matches all
            .reason = reason_code(input["reason"]),
            .drops_only = input["drops"].is_true(),
            // Otherwise a trace over SSH would report its own output, without end.
            .shows_passed = input["sid"] || input["source"] || input["destination"] || input["port"],
            .oam_only = input["oam"].is_true()};
}

class Trace {
public:
    Trace(runtime::Agent& agent, const abi::packet_filter& filter)
        : agent_(agent), tap_(agent.reactor().open_tap(filter)) {}

    std::vector<std::string> operator()() {
        const auto taken = tap_->take(std::chrono::milliseconds(200));
        update_narrator();
        const auto boot = wall_time() - std::chrono::steady_clock::now().time_since_epoch();
        std::vector<std::string> events;
        for (const auto& seen : taken) {
            const auto time =
                std::chrono::time_point_cast<Time::duration>(boot + std::chrono::nanoseconds(seen.time));
            Json data{{"time", time_text(time, /*digits=*/6)}, {"hook", seen.is_xdp ? "xdp" : "tc"}};
            data.update(narrator_->tell(seen));
            events.push_back(event(std::move(data)));
        }
        const uint64_t reported = std::exchange(lost_, tap_->lost());
        if (lost_ != reported)
            events.push_back(event({{"lost", std::to_string(lost_ - reported)}}));
        return events;
    }

private:
    // The narrator speaks in the config's names, so each stored config needs its own.
    void update_narrator() {
        auto version = file_version(agent_.reader().store().file());
        if (narrator_ && version == version_)
            return;
        agent_.reader().inspect([&](const state::Sources& sources) { narrator_.emplace(sources); });
        version_ = std::move(version);
    }

    static std::string event(Json data) { return json_line({{"srv6ctl:output", std::move(data)}}); }

    runtime::Agent& agent_;
    std::shared_ptr<loader::Tap> tap_;
    std::optional<Narrator> narrator_;
    std::string version_; // of the stored config that narrator_ was made for
    uint64_t lost_ = 0;
};

} // namespace

runtime::EventSource trace(runtime::Agent& agent, Node input) {
    abi::packet_filter filter{};
    agent.reader().inspect([&](const state::Sources& sources) { filter = packet_filter(sources, input); });
    return Trace(agent, filter);
}

} // namespace srv6::observe
