// SPDX-License-Identifier: Apache-2.0
// From LSPs to a topology.
#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "agent/isis/database.h"

namespace srv6::isis {
namespace {

using topology::Link;
using topology::Router;

constexpr uint32_t unusable_metric = 0xffffff; // RFC 5305 3

// A node id that ends otherwise is that of a LAN's pseudonode.
bool is_router_node(std::string_view node_id) {
    return node_id.ends_with(".00");
}

void merge_fragment(const Lsp& lsp, Router& router) {
    const auto& part = lsp.router;
    if (lsp.id.ends_with("-00")) // the first fragment
        router = {.name = part.name, .router_id = part.router_id, .is_overloaded = part.is_overloaded};
    router.prefixes.insert(part.prefixes.begin(), part.prefixes.end());
    router.sids.insert(router.sids.end(), part.sids.begin(), part.sids.end());
    if (router.srgb.empty() && !part.srgb.empty()) {
        if (part.srgb.overlaps_itself())
            router.refused_srgb = part.srgb;
        else
            router.srgb = part.srgb;
        router.srlb = part.srlb;
        router.label_depth = part.label_depth;
    }
    for (const auto& locator : lsp.locators) {
        if (locator.algorithm != 0 || std::ranges::count(router.locators, locator.prefix) > 0)
            continue;
        router.locators.push_back(locator.prefix);
        router.prefixes.emplace(locator.prefix, locator.metric);
        if (!router.end_sid && !locator.sids.empty())
            router.end_sid = locator.sids[0].address;
    }
}

class NetworkBuilder {
public:
    NetworkBuilder(Database& database, unsigned level, const Network& earlier)
        : database_(database), level_(level), earlier_(earlier) {}

    Network build(const std::string& name) {
        network_.topology.name = name;
        add_routers();
        for (const auto& [id, index] : indexes_)
            for (const auto* reach : reaches_[id + ".00"])
                add_links(id, *reach);
        tie_own_links();
        return std::move(network_);
    }

private:
    struct OwnLink {
        size_t index;         // among the topology's links
        std::string neighbor; // a system id
        bool is_on_lan;
        const Sid* sid; // its End.X, or null
    };

    void add_routers() {
        auto& routers = network_.topology.routers;
        std::map<std::string, int> uses;
        for (const auto& lsp : database_.lsps) {
            if (lsp.level != level_ || lsp.lifetime == 0)
                continue;
            for (const auto& reach : lsp.neighbors)
                reaches_[lsp.node_id()].push_back(&reach);
            if (lsp.id.ends_with(".00-00")) {
                indexes_[lsp.system_id()] = routers.size();
                if (lsp.is_own)
                    network_.own = routers.size();
                routers.emplace_back();
                uses[lsp.router.name]++;
            }
            if (is_router_node(lsp.node_id()) && indexes_.contains(lsp.system_id()))
                merge_fragment(lsp, routers[indexes_[lsp.system_id()]]);
        }
        // A router whose hostname is missing or ambiguous goes by its system id.
        for (const auto& [id, index] : indexes_)
            if (auto& name = routers[index].name; name.empty() || uses[name] > 1 || indexes_.contains(name))
                name = id;
    }

    bool lists(const std::string& node, const std::string& neighbor) {
        return std::ranges::count(reaches_[node], neighbor, &Reach::neighbor) > 0;
    }

    // A LAN becomes a link to each router on it. Both ends must agree: ISO 10589 7.2.8.2.
    void add_links(const std::string& from, const Reach& reach) {
        if (reach.metric == unusable_metric || !lists(reach.neighbor, from + ".00"))
            return;
        if (is_router_node(reach.neighbor)) {
            add_link(from, reach.neighbor.substr(0, system_id_size), reach);
            return;
        }
        for (const auto* member : reaches_[reach.neighbor])
            if (lists(member->neighbor, reach.neighbor))
                add_link(from, member->neighbor.substr(0, system_id_size), reach);
    }

