// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

class IsisReader {
public:
    IsisReader(Node routing, Intent& intent, Problems& problems)
        : routing_(routing), intent_(intent), problems_(problems) {}

    Isis read(Node protocol) {
        const Node node = protocol["isis"];
        isis_ = {.name = read_word(protocol["name"]),
                 .socket_directory = std::string(node["frr"]["socket-directory"].text()),
                 .only_learns = node["frr"]["learn-only"].is_true(),
                 .system_id = lower_case(node["system-id"].text()),
                 .levels = read_levels(node),
                 .is_overloaded = node["overload"]["status"].is_true()};
        isis_.key = read_key(node["authentication"]);
        for (const Node leaf : node.entries("area-address"))
            isis_.areas.push_back(lower_case(leaf.text()));
        for (const Node leaf : node["frr"].entries("decapsulating-node"))
            isis_.decapsulating_nodes.emplace_back(leaf.text());
        refuse_settings({node["system-id"], node["area-address"], node["level-type"],
                         node["overload"]["status"], node["authentication"]["key"]});
        if (!isis_.only_learns && (isis_.system_id.empty() || isis_.areas.empty()))
            isis_.beyond_frr.emplace_back("run without a system-id and an area-address");
        for (const Node entry : node["interfaces"].entries("interface"))
            read_circuit(entry);
        read_locators(node["srv6-cfg"]);
        read_labels(node["segment-routing"]);
        isis_.protects_links = node["fast-reroute"]["srv6-ti-lfa"]["enable"].is_true();
        const Node avoidance = node["micro-loop-avoidance"];
        const uint32_t delay = avoidance["srv6-rib-update-delay"].number();
        isis_.loop_avoidance = std::chrono::milliseconds(avoidance["srv6-enable"].is_true() ? delay : 0);
        // Repair lists need a source, and the locator leads back here.
        if (isis_.locator && intent_.encapsulation.source == Address{})
            intent_.encapsulation.source = intent_.locators[*isis_.locator].prefix.address;
        return isis_;
    }

private:
    static std::string lower_case(std::string_view text) {
        std::string lowered;
        std::ranges::transform(text, std::back_inserter(lowered), tolower);
        return lowered;
    }

    static unsigned read_levels(Node node) {
        const auto name = node["level-type"].text();
        if (name == "level-1")
            return isis_level_1;
        return name == "level-2" ? isis_level_2 : isis_both_levels;
    }

    std::string read_word(Node leaf) {
        if (leaf && !is_frr_word(leaf.text()))
            problems_.add(leaf,
                          leaf.name() == "key"
                              ? "FRR cannot take this key"
                              : fmt::format("FRR cannot take the name {}", in_quotes(leaf.text())),
                          "use 1 to 254 printable ASCII characters, without spaces, '?' or '|'");
        return std::string(leaf.text());
    }

    IsisKey read_key(Node node) {
        const Node algorithm = node["crypto-algorithm"];
        if (algorithm && !node["key"])
            problems_.add_missing(node, "'key' is missing", "add it");
        if (algorithm.identity().starts_with("hmac"))
            isis_.beyond_frr.push_back(fmt::format("use the crypto-algorithm {}", algorithm.identity()));
        return {.text = read_word(node["key"]), .is_cleartext = algorithm.identity() == "cleartext"};
    }

    void refuse_if_given(Node node, const char* what) {
        if (!node.is_given())
            return;
        isis_.beyond_frr.push_back(fmt::format("{} ({})", what, node.name()));
        node.parent().accept();
    }

    void refuse_settings(std::initializer_list<Node> leaves) {
        for (const Node leaf : leaves)
            if (isis_.only_learns && leaf.is_given())
                problems_.add(leaf, "with learn-only, nothing is written to FRR",
                              "remove it, and set it in FRR");
    }

    void read_circuit(Node entry) {
        const IsisInterface circuit{.name = read_interface(entry["name"], problems_),
                                    .levels = read_levels(entry),
                                    .is_passive = entry["passive"].is_true(),
                                    .is_point_to_point = entry["interface-type"].text() == "point-to-point",
                                    .metric = entry["metric"]["value"].number(),
                                    .hello_interval = entry["hello-interval"]["value"].number(),
                                    .hello_multiplier = entry["hello-multiplier"]["value"].number(),
                                    .priority = entry["priority"]["value"].number(),
                                    .key = read_key(entry["hello-authentication"])};
        refuse_settings({entry["level-type"], entry["interface-type"], entry["metric"]["value"],
                         entry["hello-interval"]["value"], entry["hello-multiplier"]["value"],
                         entry["priority"]["value"], entry["hello-authentication"]["key"]});
        if ((circuit.levels & isis_.levels) == 0)
            problems_.add(entry["level-type"], "the instance does not run this level",
                          "remove it, or change the instance's level-type");
        const Node sids = entry["segment-routing"]["adjacency-sid"];
        refuse_if_given(sids["adj-sids"], "advertise configured adjacency SIDs");
        refuse_if_given(sids["advertise-adj-group-sid"], "advertise SIDs for groups of adjacencies");
        refuse_if_given(sids["advertise-protection"], "choose which adjacency SIDs are protected");
        if (entry["enabled"].is_true())
            isis_.interfaces.push_back(circuit);
    }

