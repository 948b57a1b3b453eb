// SPDX-License-Identifier: Apache-2.0
// The parameters of RFC 9433's behaviors.
#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

// In bits.
constexpr unsigned session_length = 40; // Args.Mob.Session
constexpr unsigned ipv4_length = 32;

void check_room(Node place, const Locator& locator, unsigned length, Problems& problems) {
    if (const unsigned used = locator.prefix.length + locator.function_length; used + length > 128)
        problems.add(
            place,
            fmt::format("the argument takes {} bits, and locator and function leave {}", length, 128 - used),
            "shorten the locator, or its function-length");
}

std::optional<Address> last_segment_of(const SegmentList& list) {
    if (list.request)
        return list.request->last_sid;
    if (list.segments.empty())
        return std::nullopt;
    return list.segments.back();
}

// The argument is written into the last segment, which must leave it the room.
void check_policy(Node place, const Policy& policy, unsigned offset, size_t added_segments,
                  Problems& problems) {
    if (policy.is_labelled || policy.compression.flavor != Csid::none)
        problems.add(place,
                     fmt::format("policy {} has labels or is compressed, so no segment can take the argument",
                                 in_quotes(policy.name)),
                     "use plain SRv6 segments");
    for (const auto& list : policy.lists) {
        const auto last = last_segment_of(list);
        if (last && last->masked(offset) != *last)
            problems.add(place,
                         fmt::format("the last segment, {}, has bits where the argument goes, from bit {} on",
                                     last->text(), offset),
                         "raise argument-offset");
        if (list.segments.size() + added_segments > MAX_SEGMENTS)
            problems.add(
                place,
                fmt::format("list {} leaves no room for the original destination", in_quotes(list.name)),
                "remove a segment");
    }
}

void read_from_gtp(Node parameters, const PolicyNames& policies, Sid& sid, abi::mobile& mobile,
                   Problems& problems) {
    const Node name = parameters["policy-name"];
    sid.policy = policies.find(name, Payload::ip);
    sid.source = read_segment(parameters["source-address"], problems);
    mobile.argument_at = parameters["argument-offset"].number();
    mobile.carries_frames = parameters["pdu-session-type"].text() == "ethernet";
    mobile.keeps_destination = sid.behavior->identity == "End.M.GTP6.Di";
    if (sid.policy && policies[*sid.policy].is_from_gtp())
        problems.add(name, fmt::format("policy {} is H.M.GTP4.D", in_quotes(name.text())),
                     "use one with H.Encaps or H.Encaps.Red");
    else if (sid.policy)
        check_policy(name, policies[*sid.policy], mobile.argument_at,
                     /*added_segments=*/mobile.keeps_destination ? 1 : 0, problems);
}

} // namespace

void read_mobile_sid(Node parameters, const PolicyNames& policies, const Locator& locator, Sid& sid,
                     Problems& problems) {
    abi::mobile mobile{};
    mobile.pdu_type = parameters["direction"].text() == "uplink";
    switch (sid.behavior->code) {
    case abi::BEHAVIOR_END_MAP: {
        const auto mapped = read_segment(parameters["mapped-sid"], problems).value_or(Address{});
        const unsigned used = locator.prefix.length + locator.function_length;
        mobile.mapped = mapped.abi();
        // The argument is carried over only if the mapped SID leaves its bits free.
        mobile.argument_at = mapped.masked(used) == mapped ? used : 128;
        break;
    }
    case abi::BEHAVIOR_END_LIMIT:
        mobile.group_len = parameters["group-length"].number();
        mobile.rate_len = parameters["rate-length"].number();
        mobile.rate_unit = parameters["rate-unit"].number();
        mobile.rate = parameters["rate"].number();
        mobile.burst = parameters["burst"].number() * 1000; // from milliseconds to microseconds
        check_room(parameters, locator, mobile.group_len + mobile.rate_len, problems);
        break;
    case abi::BEHAVIOR_END_GTP6_D:
        read_from_gtp(parameters, policies, sid, mobile, problems);
        break;
    case abi::BEHAVIOR_END_GTP6_E:
        sid.source = read_segment(parameters["source-address"], problems);
        check_room(parameters, locator, session_length, problems);
        break;
    default: // End.M.GTP4.E
        mobile.source_at = parameters["source-offset"].number();
        check_room(parameters, locator, ipv4_length + session_length, problems);
    }
    sid.mobile = std::make_shared<abi::mobile>(mobile);
}

void read_mobile_policy(Node entry, Policy& policy, Problems& problems) {
    const Node parameters = entry["h-m-gtp4-d"];
    const auto source = Prefix::parse(parameters["source-prefix"].text());
    if (!parameters)
        problems.add_missing(entry, "H.M.GTP4.D needs 'h-m-gtp4-d'", "add it, with a source-prefix");
    if (source && source->length + ipv4_length > 128)
        problems.add(parameters["source-prefix"], "the prefix leaves no room for an IPv4 address",
                     "use a length of 96 or less");
    if (const Node binding = entry["binding-sid"])
        problems.add(binding, "a binding SID carries IPv6 packets, and this policy is for GTP-U over IPv4",
                     "remove it");
    policy.source = source.value_or(Prefix{}).address;
    policy.mobile.source_at = source.value_or(Prefix{}).length;
    policy.mobile.argument_at = parameters["argument-offset"].number(128);
    policy.mobile.carries_frames = parameters["pdu-session-type"].text() == "ethernet";
    check_policy(parameters ? parameters : entry, policy, policy.mobile.argument_at, /*added_segments=*/0,
                 problems);
}

} // namespace srv6::intent
