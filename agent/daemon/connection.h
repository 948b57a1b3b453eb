// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <chrono>
#include <memory>

#include <httplib.h>

#include "common/file.h"

namespace srv6::daemon {

struct TlsFiles {
    std::string certificate;
    std::string key;
    std::string client_ca;
};

// Lets in only clients with a certificate from that CA.
std::shared_ptr<SSL_CTX> make_tls_context(const TlsFiles& files);

// A client's socket, on which no read or write waits for long, and no request is longer than allowed.
class Connection : public httplib::Stream {
public:
    explicit Connection(int socket);

    // Returns the subject of the client's certificate, or nothing if the handshake failed.
    std::optional<std::string> start_tls(SSL_CTX& context);
    // Reads fail past these.
    void allow(size_t bytes, std::chrono::seconds time);
    bool is_over_limit() const { return allowed_bytes_ == 0; }
    // Takes what the client is still sending, since closing on it would lose our answer.
    void linger();

    bool is_readable() const override { return true; }
    bool is_writable() const override { return true; }
    ssize_t read(char* data, size_t size) override;
    ssize_t write(const char* data, size_t size) override;
    void get_remote_ip_and_port(std::string&, int&) const override {}
    void get_local_ip_and_port(std::string&, int&) const override {}
    socket_t socket() const override { return socket_; }

private:
    using Clock = std::chrono::steady_clock;

    // Repeats a call on the socket until it no longer has to wait.
    ssize_t complete(short events, Clock::time_point deadline, const std::function<ssize_t()>& call);

    int socket_;
    std::unique_ptr<SSL, void (*)(SSL*)> tls_{nullptr, SSL_free};
    std::array<char, 16384> buffer_{};
    std::string_view unread_;
    size_t allowed_bytes_ = 0;
    Clock::time_point deadline_;
};

} // namespace srv6::daemon
