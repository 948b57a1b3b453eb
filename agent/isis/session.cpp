// SPDX-License-Identifier: Apache-2.0
#include "agent/isis/session.h"

#include <cstdio>
#include <utility>

#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/error.h"
#include "common/log.h"
#include "common/text.h"

namespace srv6::isis {
namespace {

using namespace std::chrono_literals;

constexpr auto retry_interval = 2s;
constexpr auto check_interval = 5s;
// A digest has 16 bits, and so once in a long while misses a change.
constexpr auto longest_trust_in_digests = 15min;
constexpr std::pair oldest_frr(10U, 2U); // the first whose JSON has all of an LSP

// Without what changes by the second, so that the long report is fetched only after a change.
std::string steady_part(const std::string& database, const std::string& neighbors) {
    auto kept = contents_digest(database);
    for (const auto line : split(neighbors, '\n'))
        if (line.find(" ago") == std::string::npos)
            kept.append(line.substr(0, line.find("Expire")));
    return kept;
}

std::set<std::string> texts_in(const nlohmann::json& stored, const char* name) {
    std::set<std::string> texts;
    if (stored.contains(name))
        for (const auto& each : stored[name])
            if (each.is_string())
                texts.insert(each.get<std::string>());
    return texts;
}

} // namespace

Session::Session(const Path& folder) : file_(folder / "isis.json") {}

Session::Target Session::target_of(const intent::Intent& intent) {
    if (!intent.isis)
        return {};
    const auto& isis = *intent.isis;
    return {.directory = isis.socket_directory.empty() ? Path("/run/frr") / host::entered_namespace()
                                                       : Path(isis.socket_directory),
            .instance = isis.name,
            .protection = {.protects_links = isis.protects_links,
                           .loop_avoidance = isis.loop_avoidance,
                           .decapsulating_nodes = isis.decapsulating_nodes}};
}

// The file holds no config, so one that cannot be parsed counts as empty.
void Session::load() {
    const auto stored =
        nlohmann::json::parse(read_file(file_).value_or("{}"), nullptr, /*allow_exceptions=*/false);
    const auto text = [&](const char* name) {
        return stored.contains(name) && stored[name].is_string() ? stored[name].get<std::string>() : "";
    };
    stored_directory_ = text("directory");
    stored_instance_ = text("instance");
    owned_ = {.instance = text("created-instance"),
              .locator = text("created-locator"),
              .locator_prefix = text("created-prefix")};
    reports_ = {.database = text("database"),
                .neighbors = text("neighbors"),
                .hostnames = text("hostnames"),
                .depths = text("depths")};
    owned_.statements = texts_in(stored, "written-lines");
    owned_.others = texts_in(stored, "others-lines");
    if (!stored.contains("written-lines") && !owned_.instance.empty())
        owned_.statements.reset();
}

void Session::save() const {
    if (stored_instance_.empty() && owned_ == Owned{}) {
        remove_tree(file_);
        return;
    }
    nlohmann::json stored{{"format-version", 1},
                          {"directory", stored_directory_},
                          {"instance", stored_instance_},
                          {"created-instance", owned_.instance},
                          {"created-locator", owned_.locator},
                          {"created-prefix", owned_.locator_prefix},
                          {"others-lines", owned_.others},
                          {"database", reports_.database},
                          {"neighbors", reports_.neighbors},
                          {"hostnames", reports_.hostnames},
                          {"depths", reports_.depths}};
    if (owned_.statements)
        stored["written-lines"] = *owned_.statements;
    const auto staged = file_.native() + ".new";
    const Fd fd(
        checked(open(staged.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), "create", staged));
    write_all(
        fd.get(),
        stored.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/false, nlohmann::json::error_handler_t::replace),
        staged);
    checked(rename(staged.c_str(), file_.c_str()), "replace", file_.native());
}

void Session::connect(const Path& directory) {
    if (directory == connected_to_ && zebra_ && zebra_->is_open() && isisd_ && isisd_->is_open())
        return;
    connected_to_.clear();
    next_push_ = {};
    version_.clear();
    zebra_.emplace(directory, "zebra");
    isisd_.emplace(directory, "isisd");
    const auto banner = isisd_->run("show version"); // FRRouting 10.3 ...
    const auto words = split(banner, ' ');
    constexpr size_t longest_version = 32;
    version_ = words.size() > 1 ? printable(words[1].substr(0, longest_version)) : "";
    const auto numbers =
        split(std::string_view(version_).substr(0, version_.find_first_not_of("0123456789.")), '.');
    const auto number = [&](size_t i) {
        return i < numbers.size() ? parse_number<unsigned>(numbers[i]).value_or(0) : 0;
    };
    if (std::pair(number(0), number(1)) < oldest_frr)
        throw Error(Error::Kind::host_cannot,
                    fmt::format("FRR {} is too old; IS-IS with SRv6 takes {}.{} or later",
                                in_quotes(version_), oldest_frr.first, oldest_frr.second));
    connected_to_ = directory;
}

void Session::push() {
    if (!wanted_ || !zebra_ || !isisd_)
        return;
    const auto before = owned_;
    refusal_.clear();
    next_push_ = Learned::Clock::now() + retry_interval;
    try {
        overruled_ = reconcile(*zebra_, *isisd_, *wanted_, owned_);
        next_push_ = Learned::Clock::now() + check_interval;
    } catch (const std::exception& error) {
        refusal_ = error.what();
    }
    if (owned_ != before)
        save();
}

