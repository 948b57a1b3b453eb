// SPDX-License-Identifier: Apache-2.0
// Puts an intent into the kernel, and takes it out again.
#pragma once

#include <atomic>

#include "agent/compile/plan.h"
#include "agent/host/prober.h"
#include "agent/isis/session.h"
#include "agent/routing/status.h"
#include "loader/dataplane.h"

namespace srv6::routing {
class Keeper;
} // namespace srv6::routing

namespace srv6::runtime {

class Sentinel;

// What only srv6d has. All are null in srv6ctl.
struct DaemonParts {
    host::Prober* prober = nullptr;
    routing::Keeper* keeper = nullptr;
    Sentinel* sentinel = nullptr;
};

// The caller must let only one thread or process at a time change anything.
class Installer {
public:
    // What to do about a host that cannot do all that the intent asks.
    enum class Obstacles { refuse, tolerate };

    Installer(const Path& folder, DaemonParts daemon);

    void install(const intent::Intent& intent, const compile::Allocations& allocations, Obstacles obstacles);
    // For a change that turned out to be none.
    void install_nothing() { last_change_.emplace(); }
    // True after an install() of many SIDs in a daemon.
    bool can_patch() const { return patcher_ != nullptr; }
    // Changes one static SID. `part` is the new intent without the others, and `before` the SID as it was, or
    // null. False, with no change for packets, if that takes an install().
    bool patch(const intent::Intent& part, const compile::Allocations& allocations,
               const intent::Locator& locator, uint32_t function, const intent::Sid* before);
    // For when another process may have installed something else.
    void forget_what_is_installed();
    // Has is_installed() say whether the pins are there now.
    void check_pins() { is_installed_ = dataplane_.is_loaded(); }

    // The host that the tables were made for, unless they have been patched or forgotten since.
    const std::optional<host::Host>& installed_for() const { return installed_for_; }
    const std::optional<loader::CommitReport>& last_change() const { return last_change_; }
    // In words: the damage from outside that the last install() found and mended, if any.
    const std::optional<std::string>& mended() const { return mended_; }
    // The host as the process that made the tables would see it now.
    host::Host host_of_tables(const intent::Intent& intent) const;
    // Throws if a driver would refuse the XDP program.
    void try_xdp(std::span<const loader::Attachment> attachments) const;
    // In words: what install() would have to change.
    std::vector<std::string> drift(const intent::Intent& intent, const compile::Plan& plan,
                                   const host::Host& host) const;
    void remove();
    // Of all services, unless one is named. Throws if that one has no cache.
    void clear_caches(const intent::Intent& intent, const compile::Allocations& allocations,
                      const std::optional<std::string>& name);

    // Whether the next install() gives the copy of the routes a map of another size.
    bool must_resize_copy() const;
    routing::Status route_copy() const;

    // The rest are safe beside a writer.

    host::Host look_at_host(const intent::Intent& intent) const;
    // Throws what install() would for this host, and changes nothing. Returns what is left for try_xdp().
    std::vector<loader::Attachment> check(const intent::Intent& intent,
                                          const compile::Allocations& allocations) const;
    // Counts the packets that waited for a neighbour, as far as their fate is known.
    void settle_held() const;
    bool is_in_daemon() const { return prober_ != nullptr; }
    bool is_installed() const { return is_installed_; }
    // Whether entries lie elsewhere than an install() would put them.
    bool is_patched() const { return is_patched_; }
    const loader::Dataplane& dataplane() const { return dataplane_; }
    isis::Session& isis() { return isis_; }

private:
    // Returns the host that the tables were made for.
    host::Host install_on_host(const intent::Intent& intent, const compile::Allocations& allocations,
                               Obstacles obstacles, loader::CommitReport& report);
    bool owns(const host::Link* own_link) const;
    // Returns whether it had to make any link.
    bool ensure_links(const compile::Plan& plan, const host::Host& host);
    void forget_daemon() const;
    void note_refusals_of_xdp(std::span<const loader::Attachment> attachments);
    loader::CommitReport commit_resized(const loader::Tables& tables, const loader::StateSlots& slots,
                                        const std::function<void()>& before_switch);
    void commit(const intent::Intent& intent, const compile::Plan& plan, const host::Host& host,
                Obstacles obstacles, loader::CommitReport& report);

    std::string alias_; // marks the own link as this instance's
    host::Prober* prober_;
    routing::Keeper* keeper_;
    Sentinel* sentinel_;
    loader::Dataplane dataplane_;
    mutable isis::Session isis_;
    // These two are of the last commit. If the next has the same and still changes links, it mends damage.
    std::vector<loader::Attachment> attachments_;
    std::string program_set_;
    std::optional<std::string> mended_;
    std::set<unsigned> refused_xdp_; // the links whose driver did so at the last commit
    std::unique_ptr<loader::SidPatcher> patcher_;
    bool has_own_link_ = false;
    uint32_t copy_bytes_ = 0; // the size that the copy of the routes has now
    std::optional<host::Host> installed_for_;
    std::optional<loader::CommitReport> last_change_;
    std::atomic<bool> is_installed_ = false;
    std::atomic<bool> is_patched_ = false;
};

} // namespace srv6::runtime
