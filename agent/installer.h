#pragma once

#include "agent/compile/plan.h"
#include "agent/host/prober.h"
#include "agent/isis/session.h"
#include "agent/routing/status.h"
#include "loader/dataplane.h"

namespace srv6::routing {
class Keeper;
} // namespace srv6::routing

namespace srv6 {

// Puts an intent into the kernel, and takes it out again. The caller keeps writers apart.
class Installer {
public:
    enum class Obstacles { refuse, tolerate };

    // Only a daemon has a prober and a keeper.
    Installer(const Path& folder, host::Prober* prober, routing::Keeper* keeper);

    host::Host look_at_host(const intent::Intent& intent) const;
    // Returns the host that the tables were made for.
    host::Host install(const intent::Intent& intent, const compile::Allocations& allocations,
                       Obstacles obstacles, loader::CommitReport& report);
    // Of the last install(), in a daemon with many SIDs.
    bool can_patch() const { return patcher_ != nullptr; }
    void stop_patching() { patcher_.reset(); }
    // Changes one static SID. `part` is the new intent without the others, and `before` the SID as it was, or
    // null. Nothing, and no change for packets, if that takes an install().
    std::optional<loader::CommitReport> patch(const intent::Intent& part,
                                              const compile::Allocations& allocations,
                                              const intent::Locator& locator, uint32_t function,
                                              const intent::Sid* before);
    // In words: what the last install() had to do again, though the one before had done it.
    const std::optional<std::string>& mended() const { return mended_; }
    // Throws what install() would for this host, and changes nothing.
    void check(const intent::Intent& intent, const compile::Allocations& allocations) const;
    // In words: what install() would have to change.
    std::vector<std::string> drift(const intent::Intent& intent, const compile::Plan& plan,
                                   const host::Host& host) const;
    void remove();
    // Of all services, unless one is named. Throws if that one has no cache.
    void clear_caches(const intent::Intent& intent, const compile::Allocations& allocations,
                      const std::optional<std::string>& name);

    // Counts the packets that waited for a neighbour, as far as their fate is known.
    void settle_held() const;

    // Whether the next install() gives the copy of the routes a map of another size.
    bool must_resize_copy() const;
    routing::Status route_copy() const;

    const loader::Dataplane& dataplane() const { return dataplane_; }
    isis::Session& isis() { return isis_; }

private:
    bool owns(const host::Link* own_link) const;
    // Returns whether it had to make any.
    bool ensure_links(const compile::Plan& plan, const host::Host& host);
    loader::CommitReport commit_resized(const loader::Tables& tables, const loader::StateSlots& slots);
    void commit(const intent::Intent& intent, const compile::Plan& plan, const host::Host& host,
                Obstacles obstacles, loader::CommitReport& report);

    std::string alias_;
    host::Prober* prober_;
    routing::Keeper* keeper_;
    loader::Dataplane dataplane_;
    mutable isis::Session isis_;
    std::vector<loader::Attachment> attachments_;
    std::string program_set_;
    std::optional<std::string> mended_;
    std::unique_ptr<loader::SidPatcher> patcher_;
    bool has_own_link_ = false;
    uint32_t copy_bytes_ = 0;
};

} // namespace srv6
