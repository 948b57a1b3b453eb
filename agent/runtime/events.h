// SPDX-License-Identifier: Apache-2.0
// Keeps the latest notifications for those who subscribe to them.
#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

namespace srv6::runtime {

// Waits a moment for events, each a line of JSON, and may return none. It throws to end the stream.
using EventSource = std::function<std::vector<std::string>()>;

// The latest notifications, as RFC 8040 6.4 has them. Each reader keeps its own place, so a slow one
// misses events and holds up no one.
class Events {
public:
    // `content` is the notification's JSON object: {"module:name": {...}}.
    void publish(const std::string& content);
    // The number that the next event will get, and so where a new reader starts.
    uint64_t next_number() const;
    // Waits for events from `number` on, and moves `number` past them.
    std::vector<std::string> read(uint64_t& number, std::chrono::milliseconds patience) const;

private:
    mutable std::mutex mutex_;
    mutable std::condition_variable arrived_;
    std::deque<std::string> kept_;
    uint64_t next_number_ = 0;
};

} // namespace srv6::runtime
