// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/isis/learned.h"
#include "agent/state/state.h"
#include "agent/topology/document.h"
#include "common/text.h"

namespace srv6::state {
namespace {

using yang::Node;

void add_endpoint(Node entry, const isis::Sid& sid) {
    if (sid.behavior)
        entry.container("endpoint-func").set("undefined-endpoint-func", *sid.behavior);
}

void add_sid_structure(Node entry, const isis::Sid& sid) {
    if (!sid.structure)
        return;
    const Node structure = entry.container("srv6-sid-structure");
    structure.set("lb-length", sid.structure->block);
    structure.set("ln-length", sid.structure->node);
    structure.set("fun-length", sid.structure->function);
    structure.set("arg-length", sid.structure->argument);
}

void add_adjacency(Node entry, const isis::Adjacency& adjacency) {
    constexpr unsigned both_levels = 3;
    entry.set("neighbor-sysid", adjacency.system_id);
    entry.set("usage",
              adjacency.levels == both_levels ? "level-all" : "level-" + std::to_string(adjacency.levels));
    entry.set("state", adjacency.state);
    entry.set("hostname", adjacency.hostname);
    for (const auto& address : adjacency.addresses)
        entry.set("address", address.text());
    for (const auto& sid : adjacency.sids) {
        const Node end_x = entry.add_entry("end-x-sid", {sid.address.text()});
        end_x.set("weight", sid.weight);
        end_x.set_flag("protection-requested", sid.is_backup);
        end_x.set_flag("persistent", sid.is_persistent);
        end_x.set("algorithm", sid.algorithm);
        add_endpoint(end_x, sid);
    }
}

void add_lsp_neighbors(Node neighbors, const isis::Lsp& lsp) {
    std::map<std::string, Node> entries;
    std::set<Address> listed;
    for (const auto& reach : lsp.ipv6_neighbors.empty() ? lsp.neighbors : lsp.ipv6_neighbors) {
        auto& entry = entries[reach.neighbor];
        if (!entry)
            entry = neighbors.add_entry("neighbor", {reach.neighbor});
        const Node instances = entry.container("instances");
        instances.add_entry("instance", {std::to_string(instances.entries("instance").size())})
            .set("metric", reach.metric);
        for (const auto& sid : reach.sids) {
            if (!listed.insert(sid.address).second)
                continue;
            const Node end_x =
                entry.container("srv6-adjacency-sids").add_entry("end-x-sid", {sid.address.text()});
            end_x.set("func-flags", std::string(sid.is_backup ? "b-flag " : "") +
                                        (sid.is_set ? "s-flag " : "") + (sid.is_persistent ? "p-flag" : ""));
            end_x.set("algorithm", sid.algorithm);
            end_x.set("weight", sid.weight);
            if (!sid.lan_neighbor.empty())
                end_x.set("neighbor-id", sid.lan_neighbor);
            add_endpoint(end_x, sid);
            add_sid_structure(end_x, sid);
        }
    }
}

void add_lsp(Node entry, const isis::Lsp& lsp, const isis::Stamp& stamp) {
    entry.set("checksum", stamp.checksum);
    entry.set("remaining-lifetime", stamp.lifetime);
    entry.set("sequence", stamp.sequence);
    if (const auto& id = lsp.router.router_id; id && id->family == AF_INET)
        entry.set("ipv4-te-routerid", id->text());
    if (!lsp.router.name.empty())
        entry.set("dynamic-hostname", lsp.router.name);
    add_lsp_neighbors(entry.container("extended-is-neighbor"), lsp);
    for (const auto& [prefix, metric] : lsp.router.prefixes) {
        const char* container =
            prefix.address.family == AF_INET ? "extended-ipv4-reachability" : "ipv6-reachability";
        const Node reachable = entry.container(container).add_entry("prefixes", {});
        reachable.set("ip-prefix", prefix.address.text());
        reachable.set("prefix-len", prefix.length);
        reachable.set("metric", metric);
    }
    for (const auto& locator : lsp.locators) {
        const Node node =
            entry.container("srv6-locators").add_entry("locator", {locator.prefix.address.text()});
        node.set("mt-id", locator.topology);
        node.set("flags", locator.is_leaked_down ? "d-flag" : "");
        node.set("metric", locator.metric);
        node.set("algorithm", locator.algorithm);
        node.set("loc-size", locator.prefix.length);
        for (const auto& sid : locator.sids) {
            const Node end_sid = node.container("srv6-end-sids").add_entry("end-sid", {sid.address.text()});
            add_endpoint(end_sid, sid);
            add_sid_structure(end_sid, sid);
        }
    }
}

// An interface that only FRR's own config names gets an entry too.
void add_adjacencies(Node node, const isis::Database& database, const host::Host& host) {
    std::map<std::string, Node> entries;
    for (const Node entry : node["interfaces"].entries("interface"))
        if (const auto* link = host.find(std::string(entry["name"].text())))
            entries[link->name] = entry;
    for (const auto& adjacency : database.adjacencies) {
        auto& entry = entries[adjacency.interface];
        if (!entry)
            entry = node.container("interfaces").add_entry("interface", {printable(adjacency.interface)});
        add_adjacency(entry.container("adjacencies").add_entry("adjacency", {}), adjacency);
    }
}

void add_learned(Node node, const isis::Learned& learned, const host::Host& host) {
    add_adjacencies(node, learned.database, host);
    const auto age =
        std::chrono::duration_cast<std::chrono::seconds>(isis::Learned::Clock::now() - learned.time);
    std::map<unsigned, Node> levels;
    for (const auto& lsp : learned.database.lsps) {
        auto& level = levels[lsp.level];
        if (!level)
            level = node.container("database").add_entry("levels", {std::to_string(lsp.level)});
        add_lsp(level.add_entry("lsp", {lsp.id}), lsp, learned.refreshes->of(lsp, age.count()));
    }
}

void add_repairs(Node repairs, const Sources& sources) {
    set_counter(repairs, sources.counters.of(compile::repairs_owner));
    for (const auto& [prefix, repair] : sources.plan.repairs) {
        if (!repair.link)
            continue;
        const Node entry = repairs.add_entry("repair", {prefix.text()});
        if (repair.protects)
            entry.set("protects", printable(repair.protects->name));
        entry.set("interface", printable(repair.link->name));
        entry.set("next-hop", repair.next_hop.text());
        for (const auto& segment : repair.segments)
            entry.set("segment", segment.text());
    }
}

} // namespace

void add_isis(yang::Tree& tree, const Sources& sources) {
    const auto& report = sources.host.isis;
    for (const Node protocol : tree["routing"]["control-plane-protocols"].entries("control-plane-protocol")) {
        const Node node = protocol["isis"];
        if (!sources.intent.isis || protocol["name"].text() != sources.intent.isis->name)
            continue;
        if (!report.frr_version.empty())
            node.container("frr").set("version", report.frr_version);
        if (!report.problem.empty())
            node.container("frr").set("problem", report.problem);
        add_repairs(node.container("repairs"), sources);
        if (!report.learned)
            continue;
        add_learned(node, *report.learned, sources.host);
        const auto& around = sources.plan.around;
        const auto& topology =
            sources.intent.prefers_learned_topology ? *around.topology : report.learned->network().topology;
        if (std::ranges::none_of(tree["networks"].entries("network"),
                                 [&](Node each) { return each["network-id"].text() == topology.name; }))
            topology::write_network(tree.container("/ietf-network:networks"), topology);
    }
}

void hide_secrets(const yang::Tree& tree) {
    for (const Node protocol : tree["routing"]["control-plane-protocols"].entries("control-plane-protocol")) {
        protocol["isis"]["authentication"]["key"].remove();
        for (const Node entry : protocol["isis"]["interfaces"].entries("interface"))
            entry["hello-authentication"]["key"].remove();
    }
}

} // namespace srv6::state
