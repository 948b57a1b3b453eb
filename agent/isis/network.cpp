// SPDX-License-Identifier: Apache-2.0
// From LSPs to a topology.
#include <algorithm>
#include <deque>
#include <utility>

#include <fmt/core.h>

#include "agent/intent/dataplane.h"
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
        : database_(database), level_(level), earlier_(earlier),
          has_ipv6_topology_(std::ranges::any_of(database.lsps, [&](const Lsp& lsp) {
              return lsp.is_own && lsp.level == level && lsp.has_ipv6_topology;
          })) {}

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

    // A pseudonode lists its LAN once for all topologies: RFC 5120 3.
    void add_reaches(const Lsp& lsp) {
        auto& reaches = reaches_[lsp.node_id()];
        if (!has_ipv6_topology_ || !is_router_node(lsp.node_id())) {
            for (const auto& reach : lsp.neighbors)
                reaches.push_back(&reach);
            return;
        }
        const auto is_alike = [](const Reach& a, const Reach& b) {
            return a.neighbor == b.neighbor && a.metric == b.metric;
        };
        const bool is_congruent = std::ranges::equal(lsp.neighbors, lsp.ipv6_neighbors, is_alike);
        network_.routes_ipv4_alike &= is_congruent;
        for (size_t i = 0; i < lsp.ipv6_neighbors.size(); i++) {
            auto& reach = merged_.emplace_back(lsp.ipv6_neighbors[i]);
            if (is_congruent && !lsp.neighbors[i].labels.empty())
                reach.labels = lsp.neighbors[i].labels;
            reaches.push_back(&reach);
        }
    }

    void add_routers() {
        auto& routers = network_.topology.routers;
        std::map<std::string, int> uses;
        for (const auto& lsp : database_.lsps) {
            if (lsp.level != level_ || lsp.lifetime == 0)
                continue;
            add_reaches(lsp);
            if (lsp.id.ends_with(".00-00")) {
                indexes_[lsp.system_id()] = routers.size();
                if (lsp.is_own)
                    network_.own = routers.size();
                routers.emplace_back();
                network_.system_ids.push_back(lsp.system_id());
                uses[lsp.router.name]++;
            }
            if (is_router_node(lsp.node_id()) && indexes_.contains(lsp.system_id()))
                merge_fragment(lsp, routers[indexes_[lsp.system_id()]]);
            if (has_ipv6_topology_ && lsp.id.ends_with(".00-00"))
                routers.back().is_overloaded = lsp.is_overloaded_in_ipv6;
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
    bool has_ipv6_topology_;   // which SRv6 then goes by: RFC 9352 8
    std::deque<Reach> merged_; // links of that topology, with the labels of the standard one
    Network network_;
    std::map<std::string, size_t> indexes_;                    // by system id
    std::map<std::string, std::vector<const Reach*>> reaches_; // by node id
    std::map<std::string, int> parallels_;
    std::vector<OwnLink> own_links_;
};

} // namespace

Network network_of(Database& database, const std::string& instance, unsigned level, const Network& earlier) {
    return NetworkBuilder(database, level, earlier).build("isis:" + instance);
}

// FRR advertises no flavors, and Linux's own End has no USD. But srv6ctl stands out by its depth, which FRR
// alone gives as 5.
void mark_decapsulating(Network& network, const Database& database, std::span<const std::string> named) {
    for (size_t i = 0; i < network.system_ids.size(); i++) {
        auto& router = network.topology.routers[i];
        const auto& id = network.system_ids[i];
        const auto depth = database.decapsulation_depths.find(id);
        router.decapsulates =
            (depth != database.decapsulation_depths.end() && depth->second == intent::Msd::longest_srh) ||
            std::ranges::count(named, id) > 0 || std::ranges::count(named, router.name) > 0;
    }
}

} // namespace srv6::isis
