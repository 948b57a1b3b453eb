// SPDX-License-Identifier: Apache-2.0
// ping and traceroute along a segment list: RFC 9259 A.1 and A.2.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <thread>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/host/segment_prober.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/rows.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

using Prober = host::SegmentProber;
using Answer = Prober::Answer;

std::optional<Address> given_address(const std::string& word, bool must_be_ipv6) {
    const auto address = Address::parse(word);
    if (!word.empty() && (!address || (must_be_ipv6 && address->family != AF_INET6)))
        throw Error(Error::Kind::usage,
                    fmt::format("{} is not an {} address", in_quotes(word), must_be_ipv6 ? "IPv6" : "IP"));
    return address;
}

// Its first active list, unless one is named.
std::vector<std::string> policy_segments(const Options& options) {
    const auto& probe = options.probe;
    for (const auto& row : policy_rows(Client(options.instance).get_routing("/srv6ctl:policies")))
        if (row["policy"] == probe.policy &&
            (probe.list.empty() ? row["active"] == true : row["list"] == probe.list))
            return row["segments"];
    throw Error(Error::Kind::usage,
                fmt::format("there is no policy {} with {}; see 'srv6ctl show policies'",
                            in_quotes(probe.policy),
                            probe.list.empty() ? "an active list" : "a list " + in_quotes(probe.list)));
}

class Probes {
public:
    explicit Probes(const Options& options)
        : options_(options), segments_(chosen_segments(options)),
          destination_(given_address(options.probe.destination, false)),
          prober_(given_address(options.probe.outer_source, true), inner_source()) {}

    int ping() {
        const size_t count = options_.count == 0 ? 3 : options_.count;
        size_t replies = 0;
        for (size_t i = 1; i <= count; i++) {
            std::this_thread::sleep_for(std::chrono::duration<double>(i > 1 ? options_.interval : 0));
            const auto answer = send({segments_, 64, destination_});
            replies += is_reply(answer);
            report({{"sequence", i}}, std::to_string(i), answer);
        }
        std::cerr << fmt::format("{} sent, {} answered\n", count, replies);
        return replies > 0 ? 0 : static_cast<int>(Error::Kind::failed);
    }

    int traceroute() {
        trace_hops();
        if (destination_)
            trace_services();
        return 0;
    }

private:
    static std::vector<Address> chosen_segments(const Options& options) {
        std::vector<Address> segments;
        for (const auto& word :
             options.probe.policy.empty() ? options.probe.segments : policy_segments(options)) {
            if (parse_number<uint32_t>(word))
                throw Error(Error::Kind::usage, "probes follow SRv6 segments, and these are labels");
            segments.push_back(given_address(word, true).value_or(Address{}));
        }
        if (segments.empty() || segments.size() > MAX_SEGMENTS)
            throw Error(Error::Kind::usage,
                        fmt::format("give a --policy, or 1 to {} --segments", MAX_SEGMENTS));
        options.instance.enter();
        return segments;
    }

    std::optional<Address> inner_source() const {
        const auto source = given_address(options_.source_address, false);
        if (source && (!destination_ || destination_->family != source->family))
            throw Error(Error::Kind::usage, "--source needs a destination of its address family");
        return source;
    }

    static bool is_reply(const std::optional<Answer>& answer) {
        return answer && answer->kind == Answer::Kind::reply;
    }

    std::optional<Answer> send(Prober::Echo echo) {
        echo.has_o_flag = options_.probe.has_o_flag;
        return prober_.send(echo, std::chrono::milliseconds(std::lround(options_.probe.patience * 1000)));
    }

    void report(Json record, const std::string& title, const std::optional<Answer>& answer) const {
        std::string words = "no answer";
        record["result"] = "timeout";
        if (answer) {
            record["result"] = is_reply(answer)                              ? "reply"
                               : answer->kind == Answer::Kind::time_exceeded ? "time-exceeded"
                                                                             : "error";
            record.update(
                Json{{"from", answer->from.text()}, {"ms", std::round(answer->time.count() * 1000) / 1000}});
            words = fmt::format("{}{} {:.3f} ms", is_reply(answer) ? "reply from " : "", answer->from.text(),
                                answer->time.count());
            if (const auto& segment = answer->active_segment)
                words += ", toward " + text(record["segment"] = segment->text());
            if (answer->kind == Answer::Kind::error) {
                record.update(Json{{"icmp-type", answer->type}, {"icmp-code", answer->code}});
                words += fmt::format(": ICMP type {} code {}", answer->type, answer->code);
            }
        }
        print_record(record, options_.format, [&] { return fmt::format("{:>2}  {}", title, words); });
        std::cout.flush();
    }

    // These probes carry no inner packet, so their low hop limits cannot get into a proxy's cache.
    void trace_hops() {
        constexpr unsigned most_silent = 3;
        std::string last = "this node";
        for (unsigned hop = 1, silent = 0; hop < 64 && silent < most_silent; hop++) {
            const auto answer = send({segments_, static_cast<uint8_t>(hop)});
            report({{"hop", hop}}, std::to_string(hop), answer);
            // A SID of another make may refuse the echo, and has been reached all the same.
            if (is_reply(answer) || (answer && answer->type == 4 && answer->code == 4 &&
                                     answer->active_segment == segments_.back()))
                return;
            silent = answer ? 0 : silent + 1;
            last = answer ? answer->from.text() : last;
            if (answer && answer->kind == Answer::Kind::error)
                break;
        }
        size_t reached = 0;
        while (reached + 1 < segments_.size() && is_reply(send({std::span(segments_).first(reached + 1)})))
            reached++;
        throw Error(Error::Kind::failed,
                    fmt::format("the list breaks after {}, before segment {} ({}) answers", last, reached + 1,
                                segments_[reached].text()));
    }

    // Leaves out one more segment each time. What a proxy learns from a tail of its chain is still right.
    void trace_services() {
        for (size_t first = 0; first < segments_.size(); first++) {
            const auto answer = send({std::span(segments_).subspan(first), 64, destination_});
            report({{"first-segment", segments_[first].text()}},
                   "from " + segments_[first].text() + " on:", answer);
            if (is_reply(answer) && first == 0)
                return;
            if (is_reply(answer))
                throw Error(Error::Kind::failed, fmt::format("every segment answers, but traffic does not "
                                                             "get through the service at segment {} ({})",
                                                             first, segments_[first - 1].text()));
        }
        throw Error(Error::Kind::failed,
                    "every segment answers, but the destination does not, with or without the services; look "
                    "at it, at its way back, and at any stateful service, which passes no reply to a request "
                    "that it did not pass");
    }

    const Options& options_;
    std::vector<Address> segments_;
    std::optional<Address> destination_;
    Prober prober_;
};

} // namespace

int ping(const Options& options) {
    return Probes(options).ping();
}

int traceroute(const Options& options) {
    return Probes(options).traceroute();
}

} // namespace srv6::cli