    void add_link(const std::string& from, const std::string& to, const Reach& reach) {
        if (from == to || !indexes_.contains(to))
            return;
        auto& topology = network_.topology;
        Link link{.from = indexes_[from], .to = indexes_[to], .metrics = {.igp = reach.metric}};
        link.name = topology.routers[link.from].name + ',' + topology.routers[link.to].name;
        if (const int count = ++parallels_[link.name]; count > 1)
            link.name += fmt::format(",{}", count);
        const auto sid = std::ranges::find_if(reach.sids, [&](const Sid& each) {
            return each.algorithm == 0 && (each.lan_neighbor.empty() || each.lan_neighbor == to);
        });
        if (sid != reach.sids.end())
            link.end_x_sid = sid->address;
        set_labels(link, reach.labels);
        if (link.from == network_.own)
            own_links_.push_back({.index = topology.links.size(),
                                  .neighbor = to,
                                  .is_on_lan = !is_router_node(reach.neighbor),
                                  .sid = sid != reach.sids.end() ? &*sid : nullptr});
        topology.links.push_back(std::move(link));
    }

    static void set_labels(Link& link, const std::vector<Label>& labels) {
        if (!labels.empty())
            link.label = labels[0];
        if (labels.size() > 1)
            link.ipv6_label = labels[1];
    }

    // The same link in the earlier topology, if it was tied to an interface. Its SID or label tells it.
    const Link* earlier_twin(const Link& link) const {
        const auto& links = earlier_.topology.links;
        const auto found = std::ranges::find_if(links, [&](const Link& each) {
            return !each.from_port.empty() &&
                   earlier_.topology.routers[each.to].name == network_.topology.routers[link.to].name &&
                   (link.end_x_sid ? each.end_x_sid == link.end_x_sid
                                   : link.label && each.label == link.label);
        });
        return found == links.end() ? nullptr : &*found;
    }

    // FRR lists parallel links and their adjacencies in one order.
    Adjacency* adjacency_of(const OwnLink& own, const Link* twin) {
        std::vector<Adjacency*> candidates;
        for (auto& each : database_.adjacencies)
            if (each.system_id == own.neighbor && each.is_on_lan == own.is_on_lan && each.levels & level_ &&
                each.state == "up")
                candidates.push_back(&each);
        const auto is_parallel = [&](const OwnLink& each) {
            return each.neighbor == own.neighbor && each.is_on_lan == own.is_on_lan;
        };
        if (std::ssize(candidates) == std::ranges::count_if(own_links_, is_parallel)) {
            const auto parallels_before = std::count_if(std::as_const(own_links_).data(), &own, is_parallel);
            return candidates[parallels_before];
        }
        // The LSP lags behind the adjacencies, so the order says nothing.
        const auto same = std::ranges::find(candidates, twin ? twin->from_port : "", &Adjacency::interface);
        return same == candidates.end() ? nullptr : *same;
    }

    void tie_own_links() {
        auto& topology = network_.topology;
        for (const auto& own : own_links_) {
            auto& link = topology.links[own.index];
            const auto* twin = earlier_twin(link);
            auto* adjacency = adjacency_of(own, twin);
            if (!adjacency && !twin)
                continue;
            link.from_port = adjacency ? adjacency->interface : twin->from_port;
            link.to_port = topology.routers[link.from].name + '-' + link.from_port;
            topology.routers[link.from].ports[link.from_port].interface = link.from_port;
            topology.routers[link.to].ports[link.to_port].addresses =
                adjacency ? adjacency->addresses
                          : earlier_.topology.routers[twin->to].ports.at(twin->to_port).addresses;
            if (!adjacency)
                continue;
            if (!link.label) // the JSON lacks those of a LAN
                set_labels(link, adjacency->labels);
            if (own.sid && std::ranges::count(adjacency->sids, own.sid->address, &Sid::address) == 0)
                adjacency->sids.push_back(*own.sid);
        }
    }

    Database& database_;
    unsigned level_;
    const Network& earlier_;
    Network network_;
    std::map<std::string, size_t> indexes_;                    // by system id
    std::map<std::string, std::vector<const Reach*>> reaches_; // by node id
    std::map<std::string, int> parallels_;
    std::vector<OwnLink> own_links_;
};

} // namespace

// The topology is that of level 2, unless the node is in level 1 and has no link in level 2.
Network network_of(Database& database, const std::string& instance, const Network& earlier) {
    auto area = NetworkBuilder(database, /*level=*/1, earlier).build("isis:" + instance);
    auto backbone = NetworkBuilder(database, /*level=*/2, earlier).build("isis:" + instance);
    const bool is_in_backbone = std::ranges::any_of(
        backbone.topology.links, [&](const Link& link) { return link.from == backbone.own; });
    return is_in_backbone || !area.own ? std::move(backbone) : std::move(area);
}

} // namespace srv6::isis
