// SPDX-License-Identifier: Apache-2.0
// One static SID among many is changed without a pass over the others. The usual stages run on the config
// without them. Whatever does not fit that, every error too, is left to the whole config.
#include <algorithm>

#include "agent/intent/read.h"
#include "agent/runtime/change.h"
#include "yang/schema.h"

namespace srv6::runtime {
namespace {

// The path to the container of the list, if the edit is within one entry or makes one.
yang::ResourcePath sid_list_of(const yang::Edit& edit) {
    const auto& target = edit.target;
    const auto entry = std::ranges::find(target, intent::static_sid_list(), &yang::Step::schema);
    const bool makes_entry =
        edit.kind == yang::Edit::Kind::create && !target.empty() &&
        std::ranges::count(yang::schema_children(target.back().schema), intent::static_sid_list()) > 0;
    if (entry == target.end() && !makes_entry)
        return {};
    return {target.begin(), entry};
}

// Layer-2 SIDs and End.BM do not, since they share bridges or labels with the rest of the config.
bool stands_alone(const intent::Sid* sid) {
    using enum intent::Behavior::Parameters;
    return !sid || (sid->behavior->parameters != l2_port && sid->behavior->parameters != l2_table &&
                    sid->behavior->code != abi::BEHAVIOR_END_BM);
}

// Adds or replaces the SID of this function, or removes it if `sid` is null.
void set_sid(intent::Locator& locator, uint32_t function, const intent::Sid* sid) {
    const auto place = std::ranges::lower_bound(locator.sids, function, {}, &intent::Sid::function);
    if (!sid)
        locator.sids.erase(place);
    else if (locator.find(function))
        *place = *sid;
    else
        locator.sids.insert(place, *sid);
}

size_t count_sids(const intent::Intent& intent) {
    size_t sids = 0;
    for (const auto& locator : intent.locators)
        sids += locator.sids.size();
    return sids;
}

template <typename Locators>
auto& locator_named(Locators& locators, std::string_view name) {
    return *std::ranges::find(locators, name, &intent::Locator::name);
}

// An entry lies at locator/static/local-sids/sid.
yang::Node locator_of_entry(yang::Node entry) {
    return entry.parent().parent().parent();
}

// An edit that leaves its SID as it was.
class NoChange : public Change {
public:
    explicit NoChange(store::Header header) : header_(std::move(header)) {}

    const store::Header& header() const override { return header_; }
    bool stage(const store::Store&) override { return true; }
    bool install(Installer& installer) override {
        installer.install_nothing();
        return true;
    }
    void adopt(Config&) override {}

private:
    store::Header header_;
};

class SidChange : public Change {
public:
    // `part` is the new intent without the other static SIDs, and `entry` the SID's node: the new
    // one, or the old one if it is removed.
    SidChange(const Config& config, intent::Intent part, yang::Node entry, yang::Replacement replacement,
              const std::string& origin)
        : part_(std::move(part)), replacement_(std::move(replacement)),
          header_{.revision = config.header.revision + 1,
                  .time = wall_time(),
                  .origin = origin,
                  .allocations = config.header.allocations},
          locator_(locator_named(part_.locators, locator_of_entry(entry)["name"].text())),
          function_(entry["function"].number()),
          before_(locator_named(config.intent.locators, locator_.name).find(function_)) {}

    bool concerns_only_its_sid() const {
        return stands_alone(before_) && stands_alone(locator_.find(function_)) && part_.is_up(locator_) &&
               !locator_.is_in_local_range(function_);
    }

    const store::Header& header() const override { return header_; }
    bool stage(const store::Store& store) override { return store.stage(header_, replacement_); }
    bool install(Installer& installer) override {
        return installer.patch(part_, header_.allocations, locator_, function_, before_);
    }
    void adopt(Config& config) override {
        yang::replace(config.tree, replacement_);
        set_sid(locator_named(config.intent.locators, locator_.name), function_, locator_.find(function_));
        config.header = header_;
    }

private:
    intent::Intent part_;
    yang::Replacement replacement_;
    store::Header header_;
    const intent::Locator& locator_; // in part_
    uint32_t function_;
    const intent::Sid* before_; // null for a new one
};

// The entry of the list that the edit's target is or lies in, if the config has it.
yang::Node entry_of(const yang::Edit& edit, const yang::ResourcePath& list, const yang::Tree& config) {
    if (edit.target.size() == list.size())
        return {};
    const auto path = std::span(edit.target).first(list.size() + 1);
    return yang::find_resource(config, {path.begin(), path.end()});
}

std::string json_of(yang::Node entry) {
    return entry ? entry.to_json() : "";
}

} // namespace

std::unique_ptr<Change> change_of_one_sid(const Config& config, const Editor& editor, const yang::Edit& edit,
                                          const std::string& origin) {
    const auto list = sid_list_of(edit);
    if (list.empty() || config.intent.isis || count_sids(config.intent) >= intent::max_sids)
        return nullptr;

    const auto before = entry_of(edit, list, config.tree);
    const yang::Replacement was{yang::resource_path(before), json_of(before)};
    // The editor gets an outline of the config, in which this is the only static SID.
    auto outline = config.tree.copy_without(intent::static_sid_list());
    if (before)
        yang::replace(outline, was);
    yang::Document document;
    intent::Intent part;
    try {
        document = editor({config.header, outline.to_json()});
        part = intent::read_intent(document);
    } catch (const std::exception&) {
        return nullptr;
    }

    const auto after = yang::find_resource(document.tree, list)["sid"];
    yang::Replacement replacement{after ? yang::resource_path(after) : was.path, json_of(after)};
    // The edit makes a SID that the config already has, which the editor could not see in the outline.
    if (!before && yang::find_resource(config.tree, yang::parse_resource_path(replacement.path)))
        return nullptr;
    if (replacement.json == was.json)
        return std::make_unique<NoChange>(config.header);
    auto change = std::make_unique<SidChange>(config, std::move(part), after ? after : before,
                                              std::move(replacement), origin);
    if (!change->concerns_only_its_sid())
        return nullptr;
    return change;
}

} // namespace srv6::runtime
