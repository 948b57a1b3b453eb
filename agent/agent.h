#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "agent/host/host.h"
#include "agent/intent/intent.h"
#include "agent/store/store.h"
#include "loader/dataplane.h"
#include "yang/reader.h"

namespace srv6 {

// One instance's config, dataplane and state. srv6d keeps one; without it, srv6ctl makes its own.
// Safe to call from several threads, and beside other processes.
class Agent {
public:
    Agent(const Path& folder, bool is_daemon);

    // Checks a config without touching the host, and returns its warnings. Throws yang::InvalidConfig.
    static std::vector<std::string> validate(yang::Document& document);

    // Makes the document the config. If this throws, the one before is still in force.
    void apply(yang::Document document);
    // Brings the dataplane in line with the stored config and the host as it is now.
    void refresh();
    void invalidate_next_hops() const { dataplane_.invalidate_caches(); }
    void reset();

    yang::Tree config();
    yang::Tree state(bool with_sids);

private:
    struct Config {
        yang::Tree tree;
        intent::Intent intent;
        store::Stored stored;
    };
    enum class Obstacles { refuse, tolerate };

    // Null if nothing is stored.
    const Config* current();
    host::Host look_at_host() const;
    void install(const Config& config, Obstacles obstacles);
    void restore(const Config* previous);

    const bool is_daemon_;
    const store::Store store_;
    loader::Dataplane dataplane_;
    std::mutex mutex_;
    std::unique_ptr<Config> current_;
    std::string current_version_;
    std::optional<host::Host> installed_for_;
    std::optional<loader::CommitReport> last_change_;
};

} // namespace srv6
