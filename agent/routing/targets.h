// SPDX-License-Identifier: Apache-2.0
// Where routes lead. All routes with one host::Way share a target, and so its cells.
#pragma once

#include <deque>
#include <utility>

#include "agent/host/route_messages.h"
#include "agent/routing/followed.h"
#include "agent/routing/hops.h"
#include "agent/routing/shares.h"
#include "agent/routing/sysctls.h"
#include "loader/trie.h"

namespace srv6::routing {

using TargetId = uint32_t;

class Targets {
public:
    // `followed` is null unless seg6 routes are to be run.
    Targets(const Links& links, const host::NextHopObjects& objects, const Sysctls& sysctls, Hops& hops,
            Followed* followed)
        : links_(links), objects_(objects), sysctls_(sysctls), hops_(hops), followed_(followed) {}

    // For a route to `prefix`.
    TargetId acquire(const host::Way& way, const loader::BitPrefix& prefix);
    void release(TargetId id);
    const host::Way& way(TargetId id) const { return targets_[id].way; }
    bool is_followed_sid(TargetId id) const { return targets_[id].sid && !targets_[id].followed.empty(); }
    size_t size() const { return ids_.size(); }

    // Those whose legs, or whose object's, have this link.
    std::vector<TargetId> on_link(unsigned ifindex) const;
    std::vector<TargetId> of_object(uint32_t object) const;
    // The kernel has removed all routes of this target with no event. Until they are swept out, their packets
    // ask the kernel.
    void bury(TargetId id);
    bool is_buried(TargetId id) const { return targets_[id].is_buried; }
    // Where the routes are whose targets were buried since the last take_graves().
    struct Graves {
        std::vector<loader::BitPrefix> prefixes;
        bool are_anywhere = false; // a target had too many routes to list, so all must be swept
    };
    Graves take_graves() { return std::exchange(graves_, {}); }

    // These note what is to be written again.
    void touch(const host::Gateway& gateway);
    void touch_link(unsigned ifindex);
    void touch_object(uint32_t object);
    void touch_all();
    void touch_followed();

    // After Hops::write(). leaf() gives the target its cells if it has none yet.
    void write(loader::Arena& arena);
    uint32_t leaf(loader::Arena& arena, TargetId id);
    // Once no trie names them. Without an arena, none has cells.
    void free_unused(loader::Arena* arena);
    void forget_places();

private:
    struct Target {
        host::Way way;
        std::vector<host::Leg> legs; // its own, or its object's
        std::optional<Prefix>
            sid; // the prefix of a seg6local route, which shares no target, so as to count apart
        std::vector<FollowedLeg> followed; // by leg, if all are seg6 ones
        uint32_t routes = 0;
        std::vector<loader::BitPrefix> first_prefixes; // of its routes, while they are few
        bool is_buried = false;
        uint32_t leaf = 0;
        std::vector<HopKey> hops;
        std::vector<uint16_t> home_shares; // of a group, while all legs are usable
    };

    std::optional<Prefix> sid_of(const host::Way& way, const loader::BitPrefix& prefix) const;
    void follow_legs(Target& target);
    uint32_t cell_of(loader::Arena& arena, Target& target, size_t leg);
    void set_legs(TargetId id, std::vector<host::Leg> legs);
    std::optional<uint32_t> verdict_of(const Target& target) const;
    std::vector<uint32_t> usable_weights(const Target& target) const;
    void write(loader::Arena& arena, Target& target);
    void write_cells(loader::Arena& arena, Target& target, const std::vector<uint32_t>& weights);
    void free(loader::Arena* arena, TargetId id);

    const Links& links_;
    const host::NextHopObjects& objects_;
    const Sysctls& sysctls_;
    Hops& hops_;
    Followed* followed_;
    std::deque<Target> targets_;
    std::map<std::pair<host::Way, std::optional<Prefix>>, TargetId> ids_; // but for the buried
    std::set<std::pair<host::Gateway, TargetId>> by_gateway_;
    std::set<std::pair<uint32_t, TargetId>> by_object_;
    std::vector<TargetId> free_ids_;
    std::set<TargetId> touched_;
    std::set<TargetId> unused_;
    Graves graves_;
};

} // namespace srv6::routing
