// SPDX-License-Identifier: Apache-2.0
// Whether the node is well: status, doctor and metrics.
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "cli/commands.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

void print_route_copy(const Json& copy) {
    constexpr double megabyte = 1 << 20;
    if (copy["live"])
        std::cout << fmt::format("route copy: live, {} routes in {} tables, {:.1f} of {:.0f} MB\n",
                                 text(copy["routes"]), at(copy, {"table"}).size(),
                                 copy["map-used"].get<double>() / megabyte,
                                 copy["map-size"].get<double>() / megabyte);
    else
        std::cout << "route copy: not live, since " << text(copy["problem"]) << '\n';
    if (copy.contains("last-repair"))
        std::cout << "  repaired: " << text(copy["last-repair"]) << '\n';
    for (const auto& asked : copy["asked-kernel"])
        if (count(asked["packets"]) > 0)
            std::cout << fmt::format("  {} packets asked the kernel ({}): {}\n", count(asked["packets"]),
                                     text(asked["reason"]), text(asked["description"]));
}

void print_transit(const Json& transit) {
    std::cout << "transit packets forwarded: " << count(transit["packets"]) << '\n';
    for (const auto& ingress : at(transit, {"ingress"}))
        if (ingress.contains("reason"))
            std::cout << fmt::format("  {} from {} stays with the kernel: {}\n",
                                     ingress["family"] == "ipv4" ? "IPv4" : "IPv6", text(ingress["name"]),
                                     text(ingress["reason"]));
    for (const auto& egress : at(transit, {"egress"}))
        std::cout << fmt::format("  what goes to {} stays with the kernel, unless forced: {}\n",
                                 text(egress["name"]), text(egress["reason"]));
}

void print_following(const Json& following) {
    std::cout << fmt::format("the kernel's seg6 routes: {} SIDs, and {} routes with {} segment lists\n",
                             text(following["sids"]), text(following["routes"]),
                             text(following["segment-lists"]));
    std::map<std::pair<std::string, std::string>, std::vector<std::string>> held_back; // by family and reason
    for (const auto& ingress : at(following, {"ingress"}))
        if (ingress.contains("reason"))
            held_back[{ingress["family"] == "ipv4" ? "IPv4" : "IPv6", text(ingress["reason"])}].push_back(
                printable(text(ingress["name"])));
    for (const auto& [cause, names] : held_back)
        std::cout << fmt::format("  {} from {} stays with the kernel: {}\n", cause.first, join(names, ", "),
                                 cause.second);
    for (const auto& left : at(following, {"left-routes"}))
        std::cout << fmt::format("  {} left to the kernel, such as {} ({})\n",
                                 left["routes"] == 1 ? "1 route" : text(left["routes"]) + " routes",
                                 text(left["example"]), text(left["reason"]));
    for (const auto& left : following["left-packets"])
        if (count(left["packets"]) > 0)
            std::cout << fmt::format("  {} packets left to the kernel ({}): {}\n", count(left["packets"]),
                                     text(left["reason"]), text(left["description"]));
}

void print_status(const Json& status) {
    std::cout << fmt::format("srv6ctl {}\ndataplane: {}\nrevision: {}\n", text(status["version"]),
                             status["loaded"] ? "loaded" : "not loaded", text(status["revision"]));
    if (const auto& pending = at(status, {"unconfirmed"}); !pending.is_null())
        std::cout << fmt::format("  not confirmed: revision {} returns at {}\n", text(pending["fallback"]),
                                 text(pending["deadline"]));
    std::cout << "srv6d: " << (status["daemon"] ? "running" : "not running") << '\n';
    for (const auto& feature : at(status, {"waiting-for-daemon"}))
        std::cout << "  waits for the daemon: " << text(feature) << '\n';
    if (const auto& source = at(status, {"source"}); !source.is_null())
        std::cout << "  follows " << text(source["path"])
                  << (source.contains("error") ? ", which is not in force:\n" + text(source["error"]) : "")
                  << '\n';
    const auto& drift = status["drift"];
    for (const auto& found : at(drift, {"last-repair", "found"}))
        std::cout << fmt::format("  repaired at {}: {}\n", text(drift["last-repair"]["time"]), text(found));
    for (const auto& found : at(drift, {"found"}))
        std::cout << "drift: " << text(found) << '\n';
    std::cout << "packets that XDP left to tc: " << count(status["deferred-packets"]) << '\n';
    if (status.contains("route-copy")) // an older daemon has none
        print_route_copy(status["route-copy"]);
    if (status.contains("transit"))
        print_transit(status["transit"]);
    if (status.contains("follow-kernel"))
        print_following(status["follow-kernel"]);
    if (status.contains("interface")) {
        std::cout << '\n';
        print_rows(status["interface"], Format::table, "");
    }
    for (const auto& warning : at(status, {"warning"}))
        print_warning(text(warning));
}

Colour finding_colour(const std::string& level) {
    if (level == "ok")
        return Colour::green;
    return level == "warning" ? Colour::yellow : Colour::red;
}

void print_finding(const Json& finding) {
    const auto level = text(finding["status"]);
    std::cout << coloured(fmt::format("{:<8}", level), finding_colour(level))
              << fmt::format("{}: {}\n", text(finding["check"]), text(finding["detail"]));
    if (finding.contains("fix"))
        std::cout << fmt::format("{:<8}fix: {}\n", "", text(finding["fix"]));
}

} // namespace

int status(const Options& options) {
    Client client(options.instance);
    auto status = client.get_routing("/srv6ctl:status");
    const auto history = client.get("/srv6ctl:history");
    status["revision"] = history["current"];
    if (history.contains("unconfirmed"))
        status["unconfirmed"] = history["unconfirmed"];
    status["drift"] = client.get("/srv6ctl:drift");
    if (is_data(options.format))
        print_data(status, options.format);
    else
        print_status(status);
    return 0;
}

int doctor(const Options& options) {
    const auto input = options.files.empty()
                           ? Json()
                           : Json{{"config", read_valid(options.files[0], options).tree.to_json()}};
    const auto findings = Client(options.instance).invoke("diagnose", input)["finding"];
    if (!is_data(options.format))
        std::ranges::for_each(findings, print_finding);
    else
        print_data(findings, options.format);
    const bool is_broken =
        std::ranges::any_of(findings, [](const Json& each) { return each["status"] == "error"; });
    return is_broken ? static_cast<int>(Error::Kind::host_cannot) : 0;
}

int metrics(const Options& options) {
    std::cout << Client(options.instance).send({"GET", "/metrics"});
    return 0;
}

} // namespace srv6::cli