    void read_locators(Node srv6) {
        const auto& locators = intent_.locators;
        std::set<size_t> chosen;
        for (const Node leaf : srv6.entries("locator-name"))
            chosen.insert(std::ranges::find(locators, leaf.text(), &Locator::name) - locators.begin());
        if (srv6["default-locator"].is_true()) {
            auto by_default = std::ranges::find(locators, "default", &Locator::name);
            if (by_default == locators.end())
                by_default = std::ranges::find_if(locators, &Locator::enabled);
            chosen.insert(by_default - locators.begin());
        }
        chosen.erase(locators.size()); // what a search that found nothing gave
        const bool is_persistent = srv6["persistent-end-x-sid"].is_true();
        if (!srv6["enable"].is_true())
            return;
        if (is_persistent)
            isis_.beyond_frr.emplace_back("keep End.X SIDs across a restart (persistent-end-x-sid)");
        if (chosen.empty()) {
            problems_.add_missing(srv6, "there is no locator to advertise",
                                  "add 'locator-name', or enable a locator and set default-locator");
            return;
        }
        if (chosen.size() > 1)
            isis_.beyond_frr.emplace_back("advertise several locators (locator-name)");
        const auto& locator = locators[*chosen.begin()];
        const Node entry =
            routing_["segment-routing"]["srv6"]["locators"].entries("locator").at(*chosen.begin());
        read_word(entry["name"]); // only to check that FRR can take it
        if (entry["algorithm"].number() != 0)
            isis_.beyond_frr.push_back(
                fmt::format("advertise a Flex-Algo locator (algorithm of {})", in_quotes(locator.name)));
        if (entry["anycast"].is_true())
            isis_.beyond_frr.push_back(
                fmt::format("advertise a locator as anycast (anycast of {})", in_quotes(locator.name)));
        if (locator.csid == Csid::replace || locator.function_length > 20)
            isis_.beyond_frr.push_back(
                fmt::format("allocate from {}, with csid-flavor replace or a function-length above 20",
                            in_quotes(locator.name)));
        if (intent_.is_up(locator))
            isis_.locator = *chosen.begin();
    }

    // FRR has no mapping server, so there is nothing that `receive` could let in.
    void read_labels(Node node) {
        auto& mpls = intent_.mpls;
        node["bindings"]["receive"];
        refuse_if_given(node["bindings"]["advertise"]["policies"], "advertise a mapping server's entries");
        isis_.advertises_labels = node["enabled"].is_true();
        if (!isis_.advertises_labels)
            return;
        if (mpls.srgb.empty() || mpls.srlb.empty())
            problems_.add(node["enabled"], "IS-IS needs label blocks to advertise",
                          "add sr-mpls/srgb and sr-mpls/srlb");
        if (mpls.srgb.ranges.size() > 1 || mpls.srlb.ranges.size() > 1)
            isis_.beyond_frr.emplace_back("advertise a block of several ranges (srgb, srlb)");
        if (std::ranges::any_of(mpls.connected, &topology::PrefixSid::algorithm))
            isis_.beyond_frr.emplace_back("advertise a strict-SPF prefix SID (connected-prefix-sid)");
    }

    Node routing_;
    Intent& intent_;
    Problems& problems_;
    Isis isis_;
};

} // namespace

void read_isis(Node routing, Intent& intent, Problems& problems) {
    for (const Node protocol : routing["control-plane-protocols"].entries("control-plane-protocol")) {
        protocol["description"]; // marked as read, since it only describes
        if (protocol["type"].identity() != "isis") {
            problems.add(protocol["type"],
                         fmt::format("srv6ctl does not run the protocol {}", protocol["type"].identity()),
                         "remove it");
            protocol.accept();
            continue;
        }
        auto isis = IsisReader(routing, intent, problems).read(protocol);
        if (!protocol["isis"]["enabled"].is_true())
            continue;
        if (intent.isis)
            problems.add(protocol, "srv6ctl runs one IS-IS instance",
                         "remove this one, or set enabled to false");
        intent.isis = std::move(isis);
    }
}

bool is_frr_word(std::string_view text) {
    const auto is_plain = [](char c) { return c > ' ' && c < 0x7f && c != '?' && c != '|'; };
    return !text.empty() && text.size() < 255 && std::ranges::all_of(text, is_plain);
}

} // namespace srv6::intent
