// SPDX-License-Identifier: Apache-2.0
// The legs of routes that have a seg6 or seg6local encapsulation: their records, and what else the copy needs
// for them.
#pragma once

#include "agent/routing/followed_record.h"
#include "agent/routing/ledger.h"
#include "agent/routing/needs.h"
#include "agent/routing/outer_source.h"
#include "agent/routing/sysctls.h"
#include "loader/arena.h"

namespace srv6::routing {

struct FollowedLeg {
    std::shared_ptr<const host::Seg6> route;
    Ledger::Id account = 0;
    unsigned device = 0;           // the route's own
    unsigned vrf = 0;              // that had its `vrftable` when the route came, as the kernel keeps it
    loader::Arena::Block record{}; // of size 0 until it is written
};

class Followed {
public:
    Followed(const Links& links, const Sysctls& sysctls, Ledger& ledger);
    Followed(const Followed&) = delete;
    Followed& operator=(const Followed&) = delete;
    ~Followed() { ledger_.close_all(); }

    // Empty unless all of the legs are seg6 ones. `sid` is the route's prefix, if they are seg6local.
    std::vector<FollowedLeg> take(std::span<const host::Leg> legs, const std::optional<Prefix>& sid);
    void drop(std::span<const FollowedLeg> legs);
    void add_routes(std::span<const FollowedLeg> legs, ptrdiff_t count);

    // Returns the leg's cell, which holds until the next write() or drop() of it.
    uint32_t write(loader::Arena& arena, FollowedLeg& leg, const host::Way& way);
    // Frees the records of dropped legs, once no cell names them. Without an arena they have no places.
    void retire_dropped(loader::Arena* arena);

    OuterSource& source() { return source_; }
    // The links whose sysctls the records depend on.
    bool has_routes_on(unsigned ifindex) const { return devices_.contains(ifindex); }
    // Whether add_needs() would add other things than it last did.
    bool has_new_needs() const { return has_new_needs_; }
    void add_needs(Needs& needs);

private:
    template <typename Key>
    using Counts = std::map<Key, ptrdiff_t>;

    unsigned vrf_of(uint32_t table) const;
    void count_uses(const FollowedLeg& leg, ptrdiff_t change);
    Seg6Context context_of(const FollowedLeg& leg, const host::Way& way) const;

    const Links& links_;
    const Sysctls& sysctls_;
    Ledger& ledger_;
    OuterSource source_{links_};
    Counts<uint32_t> tables_; // of IPv6
    Counts<unsigned> vrfs_;
    Counts<unsigned> ports_; // of End.DX2
    Counts<unsigned> devices_;
    bool has_new_needs_ = false;
    std::vector<loader::Arena::Block> dropped_;
};

} // namespace srv6::routing
