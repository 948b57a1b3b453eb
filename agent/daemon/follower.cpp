// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/follower.h"

#include <algorithm>
#include <fcntl.h>

#include <fmt/core.h>

#include "agent/offline/files.h"
#include "common/log.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

// The first half of a config may be a valid one. The kernel refuses a lease while anyone has the file
// open for writing.
bool is_being_written(const std::string& file) {
    const Fd fd(open(file.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    return fd && fcntl(fd.get(), F_SETLEASE, F_RDLCK) < 0 && errno == EAGAIN;
}

// Even a cause may quote the file, so this has only the places.
std::string public_text(const std::exception& error) {
    constexpr size_t most_places = 10;
    const auto* invalid = dynamic_cast<const yang::InvalidConfig*>(&error);
    if (!invalid)
        return error.what();
    std::vector<std::string> places;
    for (const auto& found : invalid->diagnostics())
        if (places.size() < most_places)
            places.push_back(fmt::format("{}:{}:{}", found.file, found.line, found.column));
    return fmt::format("it is invalid at {}; as root, 'srv6ctl status' says why", join(places, ", "));
}

} // namespace

std::string Follower::version() const try {
    std::string all;
    for (const auto& file : offline::config_files(path_, node_))
        all += file + '\0' + file_version(file) + '\0';
    return all;
} catch (const Error& error) {
    return error.what();
}

void Follower::look() {
    const auto before = std::exchange(seen_, version());
    if (seen_ != before)
        return;
    const bool is_retry_due = retry_at_ && std::chrono::steady_clock::now() >= retry_at_;
    if (seen_ != tried_ || is_retry_due)
        apply_now();
}

void Follower::apply_now() {
    const auto read = version();
    state::Activity::Source outcome{.path = path_};
    bool may_pass = false;
    try {
        const auto files = offline::config_files(path_, node_);
        if (std::ranges::any_of(files, is_being_written)) {
            agent_.committer().note_source(outcome_);
            return;
        }
        auto sources = yang::load_sources(files);
        if (version() != read)
            return;
        agent_.committer().edit([&](const store::Stored&) { return yang::read_merged(std::move(sources)); },
                                {.origin = path_, .may_confirm = false});
    } catch (const std::exception& failure) {
        outcome.error = failure.what();
        outcome.public_error = public_text(failure);
        // What the host lacks may come, while the file stays as it is.
        may_pass = exit_code(failure) >= static_cast<int>(Error::Kind::host_cannot);
    }
    retry_at_.reset();
    if (may_pass)
        retry_at_ = std::chrono::steady_clock::now() + std::chrono::seconds(5);
    if (!outcome.error.empty() && (outcome.error != outcome_.error || read != tried_))
        log::error("the config was not applied; the last good one stays",
                   {{"path", path_}, {"error", outcome.public_error}});
    tried_ = read;
    outcome_ = outcome;
    agent_.committer().note_source(outcome);
}

} // namespace srv6::daemon
