// SPDX-License-Identifier: Apache-2.0
#include "agent/host/prober.h"

#include <cstring>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <random>
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "agent/net/packet.h"
#include "common/error.h"
#include "common/text.h"

namespace srv6::host {
namespace {

// The same in ICMP and ICMPv6.
struct Echo {
    uint8_t type;
    uint8_t code;
    uint16_t checksum;
    uint32_t id_and_sequence;
    uint64_t token;
};

void watch(const Fd& epoll, const Fd& fd) {
    epoll_event event{.events = EPOLLIN};
    checked(epoll_ctl(epoll.get(), EPOLL_CTL_ADD, fd.get(), &event), "watch", "the liveness probes");
}

} // namespace

Prober::Prober()
    : ready_(checked(epoll_create1(EPOLL_CLOEXEC), "watch", "the liveness probes")),
      timer_(checked(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "time", "the liveness probes")),
      next_token_(uint64_t{std::random_device()()} << 32) {
    watch(ready_, timer_);
}

void Prober::open_socket(int family) {
    if (sockets_.contains(family))
        return;
    const int protocol = family == AF_INET ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6};
    Fd opened(checked(socket(family, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, protocol), "open",
                      "a raw socket for liveness probes"));
    // Pings that wait for a dead neighbour are charged to the socket, and must not hold up the others.
    const int room = 16 << 20;
    for (const int buffer : {SO_SNDBUFFORCE, SO_RCVBUFFORCE})
        setsockopt(opened.get(), SOL_SOCKET, buffer, &room, sizeof room);
    watch(ready_, opened);
    sockets_[family] = std::move(opened);
}

// Setting the timer also makes it unreadable again. A time of zero stops it.
void Prober::wake_at(Clock::time_point time) {
    const auto ns = std::chrono::nanoseconds(time.time_since_epoch()).count();
    const itimerspec when{.it_value = {ns / std::nano::den, ns % std::nano::den}};
    timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &when, nullptr);
}

void Prober::add_probes(const std::set<Probe>& probes, const std::set<uint64_t>& silent_before) {
    const std::lock_guard guard(mutex_);
    for (const auto& probe : probes) {
        open_socket(probe.address.family);
        const unsigned unanswered = silent_before.contains(probe.name()) ? probe.failures + 1 : 0;
        probes_.try_emplace(probe,
                            Progress{.token = next_token_++, .unanswered = unanswered, .due = Clock::now()});
    }
}

void Prober::keep_only(const std::set<Probe>& probes) {
    const std::lock_guard guard(mutex_);
    std::erase_if(probes_, [&](const auto& each) { return !probes.contains(each.first); });
}

void Prober::aim(const Host& host) {
    const std::lock_guard guard(mutex_);
    for (auto& [probe, progress] : probes_) {
        const auto* link = host.find(probe.interface);
        progress.ifindex = link ? link->ifindex : 0;
    }
    wake_at(Clock::now());
}

// It takes one more ping than the allowed failures, since the last may still be under way.
std::set<Probe> Prober::silent() const {
    const std::lock_guard guard(mutex_);
    std::set<Probe> found;
    for (const auto& [probe, progress] : probes_)
        if (progress.unanswered > probe.failures)
            found.insert(probe);
    return found;
}

// A ping that cannot be sent is one more that is not answered.
void Prober::send(const Probe& probe, const Progress& progress) {
    const int fd = sockets_.at(probe.address.family).get();
    const uint32_t ifindex = progress.ifindex;
    if (ifindex == 0 && !probe.interface.empty())
        return;
    const uint32_t through = htonl(ifindex);
    if (probe.address.family == AF_INET) {
        Echo echo{.type = ICMP_ECHO, .token = progress.token};
        echo = from_bytes<Echo>(with_checksum(std::string(bytes_of(echo)), offsetof(Echo, checksum)));
        const sockaddr_in to{.sin_family = AF_INET,
                             .sin_addr = from_bytes<in_addr>(bytes_of(probe.address.bytes))};
        setsockopt(fd, IPPROTO_IP, IP_UNICAST_IF, &through, sizeof through);
        sendto(fd, &echo, sizeof echo, 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
    } else {
        const Echo echo{.type = ICMP6_ECHO_REQUEST, .token = progress.token};
        const sockaddr_in6 to{.sin6_family = AF_INET6,
                              .sin6_addr = from_bytes<in6_addr>(bytes_of(probe.address.bytes)),
                              .sin6_scope_id = ifindex};
        setsockopt(fd, IPPROTO_IPV6, IPV6_UNICAST_IF, &through, sizeof through);
        sendto(fd, &echo, sizeof echo, 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
    }
}

std::set<uint64_t> Prober::take_answers() {
    constexpr int most_at_once = 65536; // a flood of ICMP must not hold the daemon here
    std::set<uint64_t> tokens;
    std::array<char, 128> buffer{};
    for (const auto& [family, fd] : sockets_) {
        for (int i = 0; i < most_at_once; i++) {
            const ssize_t size = recv(fd.get(), buffer.data(), buffer.size(), 0);
            if (size <= 0)
                break;
            // A raw IPv4 socket gives the IP header too, whose first byte has its length in words.
            const ssize_t start = family == AF_INET ? (buffer[0] & 0xf) * 4 : 0;
            const auto echo = from_bytes<Echo>({&buffer[start], sizeof(Echo)});
            if (size == start + ssize_t{sizeof echo} &&
                echo.type == (family == AF_INET ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY))
                tokens.insert(echo.token);
        }
    }
    return tokens;
}

bool Prober::work() {
    const std::lock_guard guard(mutex_);
    const auto answered = take_answers();
    const auto now = Clock::now();
    auto next = Clock::time_point::max();
    bool changed = false;
    for (auto& [probe, progress] : probes_) {
        const bool was_silent = progress.unanswered > probe.failures;
        if (answered.contains(progress.token))
            progress.unanswered = 0;
        if (progress.due <= now) {
            send(probe, progress);
            progress.unanswered = std::min(progress.unanswered, probe.failures) + 1;
            progress.due = now + probe.interval;
        }
        changed |= was_silent != (progress.unanswered > probe.failures);
        next = std::min(next, progress.due);
    }
    wake_at(probes_.empty() ? Clock::time_point() : next);
    return changed;
}

} // namespace srv6::host
