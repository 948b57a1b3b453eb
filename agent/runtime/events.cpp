// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/events.h"

#include <nlohmann/json.hpp>

#include "common/json.h"
#include "common/time.h"

namespace srv6::runtime {

void Events::publish(const std::string& content) {
    constexpr size_t most_kept = 16384;
    Json notification{{"eventTime", time_text(wall_time(), /*digits=*/3)}};
    notification.update(Json::parse(content));
    auto event = json_line({{"ietf-restconf:notification", notification}});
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

} // namespace srv6::runtime
