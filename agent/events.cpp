#include "agent/events.h"

#include <fmt/chrono.h>

namespace srv6 {

void Events::publish(const std::string& content) {
    constexpr size_t most_kept = 16384;
    const auto now = std::chrono::system_clock::now();
    const auto milliseconds =
        std::chrono::duration_cast<std::chrono::milliseconds>(now.time_since_epoch()).count() % 1000;
    auto event =
        fmt::format(R"({{"ietf-restconf:notification":{{"eventTime":"{:%FT%T}.{:03}Z",{}}})",
                    fmt::gmtime(std::chrono::system_clock::to_time_t(now)), milliseconds, content.substr(1));
    const std::lock_guard guard(mutex_);
    kept_.push_back(std::move(event));
    if (kept_.size() > most_kept)
        kept_.pop_front();
    next_number_++;
    arrived_.notify_all();
}

uint64_t Events::next_number() const {
    const std::lock_guard guard(mutex_);
    return next_number_;
}

std::vector<std::string> Events::read(uint64_t& number, std::chrono::milliseconds patience) const {
    std::unique_lock lock(mutex_);
    arrived_.wait_for(lock, patience, [&] { return next_number_ > number; });
    const auto count = static_cast<ptrdiff_t>(std::min<uint64_t>(next_number_ - number, kept_.size()));
    number = next_number_;
    return {kept_.end() - count, kept_.end()};
}

} // namespace srv6
