// SPDX-License-Identifier: Apache-2.0
// A client's connection, with or without TLS. It is one of Asio's synchronous streams.
#pragma once

#include <optional>

#include <boost/asio/ssl/stream.hpp>

#include "agent/api/timed_socket.h"
#include "agent/daemon/tls.h"

namespace srv6::daemon {

// No read or write waits for long, and no request is longer than allowed.
class Connection {
public:
    using ErrorCode = api::TimedSocket::ErrorCode;

    // It does not close the socket.
    explicit Connection(int socket);

    // Returns the subject of the client's certificate, or nothing if the handshake failed.
    std::optional<std::string> start_tls(TlsContext& context);
    // Reads fail past these.
    void allow(size_t bytes, std::chrono::seconds time);
    bool is_over_limit() const { return allowed_bytes_ == 0; }
    // Takes what the client is still sending, since closing on it would lose our answer.
    void linger();

    template <typename Buffers>
    size_t read_some(const Buffers& buffers, ErrorCode& error) {
        return read_into(*boost::asio::buffer_sequence_begin(buffers), error);
    }
    template <typename Buffers>
    size_t write_some(const Buffers& buffers, ErrorCode& error) {
        socket_.expire_never();
        return tls_ ? tls_->write_some(buffers, error) : socket_.write_some(buffers, error);
    }
    // Beast asks that a stream have these forms too, and does not call them.
    template <typename Buffers>
    size_t read_some(const Buffers& buffers);
    template <typename Buffers>
    size_t write_some(const Buffers& buffers);

private:
    using Clock = api::TimedSocket::Clock;

    size_t read_into(boost::asio::mutable_buffer buffer, ErrorCode& error);

    api::TimedSocket socket_;
    std::optional<boost::asio::ssl::stream<api::TimedSocket&>> tls_;
    size_t allowed_bytes_ = 0;
    Clock::time_point read_deadline_;
};

} // namespace srv6::daemon
