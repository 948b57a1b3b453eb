// SPDX-License-Identifier: Apache-2.0
// One static SID among many is changed without a pass over the others. The usual stages run on the config
// without them. Whatever does not fit that, every error too, is left to the whole config.
#include <algorithm>

#include "agent/agent.h"
#include "agent/compile/paths.h"
#include "agent/intent/read.h"
#include "agent/log.h"
#include "yang/schema.h"

namespace srv6 {
namespace {

// The path to the container of the list, if the edit is within one entry or makes one.
yang::ResourcePath sid_list_of(const yang::Edit& edit) {
    const auto& target = edit.target;
    const auto entry = std::ranges::find(target, intent::static_sid_list(), &yang::Step::schema);
    const bool makes_entry =
        edit.kind == yang::Edit::Kind::create && !target.empty() &&
        std::ranges::count(yang::schema_children(target.back().schema), intent::static_sid_list()) > 0;
    return entry != target.end() || makes_entry ? yang::ResourcePath(target.begin(), entry)
                                                : yang::ResourcePath{};
}

// The others share bridges or labels with the rest of the config.
bool stands_alone(const intent::Sid* sid) {
    using enum intent::Behavior::Parameters;
    return !sid || (sid->behavior->parameters != l2_port && sid->behavior->parameters != l2_table &&
                    sid->behavior->code != abi::BEHAVIOR_END_BM);
}

void set_sid(intent::Locator& locator, uint32_t function, const intent::Sid* sid) {
    const auto place = std::ranges::lower_bound(locator.sids, function, {}, &intent::Sid::function);
    if (!sid)
        locator.sids.erase(place);
    else if (locator.find(function))
        *place = *sid;
    else
        locator.sids.insert(place, *sid);
}

} // namespace

bool Agent::put_sid_in_force(const intent::Intent& part, std::string_view locator_name, uint32_t function,
                             const yang::Replacement& change, const ChangeOptions& options) {
    auto& config = *current_;
    auto& locator = *std::ranges::find(config.intent.locators, locator_name, &intent::Locator::name);
    const auto& changed = *std::ranges::find(part.locators, locator_name, &intent::Locator::name);
    const auto* before = locator.find(function);
    const auto* after = changed.find(function);
    size_t sids = 0;
    for (const auto& each : config.intent.locators)
        sids += each.sids.size();
    if (!stands_alone(before) || !stands_alone(after) || !part.is_up(changed) ||
        locator.is_in_local_range(function) || sids >= intent::max_sids)
        return false;

    const store::Header header{
        config.stored.header.revision + 1, wall_time(), options.origin, {}, config.stored.header.allocations};
    try {
        const auto report = store_.stage(header, change)
                                ? installer_.patch(part, header.allocations, changed, function, before)
                                : std::nullopt;
        if (!report) {
            store_.discard();
            return false;
        }
        store_.commit();
        activity_.last_change = report;
    } catch (const std::exception&) {
        store_.discard();
        install(current(), Obstacles::tolerate);
        return false;
    }
    log::info("applied", {{"revision", std::to_string(header.revision)}, {"origin", header.origin}});
    installed_for_.reset();
    is_patched_ = true;
    follows_routes_ = follows_routes_ || !compile::routed_targets(part).empty();
    yang::replace(config.tree, change);
    set_sid(locator, function, after);
    config.stored.header = header;
    current_version_ = file_version(store_.file());
    return true;
}

bool Agent::change_one_sid(const Editor& editor, const ChangeOptions& options, const yang::Edit& edit) {
    const auto list = sid_list_of(edit);
    const auto& config = *current_;
    if (list.empty() || !installer_.can_patch() || file_version(store_.file()) != current_version_ ||
        config.intent.isis || options.confirm_timeout || config.stored.header.unconfirmed)
        return false;

    const auto path = std::span(edit.target).first(std::min(list.size() + 1, edit.target.size()));
    const auto before = path.size() > list.size()
                            ? yang::find_resource(config.tree, {path.begin(), path.end()})
                            : yang::Node{};
    const yang::Replacement was{yang::resource_path(before), before ? before.to_json(false) : ""};
    auto outline = config.tree.copy_without(intent::static_sid_list());
    if (before)
        yang::replace(outline, was);
    yang::Document document;
    intent::Intent part;
    try {
        document = editor({config.stored.header, outline.to_json(false)});
        part = intent::read_intent(document);
    } catch (const std::exception&) {
        return false;
    }

    const auto after = yang::find_resource(document.tree, list)["sid"];
    const yang::Replacement change{after ? yang::resource_path(after) : was.path,
                                   after ? after.to_json(false) : ""};
    if (!before && yang::find_resource(config.tree, yang::parse_resource_path(change.path)))
        return false;
    if (change.json == was.json) {
        activity_.last_change.emplace();
        return true;
    }
    const auto entry = after ? after : before;
    return put_sid_in_force(part, entry.parent().parent().parent()["name"].text(), entry["function"].number(),
                            change, options);
}

} // namespace srv6