void Session::publish(std::shared_ptr<const Learned> learned, const std::string& problem) {
    const std::lock_guard guard(mutex_);
    if (problem != latest_.problem && !problem.empty())
        log::warning("IS-IS is not in step", {{"problem", problem}});
    latest_ = {
        .learned = std::move(learned), .frr_version = version_, .problem = problem, .overruled = overruled_};
}

void Session::fetch() {
    if (!isisd_)
        return;
    Reports reports{.neighbors = isisd_->run("show isis neighbor detail")};
    const auto list = isisd_->run("show isis database");
    auto fingerprint = steady_part(list, reports.neighbors);
    auto learned = latest_.learned;
    if (!learned || fingerprint != fingerprint_ || learned->has_settled_since() ||
        Learned::Clock::now() >= learned->time + longest_trust_in_digests) {
        reports.database = isisd_->run("show isis database detail json");
        reports.hostnames = isisd_->run("show isis hostname");
        reports.depths = isisd_->run("show isis segment-routing srv6 node");
        learned = learn(reports, target_.instance, target_.protection, learned ? *learned : Learned{});
        fingerprint_ = std::move(fingerprint);
        reports_ = std::move(reports);
        if (is_configured_)
            save();
    }
    learned->refreshes->note(list);
    publish(learned, refusal_);
}

void Session::poll() {
    try {
        if (!latest_.learned && stored_instance_ == target_.instance && !reports_.database.empty()) {
            auto stored = std::exchange(reports_, {}); // so that a bad one is tried once
            publish(learn(stored, target_.instance, target_.protection, {}), "");
            reports_ = std::move(stored);
        }
        connect(target_.directory);
        if (Learned::Clock::now() >= next_push_)
            push();
        fetch();
    } catch (const std::exception& error) {
        publish(latest_.learned, error.what());
    }
}

void Session::configure(const intent::Intent& intent, const host::Host& host, bool must_take) {
    Asked asked{.target = target_of(intent)};
    if (!intent.isis)
        asked.config = FrrConfig{};
    else if (!intent.isis->only_learns)
        asked.config = frr_config(intent, *intent.isis, host);
    {
        const std::lock_guard guard(mutex_);
        if (asked == asked_) {
            // Without IS-IS, the file may still name what is to be removed from FRR.
            const bool has_work = intent.isis ? must_take : path_exists(file_);
            if (!has_work)
                return;
        }
    }
    const std::lock_guard talking(talking_);
    load();
    const auto& [target, config] = asked;
    if (stored_instance_ != target.instance)
        reports_ = {};
    if (target_.instance != target.instance)
        publish(nullptr, "");
    target_ = target;
    wanted_ = config;
    is_configured_ = true;
    next_push_ = {};
    refusal_.clear();
    overruled_.clear();
    if (!wanted_) // what was written before is the operator's from now on
        owned_ = {};
    fingerprint_.clear();
    stored_instance_ = target.instance;
    if (intent.isis)
        stored_directory_ = target.directory;
    {
        const std::lock_guard guard(mutex_);
        asked_ = asked;
        configured_.notify_all();
    }
    try {
        connect(stored_directory_);
        push();
    } catch (const Error&) { // poll() reports it
        refusal_.clear();
        if (!intent.isis) // an FRR that has stopped has lost what it was given
            owned_ = {};
    }
    save();
    if (must_take && !refusal_.empty())
        throw Error(Error::Kind::host_cannot, refusal_);
}

void Session::report(const intent::Intent& intent, host::Host& host) {
    if (!intent.isis)
        return;
    const auto target = target_of(intent);
    std::unique_lock lock(mutex_);
    if (asked_.target.instance.empty() || (!is_followed_ && asked_.target == target)) {
        lock.unlock();
        const std::lock_guard talking(talking_);
        if (target_ != target) {
            load();
            publish(nullptr, "");
            target_ = target;
            wanted_.reset();
            is_configured_ = false;
        }
        poll();
        lock.lock();
    }
    if (!latest_.learned || latest_.learned->instance == target.instance)
        host.isis = latest_;
}

std::jthread Session::follow(std::function<void()> on_change) {
    const std::lock_guard guard(mutex_);
    is_followed_ = true;
    return std::jthread([this, on_change = std::move(on_change)](const std::stop_token& stop) {
        host::IsisReport told;
        std::unique_lock lock(mutex_);
        while (configured_.wait(lock, stop, [&] { return !asked_.target.instance.empty(); }) &&
               !stop.stop_requested()) {
            // FRR has no way to announce a change.
            const auto period = asked_.target.protection.loop_avoidance.count() > 0 ? 50ms : 200ms;
            lock.unlock();
            {
                const std::lock_guard talking(talking_);
                if (!target_.instance.empty())
                    poll();
            }
            lock.lock();
            if (told != latest_) {
                told = latest_;
                on_change();
            }
            // A sleep that only a stop cuts short.
            configured_.wait_for(lock, stop, period, [] { return false; });
        }
    });
}

} // namespace srv6::isis
