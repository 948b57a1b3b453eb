// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "agent/topology/document.h"

namespace srv6::intent {
namespace {

void refuse_overlaps(const std::vector<Node>& entries, Problems& problems) {
    const auto range_of = [](Node entry) {
        return LabelRange{entry["lower-bound"].number(), entry["upper-bound"].number()};
    };
    for (auto entry = entries.begin(); entry != entries.end() && entry < entries.begin() + MAX_LABEL_BLOCKS;
         ++entry) {
        const auto range = range_of(*entry);
        const auto other =
            std::find_if(entries.begin(), entry, [&](Node each) { return range_of(each).overlaps(range); });
        if (other != entry)
            problems.add(*entry,
                         fmt::format("{} to {} overlaps {} to {} of the {}", range.first, range.last,
                                     range_of(*other).first, range_of(*other).last,
                                     other->name() == "srgb" ? "SRGB" : "SRLB"),
                         "give each range labels of its own");
    }
}

class MplsReader {
public:
    MplsReader(Node root, Mpls& mpls, Problems& problems) : root_(root), mpls_(mpls), problems_(problems) {}

    void read_blocks() {
        mpls_.srgb = topology::read_block(root_["srgb"], "srgb", problems_);
        mpls_.srlb = topology::read_block(root_["srlb"], "srlb", problems_);
        auto entries = root_["srgb"].entries("srgb");
        std::ranges::copy(root_["srlb"].entries("srlb"), std::back_inserter(entries));
        refuse_overlaps(entries, problems_);
    }

    void read_bindings() {
        const Node bindings = root_["bindings"];
        for (const Node entry : bindings["connected-prefix-sid-map"].entries("connected-prefix-sid"))
            read_sids(entry, mpls_.connected);
        for (const Node entry : bindings["local-prefix-sid"].entries("local-prefix-sid"))
            read_sids(entry, mpls_.local);
        for (const Node policy : bindings["mapping-server"].entries("policy"))
            for (const Node entry : policy["entries"].entries("mapping-entry"))
                read_sids(entry, mpls_.mapped);
        for (const Node entry : root_["static-labels"].entries("static-label")) {
            StaticLabel target{.table = read_table(entry["table"], problems_),
                               .interface = read_interface(entry["l2-interface"], problems_)};
            mpls_.statics[claim(entry["label"])] = std::move(target);
        }
    }

    Adjacency read_adjacency(Node entry) {
        const Node link = entry["link"];
        Adjacency adjacency{.interface = read_interface(entry["interface"], problems_),
                            .node = std::string(entry["node"].text()),
                            .srgb = topology::read_block(entry, "srgb", problems_),
                            .metrics = {.igp = link["metric"].number(topology::Metrics{}.igp)}};
        refuse_overlaps(entry.entries("srgb"), problems_);
        for (const Node leaf : entry.entries("next-hop"))
            adjacency.next_hops.push_back(read_unicast(leaf, problems_).value_or(Address{}));
        for (const Node owned : entry.entries("prefix"))
            adjacency.prefixes[Prefix::parse(owned["prefix"].text()).value_or(Prefix{})] =
                topology::read_last_hop(owned);
        if (const Node label = entry["label"]) {
            adjacency.label = label.number();
            // Adjacencies may share a label, so only the first claims it.
            if (adjacency_labels_.insert(label.number()).second)
                claim(label);
            if (adjacency.next_hops.empty())
                problems_.add_missing(entry, "an adjacency with a label needs a 'next-hop'", "add it");
        }
        if (link["te-metric"])
            adjacency.metrics.te = link["te-metric"].number();
        if (link["delay"])
            adjacency.metrics.delay = link["delay"].number();
        for (const Node leaf : link.entries("admin-group"))
            adjacency.metrics.admin_groups.insert(leaf.number());
        for (const Node leaf : link.entries("srlg"))
            adjacency.metrics.srlgs.insert(leaf.number());
        return adjacency;
    }

private:
    void read_sids(Node entry, std::vector<topology::PrefixSid>& into) {
        for (auto sid : topology::read_prefix_sids(entry, entry["prefix"], problems_)) {
            sid.is_local = &into == &mpls_.local;
            sid.is_node = &into == &mpls_.connected && sid.prefix.is_host();
            const auto label = mpls_.label_of(sid);
            if (!label) {
                refuse_index(entry, sid);
                return;
            }
            if (into.size() > last_label) {
                problems_.add(entry, "there are more prefix SIDs than labels", "remove some");
                return;
            }
            mpls_.bound.insert(*label);
            into.push_back(sid);
        }
    }

    void refuse_index(Node entry, const topology::PrefixSid& sid) {
        const auto& block = mpls_.block_of(sid);
        if (problems_.is_incomplete(root_) || problems_.is_incomplete(root_["srgb"]) ||
            problems_.is_incomplete(root_["srlb"]))
            return;
        if (block.empty())
            problems_.add(entry["start-sid"], "an index needs an SRGB",
                          "add sr-mpls/srgb, or use value-type absolute");
        else
            problems_.add(sid.value == entry["start-sid"].number() ? entry["start-sid"] : entry["range"],
                          fmt::format("index {} is outside the {}, which has {} labels", sid.value,
                                      &block == &mpls_.srgb ? "SRGB" : "SRLB", block.size()),
                          "lower it, or widen the block");
    }

    Label claim(Node leaf) {
        if (leaf && mpls_.srgb.index(leaf.number()))
            problems_.add(leaf,
                          fmt::format("label {} is in the SRGB, which is for global SIDs", leaf.number()),
                          "use one of the SRLB");
        else if (leaf && !mpls_.bound.insert(leaf.number()).second)
            problems_.add(leaf, fmt::format("label {} is already bound", leaf.number()), "use a free one");
        return leaf.number();
    }

    Node root_;
    Mpls& mpls_;
    Problems& problems_;
    std::set<Label> adjacency_labels_;
};

} // namespace

void read_mpls(Node segment_routing, Intent& intent, Problems& problems) {
    const Node root = segment_routing["sr-mpls"];
    auto& mpls = intent.mpls;
    mpls.propagates_ttl = root["ttl-propagate"].text() != "false";
    mpls.depth = root["max-labels"].number(mpls.depth);
    MplsReader reader(root, mpls, problems);
    reader.read_blocks();
    reader.read_bindings();
    for (const Node entry : entries_by(segment_routing["adjacencies"], "adjacency", "index"))
        intent.adjacencies.push_back(reader.read_adjacency(entry));

    const auto pushes_labels = [](const Locator& locator) {
        return std::ranges::any_of(locator.sids,
                                   [](const Sid& sid) { return sid.behavior->code == abi::BEHAVIOR_END_BM; });
    };
    mpls.is_used = !mpls.srgb.empty() || !mpls.srlb.empty() || !mpls.bound.empty() ||
                   std::ranges::any_of(intent.policies, &Policy::is_labelled) ||
                   std::ranges::any_of(intent.locators, pushes_labels);
}

} // namespace srv6::intent
