// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/import.h"

#include <algorithm>
#include <span>

#include <fmt/core.h>

#include "agent/offline/validate.h"
#include "yang/reader.h"

namespace srv6::offline {
namespace {

Imported translate(KernelRouting routing, const std::string& source) {
    Imported imported{.config = {{"dataplane", {{"interface", {"*"}}}}, {"srv6", {{"enable", true}}}},
                      .warnings = routing.warnings};
    if (!source.empty())
        imported.config["srv6"]["encapsulation"]["source-address"] = source;
    for (auto& route : routing.routes) {
        if (!route.defect.empty())
            imported.leave_out(route, route.defect);
        else if (route.has_seg6() && route.has_more)
            imported.warn(route, "its lifetime, MTU and hop limit are not kept");
    }
    import_sids(routing, source, imported);
    import_steering(routing, imported);
    imported.needs_source &= source.empty();
    return imported;
}

// Empty if it is valid.
std::string fault_of(const Json& config) try {
    auto document =
        yang::read_document({"the imported config", config.dump(/*indent=*/1, ' ', /*ensure_ascii=*/false,
                                                                Json::error_handler_t::replace)});
    validate(document);
    return "";
} catch (const yang::InvalidConfig& invalid) {
    return invalid.diagnostics().front().cause;
}

// Takes routes that were set aside back in, by halves, as far as the config stays valid.
void take_back(std::span<KernelRoute* const> aside, const KernelRouting& routing, const std::string& source) {
    for (auto* route : aside)
        route->defect.clear();
    const auto fault = fault_of(translate(routing, source).config);
    if (fault.empty())
        return;
    for (auto* route : aside)
        route->defect = fault;
    if (aside.size() < 2)
        return;
    take_back(aside.first(aside.size() / 2), routing, source);
    take_back(aside.subspan(aside.size() / 2), routing, source);
}

} // namespace

void Imported::leave_out(KernelRoute& route, const std::string& reason) {
    warnings.push_back(fmt::format("left out {}: {}", route.name(), reason));
    route.defect = reason;
}

void Imported::warn(const KernelRoute& route, const std::string& change) {
    warnings.push_back(fmt::format("{} changes: {}", route.name(), change));
}

Imported import_routes(const KernelRouting& routing, const std::string& source_address) {
    const auto source =
        source_address.empty() && routing.tunnel_source ? routing.tunnel_source->text() : source_address;
    if (const auto fault = fault_of(translate({}, source).config); !fault.empty())
        throw Error(Error::Kind::usage, "--source-address: " + fault);
    auto imported = translate(routing, source);
    if (imported.needs_source || fault_of(imported.config).empty())
        return imported;

    auto sifted = routing;
    std::vector<KernelRoute*> aside;
    for (auto& route : sifted.routes)
        if (route.has_seg6() && route.defect.empty())
            aside.push_back(&route);
    take_back(aside, sifted, source);
    imported = translate(sifted, source);
    if (const auto fault = fault_of(imported.config); !fault.empty())
        throw Error(Error::Kind::failed, "these routes and rules make no valid config: " + fault);
    return imported;
}

} // namespace srv6::offline
