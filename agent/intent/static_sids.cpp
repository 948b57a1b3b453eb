#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"

namespace srv6::intent {
namespace {

Path read_path(Node entry, Problems& problems) {
    Path path{
        .index = static_cast<uint8_t>(entry["path-index"].number()),
        .interface = read_interface(entry["interface"], problems),
        .next_hop = read_unicast(entry["next-hop"], problems),
        .weight = entry["weight"].number(1),
    };
    if (path.weight == 0)
        problems.add(entry["weight"], "a path of weight 0 would carry nothing",
                     "use 1 or more, or remove the path");
    if (!entry["next-hop"])
        problems.add_missing(entry, "this path has no 'next-hop'", "add the neighbour's address");
    else if (path.next_hop && path.next_hop->is_link_local() && path.interface.empty())
        problems.add_missing(entry, "a link-local next hop needs an 'interface'", "add it");
    return path;
}

void read_parameters(Node parameters, Sid& sid, Problems& problems) {
    if (sid.behavior->parameters == Behavior::Parameters::tables) {
        sid.table4 = read_table(parameters["lookup-table-ipv4"], problems);
        sid.table6 = read_table(parameters["lookup-table-ipv6"], problems);
        return;
    }
    const auto entries = entries_by(parameters["paths"], "path", "path-index");
    if (entries.empty())
        problems.add_missing(parameters["paths"], fmt::format("{} needs a path", sid.behavior->identity),
                             "add one under paths/path");
    check_limit(entries, MAX_PATHS, "paths", problems);
    for (const Node entry : entries)
        sid.paths.push_back(read_path(entry, problems));
}

std::optional<Sid> read_sid(Node entry, const Locator& locator, Problems& problems) {
    const Node type = entry["end-behavior-type"];
    Sid sid{.function = entry["function"].number(), .behavior = find_behavior(type.identity())};
    if (sid.function == 0)
        problems.add(entry["function"], "function 0 is reserved", "use 1 or more");
    else if (sid.function > locator.max_function() &&
             !problems.is_incomplete(entry.parent().parent().parent()))
        problems.add(
            entry["function"],
            fmt::format("function {:#x} does not fit in {} bits", sid.function, locator.function_length),
            fmt::format("use at most {:#x}, or raise the locator's function-length", locator.max_function()));

    if (!sid.behavior || sid.behavior->parameters == Behavior::Parameters::service) {
        if (sid.behavior)
            problems.add(type,
                         fmt::format("{} needs a service, which a static SID cannot name", type.identity()),
                         "configure it under service-programming");
        else if (type)
            problems.add(type, fmt::format("srv6ctl does not implement {}", type.identity()),
                         "use a behavior that 'srv6ctl show capabilities' lists");
        entry.accept();
        return std::nullopt;
    }
    const Node parameters = entry[sid.behavior->container];
    if (sid.behavior->parameters == Behavior::Parameters::none)
        return sid;
    if (parameters)
        read_parameters(parameters, sid, problems);
    else
        problems.add_missing(entry, fmt::format("{} needs '{}'", type.identity(), sid.behavior->container),
                             "add it, with the behavior's parameters");
    return sid;
}

} // namespace

void read_static_sids(Node locator_node, Locator& locator, Problems& problems) {
    for (const Node entry : locator_node["static"]["local-sids"].entries("sid"))
        if (auto sid = read_sid(entry, locator, problems))
            locator.sids.push_back(std::move(*sid));
    std::ranges::sort(locator.sids, {}, &Sid::function);
}

} // namespace srv6::intent
