// SPDX-License-Identifier: Apache-2.0
// Moves traffic off what fails, and tells which of the host's changes call for new tables.
#pragma once

#include <mutex>

#include "agent/compile/interests.h"
#include "agent/host/prober.h"
#include "agent/host/reachability.h"
#include "loader/dataplane.h"

namespace srv6::runtime {

// It shares no lock with commits or reads, and never touches the disk, so failover waits for none of them.
// One thread calls the two react methods, and the one that installs calls the rest.
class Sentinel {
public:
    // How soon the tables must be made anew.
    enum class Urgency {
        never,
        eventually, // no traffic waits for it
        at_once,
    };
    struct Verdict {
        Urgency refresh = Urgency::never;
        bool needs_repair = false;
    };

    // Make it after the Watcher whose changes it is given.
    Sentinel(const Path& bpffs, host::Prober& prober) : dataplane_(bpffs), prober_(prober) {}

    Verdict react(const host::Changes& changes);
    // For when the prober says that its verdicts have changed.
    void react_to_probes();

    // Before the host is looked at, and again before new tables are switched to.
    void add(const compile::Interests& interests);
    // Once no packet is left in earlier tables. What they alone depended on is then no outage any more.
    void keep_only(compile::Interests interests);

private:
    // These need the lock.
    Urgency urgency_of(const host::Changes& changes) const;
    void note_failed_links(const host::Changes& changes);
    bool works(const loader::Conduit& conduit) const;
    void read_probes();
    void signal();

    const loader::Dataplane dataplane_;
    host::Prober& prober_;
    std::mutex mutex_;
    compile::Interests interests_;
    host::Reachability reachability_;
    std::set<uint64_t> silent_probes_;
    std::vector<unsigned> failed_links_; // that were seen to go down and not to come back, the latest last
    loader::Signals signals_;
    bool has_tables_ = false; // until then, what an earlier daemon signalled stands
};

} // namespace srv6::runtime
