// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/reader.h"

namespace srv6::runtime {

Reading Reader::config() {
    const auto lock = in_force_.lock_to_read();
    const auto& config = in_force_.config();
    return {.tree = config.tree.copy(), .header = config.header};
}

void Reader::inspect(const Config& config, const Inspector& inspector) {
    const auto& installer = in_force_.installer;
    const auto& dataplane = installer.dataplane();
    dataplane.check_namespace();
    const auto host = installer.look_at_host(config.intent);
    auto plan = compile::make_plan(config.intent, config.header.allocations, host);
    const bool is_loaded = dataplane.is_loaded();
    installer.settle_held();
    if (config.header.revision > 0 && !is_loaded)
        plan.warnings.emplace_back("the stored config is not in the kernel; apply it again, or start srv6d");
    if (dataplane.pins_are_transient())
        plan.warnings.emplace_back(
            "the bpffs was mounted in a private mount namespace, so the pins and forwarding "
            "end with it; mount the host's bpffs on the state folder's bpf/");
    // Only these are read under the kernel's lock, so that a long answer holds up no refresh.
    auto kernel = in_force_.lock_kernel();
    const auto activity = in_force_.activity;
    const state::Sources sources{.header = config.header,
                                 .intent = config.intent,
                                 .plan = plan,
                                 .host = host,
                                 .dataplane = dataplane,
                                 .activity = activity,
                                 .last_change = installer.last_change(),
                                 .counters = {dataplane.slots().counters, dataplane.counters()},
                                 .is_loaded = is_loaded,
                                 .is_daemon = installer.is_in_daemon(),
                                 .route_copy = installer.route_copy()};
    kernel.unlock();
    inspector(sources);
}

void Reader::inspect(const Inspector& inspector) {
    const auto lock = in_force_.lock_to_read();
    inspect(in_force_.config(), inspector);
}

void Reader::inspect(yang::Document document, const Inspector& inspector) {
    const auto lock = in_force_.lock_to_read();
    WholeChange change(std::move(document), {.header = in_force_.config().header, .config = ""}, {});
    change.next().header.revision = 0; // it is not stored
    inspect(change.next(), inspector);
}

Reading Reader::state(state::Parts parts) {
    const auto lock = in_force_.lock_to_read();
    const auto& config = in_force_.config();
    Reading reading{.tree = state::copy_config(config.tree, parts), .header = config.header};
    inspect(config, [&](const state::Sources& sources) { state::add_state(reading.tree, sources, parts); });
    return reading;
}

yang::Tree Reader::drift() {
    const auto lock = in_force_.lock_to_react();
    in_force_.installer.dataplane().check_namespace();
    // Patched entries lie elsewhere than a whole install puts them, and would look like drift.
    if (in_force_.installer.is_patched())
        in_force_.follow_host();
    yang::Tree tree;
    state::add_drift(tree.container("/srv6ctl:drift"), in_force_.find_drift(), in_force_.activity);
    return tree;
}

const store::Store& Reader::store() const {
    if (in_force_.installer.is_in_daemon()) {
        try {
            in_force_.store.header();
        } catch (const store::Damaged&) {
            const auto lock = in_force_.lock_to_read();
            in_force_.mend_store();
        }
    }
    return in_force_.store;
}

std::string_view Reader::unreadiness() const {
    if (in_force_.installer.is_installed())
        return "";
    if (path_exists(store().file()))
        return "the stored config is not in the kernel";
    return in_force_.has_source ? "no config has been applied" : "";
}

} // namespace srv6::runtime
