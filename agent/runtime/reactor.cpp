// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/reactor.h"

#include "common/log.h"

namespace srv6::runtime {

void Reactor::refresh() {
    const auto lock = in_force_.lock_to_react();
    in_force_.follow_host();
}

void Reactor::repair() {
    const auto lock = in_force_.lock_to_react();
    in_force_.follow_host();
    auto drift = in_force_.find_drift();
    if (drift.empty())
        return;
    in_force_.installer.check_pins();
    in_force_.reinstall();
    in_force_.note_repair(std::move(drift));
}

void Reactor::settle() {
    if (!in_force_.installer.is_patched())
        return;
    refresh();
}

// An install attaches the programs that report if a tap is open, and else the plain ones.
std::shared_ptr<loader::Tap> Reactor::open_tap(const abi::packet_filter& filter) {
    const auto close = [&in_force = in_force_](loader::Tap* ended) {
        std::unique_ptr<loader::Tap> tap(ended);
        try {
            const auto lock = in_force.lock_to_react();
            tap.reset();
            in_force.reinstall();
        } catch (const std::exception& error) {
            log::error("cannot end a trace", {{"error", error.what()}});
        }
    };
    const auto lock = in_force_.lock_to_react();
    auto tap = in_force_.installer.dataplane().open_tap(filter);
    in_force_.reinstall();
    return {tap.release(), close};
}

std::jthread Reactor::follow_isis(std::function<void()> on_change) const {
    return in_force_.installer.isis().follow(std::move(on_change));
}

} // namespace srv6::runtime
