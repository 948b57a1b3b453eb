// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"

namespace srv6::intent {
namespace {

using Parameters = Behavior::Parameters;

void read_labelled_path(Node entry, Path& path, Problems& problems) {
    path.labels = read_stack(entry["sid-list"].entries("out-label"), "label", problems);
    if (!path.segments.empty())
        problems.add(entry["sid-list"]["out-sid"], "End.BM pushes labels, not SIDs",
                     "list them under out-label");
    else if (path.labels.empty())
        problems.add_missing(entry["sid-list"], "End.BM's path needs labels", "add sid-list/out-label");
    if (path.table != 0)
        problems.add(entry["table"], "labels are not looked up in a routing table", "remove it");
    if (!path.interface.empty() && !entry["next-hop"])
        problems.add_missing(entry, "a labelled packet needs a 'next-hop' on that interface", "add it");
}

Role read_role(Node leaf) {
    if (leaf.text() == "BACKUP")
        return Role::backup;
    return leaf.text() == "PRIMARY_AND_BACKUP" ? Role::both : Role::primary;
}

Path read_path(Node entry, const Sid& sid, Problems& problems) {
    Path path{
        .index = static_cast<uint8_t>(entry["path-index"].number()),
        .interface = read_interface(entry["interface"], problems),
        .next_hop = read_unicast(entry["next-hop"], problems),
        .table = read_table(entry["table"], problems),
        .weight = entry["weight"].number(1),
        .role = read_role(entry["role"]),
    };
    if (const Node backup = entry["backup-path-index"])
        path.backup = backup.number();
    const auto segments = entry["sid-list"].entries("out-sid");
    check_limit(segments, MAX_SEGMENTS, "segments", problems);
    for (const Node segment : segments)
        path.segments.push_back(read_segment(segment["sid"], problems).value_or(Address{}));

    if (path.weight == 0)
        problems.add(entry["weight"], "a path of weight 0 would carry nothing",
                     "use 1 or more, or remove the path");
    if (sid.behavior->code == abi::BEHAVIOR_END_BM)
        read_labelled_path(entry, path, problems);
    else if (sid.behavior->parameters == Parameters::binding && segments.empty())
        problems.add_missing(entry["sid-list"], "a binding SID's path needs segments",
                             "add sid-list/out-sid");
    else if (!entry["next-hop"] && !entry["interface"] && !entry["table"] && segments.empty())
        problems.add_missing(entry, "this path says nothing of where it leads",
                             "add a next-hop, an interface, a table or a sid-list");
    if (path.next_hop && path.next_hop->is_link_local() && path.interface.empty())
        problems.add_missing(entry, "a link-local next hop needs an 'interface'", "add it");
    if (!segments.empty() && !sid.source && sid.behavior->parameters != Parameters::binding)
        require_source(entry, problems);
    return path;
}

// A path with no given role that another names as its backup becomes a backup. If it names a backup
// itself, it stays a primary too.
void resolve_backups(std::span<const Node> entries, std::vector<Path>& paths, Problems& problems) {
    for (size_t i = 0; i < paths.size(); i++) {
        if (!paths[i].backup)
            continue;
        const Node leaf = entries[i]["backup-path-index"];
        const auto backup = std::ranges::find(paths, *paths[i].backup, &Path::index);
        if (backup == paths.end() || backup->index == paths[i].index)
            problems.add(leaf, fmt::format("there is no other path with index {}", *paths[i].backup),
                         "name one of this SID's other paths");
        else if (!entries[backup - paths.begin()]["role"])
            backup->role = backup->backup ? Role::both : Role::backup;
        else if (backup->role == Role::primary)
            problems.add(leaf, fmt::format("path {} has the role PRIMARY", backup->index),
                         "give it BACKUP or PRIMARY_AND_BACKUP");
    }
    if (!paths.empty() && std::ranges::count(paths, Role::backup, &Path::role) == std::ssize(paths))
        problems.add(entries[0], "every path is a backup", "make one PRIMARY");
}

void read_paths(Node parameters, Sid& sid, Problems& problems) {
    const auto entries = entries_by(parameters["paths"], "path", "path-index");
    check_limit(entries, MAX_PATHS, "paths", problems);
    for (const Node entry : entries)
        sid.paths.push_back(read_path(entry, sid, problems));
    resolve_backups(entries, sid.paths, problems);
}

void read_flood_ports(Node parameters, Sid& sid, Problems& problems) {
    for (const Node entry : entries_by(parameters["paths"], "path", "path-index")) {
        if (!entry["l2-interface"])
            problems.add_missing(entry, "'l2-interface' is missing", "add it");
        sid.paths.push_back({.index = static_cast<uint8_t>(entry["path-index"].number()),
                             .interface = read_interface(entry["l2-interface"], problems)});
    }
}

void read_parameters(Node parameters, const PolicyNames& policies, Sid& sid, Problems& problems) {
    switch (sid.behavior->parameters) {
    case Parameters::tables:
        sid.table4 = parameters["lookup-table-ipv4"].number();
        sid.table6 = parameters["lookup-table-ipv6"].number();
        if (sid.behavior->flags & abi::SID_USD) // RFC 8986 4.16.3: End.T has the one table
            sid.table4 = sid.table6;
        break;
    case Parameters::paths:
        sid.is_protected = parameters["protected"].is_true();
        read_paths(parameters, sid, problems);
        if (sid.paths.empty())
            problems.add_missing(parameters["paths"], fmt::format("{} needs a path", sid.behavior->identity),
                                 "add one under paths/path");
        break;
    case Parameters::binding:
        sid.source = read_segment(parameters["source-address"], problems);
        read_paths(parameters, sid, problems);
        if (const Node name = parameters["policy-name"];
            sid.paths.empty() && !problems.is_incomplete(parameters["paths"]))
            sid.policy = policies.find_bound(name, sid.behavior->code == abi::BEHAVIOR_END_BM);
        break;
    case Parameters::l2_port:
        sid.paths.push_back(
            {.index = 1, .interface = read_interface(parameters["path"]["l2-interface"], problems)});
        break;
    default: // Parameters::l2_table, whose containers each have one of these leaves
        for (const auto* name : {"lookup-table-vlan", "lookup-table-mac", "flooding-table"})
            sid.l2_table |= read_table(parameters[name], problems);
        read_flood_ports(parameters, sid, problems);
    }
}

std::optional<Sid> read_sid(Node entry, const PolicyNames& policies, const Locator& locator,
                            Problems& problems) {
    const Node type = entry["end-behavior-type"];
    Sid sid{.function = entry["function"].number(), .behavior = find_behavior(type.identity())};
    check_function(entry["function"], locator, problems);
    if (!sid.behavior || sid.behavior->parameters == Parameters::service) {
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
    if (sid.behavior->parameters == Parameters::none)
        return sid;
    if (!sid.behavior->advances() && !(sid.behavior->flags & abi::SID_TAKES_ARGUMENT))
        sid.takes_argument = entry["takes-argument"].is_true();
    if (parameters && sid.behavior->parameters == Parameters::mobile)
        read_mobile_sid(parameters, policies, locator, sid, problems);
    else if (parameters)
        read_parameters(parameters, policies, sid, problems);
    else
        problems.add_missing(entry, fmt::format("{} needs '{}'", type.identity(), sid.behavior->container),
                             "add it, with the behavior's parameters");
    return sid;
}

} // namespace

void read_static_sids(Node locator_node, const PolicyNames& policies, Locator& locator, Problems& problems) {
    for (const Node entry : locator_node["static"]["local-sids"].entries("sid"))
        if (auto sid = read_sid(entry, policies, locator, problems))
            locator.sids.push_back(std::move(*sid));
    std::ranges::sort(locator.sids, {}, &Sid::function);
}

} // namespace srv6::intent
