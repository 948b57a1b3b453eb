#include "agent/agent.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/compile/paths.h"
#include "agent/intent/read.h"
#include "common/text.h"

namespace srv6 {

Agent::Agent(const Path& folder, host::Prober* prober)
    : is_daemon_(prober != nullptr), store_(folder), installer_(folder, prober) {}

std::vector<std::string> Agent::validate(yang::Document& document) {
    const auto intent = intent::read_intent(document);
    return compile::config_warnings(intent, compile::allocate(intent, {}));
}

const Agent::Config* Agent::current() {
    auto version = store_.version();
    if (version == current_version_)
        return current_.get();
    current_.reset();
    installed_for_.reset();
    if (auto stored = store_.load()) {
        yang::Document document{{store_.file()},
                                yang::Tree::from_json(stored->config, store_.file().native())};
        auto intent = intent::read_intent(document);
        current_ =
            std::make_unique<Config>(Config{std::move(document.tree), std::move(intent), std::move(*stored)});
    }
    current_version_ = std::move(version);
    return current_.get();
}

void Agent::install(const Config& config, Obstacles obstacles) {
    installed_for_.reset();
    loader::CommitReport report;
    installed_for_ = installer_.install(config.intent, config.stored.allocations, obstacles, report);
    last_change_ = report;
    follows_routes_ = !compile::routed_targets(config.intent).empty();
    if (!is_daemon_) // a daemon that was killed may have left some
        dataplane().set_failed_links({});
}

void Agent::announce(const Config& config) {
    if (!installed_for_)
        return;
    const auto plan = compile::make_plan(config.intent, config.stored.allocations, *installed_for_);
    for (const auto& notification : notifier_.changes(config.intent, plan))
        events_.publish(notification);
}

void Agent::restore(const Config* previous) {
    if (previous)
        install(*previous, Obstacles::tolerate);
    else
        installer_.remove();
}

void Agent::apply(yang::Document document) {
    auto intent = intent::read_intent(document);
    const std::lock_guard guard(mutex_);
    const auto lock = store_.lock();
    dataplane().check_namespace();
    const auto before = store_.load();
    store::Stored stored{document.tree.to_json(false),
                         compile::allocate(intent, before ? before->allocations : compile::Allocations{})};
    auto next =
        std::make_unique<Config>(Config{std::move(document.tree), std::move(intent), std::move(stored)});

    const bool is_new = before != next->stored;
    try {
        if (is_new)
            store_.stage(next->stored);
        install(*next, Obstacles::refuse);
        if (is_new)
            store_.commit();
    } catch (const Error& error) {
        store_.discard();
        try {
            restore(current());
        } catch (const Error& second) {
            if (std::string_view(second.what()) != error.what())
                throw Error(error.kind(),
                            fmt::format("{}\nand while undoing the change: {}", error.what(), second.what()));
        }
        throw;
    }
    current_ = std::move(next);
    current_version_ = store_.version();
    announce(*current_);
}

void Agent::refresh() {
    const std::lock_guard guard(mutex_);
    const auto lock = store_.lock();
    const auto* config = current();
    if (!config || installed_for_ == installer_.look_at_host(config->intent))
        return;
    install(*config, Obstacles::tolerate);
    announce(*config);
}

void Agent::reset() {
    const std::lock_guard guard(mutex_);
    if (!path_exists(store_.file().parent_path()))
        return;
    const auto lock = store_.lock();
    installer_.remove();
    notifier_ = {};
    store_.remove();
    if (!is_daemon_) // what a daemon that was killed left behind
        for (const auto* name : {"srv6d.sock", "srv6d.lock"})
            remove_tree(store_.file().parent_path() / name);
    last_change_.reset();
}

void Agent::clear_caches(const std::optional<std::string>& service) {
    const std::lock_guard guard(mutex_);
    const Config nothing;
    const auto lock = current() ? store_.lock() : Fd();
    const auto& config = current() ? *current() : nothing;
    installer_.clear_caches(config.intent, config.stored.allocations, service);
}

yang::Tree Agent::config() {
    const std::lock_guard guard(mutex_);
    const auto* config = current();
    return config ? config->tree.copy() : yang::Tree();
}

yang::Tree Agent::state(state::Parts parts) {
    const std::lock_guard guard(mutex_);
    const Config nothing;
    const auto* stored = current();
    const auto& config = stored ? *stored : nothing;
    dataplane().check_namespace();
    const auto host = installer_.look_at_host(config.intent);
    auto plan = compile::make_plan(config.intent, config.stored.allocations, host);
    const bool is_loaded = dataplane().is_loaded();
    if (stored && !is_loaded)
        plan.warnings.emplace_back("the stored config is not in the kernel; apply it again, or start srv6d");
    if (dataplane().pins_are_transient())
        plan.warnings.emplace_back(
            "the bpffs was mounted in a private mount namespace, so the pins and forwarding "
            "end with it; mount the host's bpffs on the state folder's bpf/");

    auto tree = config.tree.copy();
    state::add_state(tree,
                     {config.intent,
                      plan,
                      host,
                      dataplane(),
                      {dataplane().slots().counters, dataplane().counters()},
                      is_loaded,
                      is_daemon_,
                      last_change_},
                     parts);
    return tree;
}

} // namespace srv6
