// SPDX-License-Identifier: Apache-2.0
#include "agent/agent.h"

#include <algorithm>

#include "agent/compile/paths.h"
#include "agent/instance.h"
#include "agent/intent/read.h"
#include "agent/log.h"
#include "common/text.h"

namespace srv6 {

Agent::Agent(const Path& folder, host::Prober* prober, routing::Keeper* keeper)
    : is_daemon_(prober != nullptr), store_(folder), installer_(folder, prober, keeper) {}

std::vector<std::string> Agent::validate(yang::Document& document) {
    const auto intent = intent::read_intent(document);
    return compile::config_warnings(intent, compile::allocate(intent, {}));
}

const Agent::Config& Agent::current() {
    auto version = file_version(store_.file());
    if (version == current_version_)
        return *current_;
    auto config = std::make_unique<Config>();
    if (auto stored = store_.load(); stored.header.revision > 0) {
        yang::Document document{{{store_.file()}},
                                yang::Tree::from_json(stored.config, store_.file().native())};
        auto intent = intent::read_intent(document);
        *config = {std::move(document.tree), std::move(intent), {std::move(stored.header)}};
    }
    current_ = std::move(config);
    current_version_ = std::move(version);
    installer_.stop_patching();
    installed_for_.reset();
    return *current_;
}

Fd Agent::lock_if_configured() {
    return path_exists(store_.file()) ? store_.lock() : Fd();
}

void Agent::install(const Config& config, Obstacles obstacles) {
    installed_for_.reset();
    loader::CommitReport report;
    installed_for_ = installer_.install(config.intent, config.stored.header.allocations, obstacles, report);
    activity_.last_change = report;
    uses_netfilter_ = std::ranges::any_of(config.intent.interfaces,
                                          [](const auto& rule) { return rule.has_netfilter == true; });
    follows_routes_ = config.intent.mpls.is_used || !compile::routed_targets(config.intent).empty();
    is_installed_ = true;
    is_patched_ = false;
    if (!is_daemon_) // a daemon that was killed may have left some
        dataplane().set_failed_links({});
}

void Agent::announce(const Config& config) {
    if (!installed_for_)
        return;
    const auto plan = compile::make_plan(config.intent, config.stored.header.allocations, *installed_for_);
    for (const auto& notification : notifier_.changes(config.intent, plan)) {
        events_.publish(notification);
        log::info("notification", {{"content", notification}});
    }
}

void Agent::note_repair(std::vector<std::string> drift) {
    log::warning("repaired a change from outside", {{"found", join(drift, "; ")}});
    activity_.repairs++;
    activity_.last_repair = wall_time();
    activity_.last_drift = std::move(drift);
}

void Agent::follow_host() {
    const auto& config = current();
    if (config.stored.header.revision == 0)
        return;
    if (installed_for_ == installer_.look_at_host(config.intent) && !installer_.must_resize_copy())
        return;
    install(config, Obstacles::tolerate);
    announce(config);
    if (const auto& mended = installer_.mended())
        note_repair({*mended});
}

void Agent::refresh() {
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    follow_host();
}

std::vector<std::string> Agent::find_drift() {
    const auto& config = current();
    if (config.stored.header.revision == 0)
        return {};
    // What the host did since is the next refresh's work, and no drift.
    const auto host = installed_for_ ? *installed_for_ : installer_.look_at_host(config.intent);
    return installer_.drift(config.intent,
                            compile::make_plan(config.intent, config.stored.header.allocations, host), host);
}

void Agent::repair() {
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    follow_host();
    if (auto drift = find_drift(); !drift.empty()) {
        is_installed_ = dataplane().is_loaded();
        install(current(), Obstacles::tolerate);
        announce(current());
        note_repair(std::move(drift));
    }
}

void Agent::reset(bool keeps_config) {
    const std::lock_guard guard(mutex_);
    if (!path_exists(store_.folder()))
        return;
    const auto lock = store_.lock();
    installer_.remove();
    is_installed_ = false;
    notifier_ = {};
    installed_for_.reset();
    if (!keeps_config)
        store_.remove();
    if (!is_daemon_) // what a daemon that was killed left behind
        for (const auto* name : {daemon_socket, daemon_lock})
            remove_tree(store_.folder() / name);
    activity_.last_change.reset();
}

void Agent::clear_caches(const std::optional<std::string>& service) {
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    const auto& config = current();
    installer_.clear_caches(config.intent, config.stored.header.allocations, service);
}

std::shared_ptr<loader::Tap> Agent::open_tap(const abi::packet_filter& filter) {
    const auto swap_programs = [this] {
        if (current().stored.header.revision == 0)
            return;
        install(current(), Obstacles::tolerate);
        announce(current());
    };
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    auto tap = dataplane().open_tap(filter);
    swap_programs();
    return {tap.release(), [this, swap_programs](loader::Tap* ended) {
                const std::lock_guard ending(mutex_);
                delete ended;
                try {
                    const auto writers = lock_if_configured();
                    swap_programs();
                } catch (const std::exception& error) {
                    log::error("cannot end a trace", {{"error", error.what()}});
                }
            }};
}

void Agent::note_source(state::Activity::Source source) {
    const std::lock_guard guard(mutex_);
    activity_.source = std::move(source);
    has_source_ = true;
}

std::string_view Agent::unreadiness() const {
    if (is_installed_)
        return "";
    return path_exists(store_.file()) ? "the stored config is not in the kernel"
           : has_source_              ? "no config has been applied"
                                      : "";
}

yang::Tree Agent::config(store::Header* header) {
    const std::lock_guard guard(mutex_);
    const auto& config = current();
    if (header)
        *header = config.stored.header;
    return config.tree.copy();
}

void Agent::inspect(const Config& config, const Inspector& inspector) {
    const auto& header = config.stored.header;
    dataplane().check_namespace();
    const auto host = installer_.look_at_host(config.intent);
    auto plan = compile::make_plan(config.intent, header.allocations, host);
    const bool is_loaded = dataplane().is_loaded();
    settle_held();
    if (header.revision > 0 && !is_loaded)
        plan.warnings.emplace_back("the stored config is not in the kernel; apply it again, or start srv6d");
    if (dataplane().pins_are_transient())
        plan.warnings.emplace_back(
            "the bpffs was mounted in a private mount namespace, so the pins and forwarding "
            "end with it; mount the host's bpffs on the state folder's bpf/");
    inspector({header,
               config.intent,
               plan,
               host,
               dataplane(),
               activity_,
               {dataplane().slots().counters, dataplane().counters()},
               is_loaded,
               is_daemon_,
               installer_.route_copy()});
}

void Agent::inspect(const Inspector& inspector) {
    const std::lock_guard guard(mutex_);
    inspect(current(), inspector);
}

void Agent::inspect(yang::Document document, const Inspector& inspector) {
    const std::lock_guard guard(mutex_);
    auto config = prepare(std::move(document), current().stored, {});
    config->stored.header.revision = 0;
    inspect(*config, inspector);
}

yang::Tree Agent::state(state::Parts parts, store::Header* header) {
    yang::Tree tree;
    inspect([&](const state::Sources& sources) {
        tree = state::copy_config(current_->tree, parts);
        state::add_state(tree, sources, parts);
        if (header)
            *header = sources.header;
    });
    return tree;
}

void Agent::settle() {
    const std::lock_guard guard(mutex_);
    if (!is_patched_)
        return;
    const auto lock = lock_if_configured();
    follow_host();
}

yang::Tree Agent::drift() {
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    dataplane().check_namespace();
    if (is_patched_) // or its entries would be found out of place
        follow_host();
    yang::Tree tree;
    state::add_drift(tree.container("/srv6ctl:drift"), find_drift(), activity_);
    return tree;
}

} // namespace srv6
