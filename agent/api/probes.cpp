// SPDX-License-Identifier: Apache-2.0
#include "agent/api/probes.h"

#include <cmath>
#include <thread>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/host/segment_prober.h"
#include "common/error.h"
#include "common/text.h"

namespace srv6::api {
namespace {

using Prober = host::SegmentProber;
using Answer = Prober::Answer;

constexpr uint8_t full_hop_limit = 64;

std::optional<Address> given_address(const std::string& word) {
    const auto address = Address::parse(word);
    if (!word.empty() && !address)
        throw Error(Error::Kind::usage, fmt::format("{} is not an IP address", in_quotes(word)));
    return address;
}

std::optional<Address> given_ipv6_address(const std::string& word) {
    const auto address = Address::parse(word);
    if (!word.empty() && (!address || address->family != AF_INET6))
        throw Error(Error::Kind::usage, fmt::format("{} is not an IPv6 address", in_quotes(word)));
    return address;
}

std::optional<Prefix> given_block(const std::string& word) {
    const auto block = Prefix::parse(word);
    if (!word.empty() && (!block || block->address.family != AF_INET6))
        throw Error(Error::Kind::usage, fmt::format("{} is not an IPv6 prefix", in_quotes(word)));
    return block;
}

std::vector<Address> given_segments(const std::vector<std::string>& words) {
    std::vector<Address> segments;
    for (const auto& word : words) {
        if (parse_number<uint32_t>(word))
            throw Error(Error::Kind::usage, "probes follow SRv6 segments, and these are labels");
        segments.push_back(given_ipv6_address(word).value_or(Address{}));
    }
    if (segments.empty() || segments.size() > MAX_SEGMENTS)
        throw Error(Error::Kind::usage, fmt::format("give a --policy, or 1 to {} --segments", MAX_SEGMENTS));
    return segments;
}

Prober open_prober(const Instance& instance, const ProbeRequest& request,
                   const std::optional<Address>& destination) {
    const auto source = given_address(request.source);
    if (source && (!destination || destination->family != source->family))
        throw Error(Error::Kind::usage, "--source needs a destination of its address family");
    const auto outer_source = given_ipv6_address(request.outer_source);
    instance.enter();
    return {outer_source, source};
}

bool is_reply(const std::optional<Answer>& answer) {
    return answer && answer->kind == Answer::Kind::reply;
}

const char* result_name(const std::optional<Answer>& answer) {
    if (!answer)
        return "timeout";
    if (answer->kind == Answer::Kind::time_exceeded)
        return "time-exceeded";
    return is_reply(answer) ? "reply" : "error";
}

class Probes {
public:
    Probes(const Instance& instance, const ProbeRequest& request, const ProbeReporter& reporter)
        : request_(request), reporter_(reporter), segments_(given_segments(request.segments)),
          destination_(given_address(request.destination)), csid_block_(given_block(request.csid_block)),
          prober_(open_prober(instance, request, destination_)) {}

    size_t ping(size_t count, std::chrono::duration<double> interval) {
        size_t replies = 0;
        for (size_t sequence = 1; sequence <= count; sequence++) {
            if (sequence > 1)
                std::this_thread::sleep_for(interval);
            const auto answer =
                send({.segments = segments_, .hop_limit = full_hop_limit, .destination = destination_});
            if (is_reply(answer))
                replies++;
            report({{"sequence", sequence}}, answer);
        }
        return replies;
    }

    void traceroute() {
        trace_hops();
        if (destination_)
            trace_services();
    }

private:
    std::optional<Answer> send(Prober::Echo echo) {
        echo.has_o_flag = request_.has_o_flag;
        echo.csid_block = csid_block_;
        return prober_.send(echo, std::chrono::milliseconds(std::lround(request_.patience_seconds * 1000)));
    }

    void report(Json record, const std::optional<Answer>& answer) const {
        record["result"] = result_name(answer);
        if (answer) {
            record["from"] = answer->from.text();
            record["ms"] = std::round(answer->time.count() * 1000) / 1000;
        }
        if (answer && answer->active_segment)
            record["segment"] = answer->active_segment->text();
        if (answer && answer->kind == Answer::Kind::error) {
            record["icmp-type"] = answer->type;
            record["icmp-code"] = answer->code;
        }
        reporter_(record);
    }

    // A SID of another make may refuse the echo as RFC 8986 4.1.1 says, and has been reached all the same.
    bool is_from_last_segment(const std::optional<Answer>& answer) const {
        constexpr uint8_t parameter_problem = 4;
        constexpr uint8_t upper_layer_error = 4;
        return is_reply(answer) ||
               (answer && answer->type == parameter_problem && answer->code == upper_layer_error &&
                answer->active_segment == segments_.back());
    }

    // These probes carry no inner packet, so their low hop limits cannot get into a proxy's cache.
    void trace_hops() {
        constexpr unsigned most_silent = 3;
        std::string last = "this node";
        unsigned silent = 0; // hops in a row
        for (unsigned hop = 1; hop < full_hop_limit && silent < most_silent; hop++) {
            const auto answer = send({.segments = segments_, .hop_limit = static_cast<uint8_t>(hop)});
            report({{"hop", hop}}, answer);
            if (is_from_last_segment(answer))
                return;
            if (!answer) {
                silent++;
                continue;
            }
            silent = 0;
            last = answer->from.text();
            if (answer->kind == Answer::Kind::error)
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
            const auto answer = send({.segments = std::span(segments_).subspan(first),
                                      .hop_limit = full_hop_limit,
                                      .destination = destination_});
            report({{"first-segment", segments_[first].text()}}, answer);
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

    const ProbeRequest& request_;
    const ProbeReporter& reporter_;
    std::vector<Address> segments_;
    std::optional<Address> destination_;
    std::optional<Prefix> csid_block_;
    Prober prober_;
};

} // namespace

size_t ping(const Instance& instance, const ProbeRequest& request, size_t count,
            std::chrono::duration<double> interval, const ProbeReporter& reporter) {
    return Probes(instance, request, reporter).ping(count, interval);
}

void traceroute(const Instance& instance, const ProbeRequest& request, const ProbeReporter& reporter) {
    Probes(instance, request, reporter).traceroute();
}

} // namespace srv6::api
