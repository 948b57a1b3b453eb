// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/connection.h"

#include <array>
#include <tuple>

namespace srv6::daemon {
namespace {

constexpr std::chrono::seconds longest_silence(10);
constexpr std::chrono::seconds longest_handshake(5);
constexpr std::chrono::seconds longest_linger(1);

} // namespace

Connection::Connection(int socket) : socket_(socket, longest_silence) {}

std::optional<std::string> Connection::start_tls(TlsContext& context) {
    tls_.emplace(socket_, context);
    socket_.expire_at(Clock::now() + longest_handshake);
    ErrorCode error;
    std::ignore = tls_->handshake(boost::asio::ssl::stream_base::server, error);
    if (error)
        return std::nullopt;
    const auto* name = X509_get_subject_name(SSL_get0_peer_certificate(tls_->native_handle()));
    std::array<char, 256> subject{};
    return X509_NAME_oneline(name, subject.data(), subject.size());
}

void Connection::allow(size_t bytes, std::chrono::seconds time) {
    allowed_bytes_ = bytes;
    read_deadline_ = Clock::now() + time;
}

size_t Connection::read_into(boost::asio::mutable_buffer buffer, ErrorCode& error) {
    if (is_over_limit()) {
        error = boost::asio::error::message_size;
        return 0;
    }
    socket_.expire_at(read_deadline_);
    const auto allowed = boost::asio::buffer(buffer, allowed_bytes_);
    const size_t size = tls_ ? tls_->read_some(allowed, error) : socket_.read_some(allowed, error);
    allowed_bytes_ -= size;
    return size;
}

void Connection::linger() {
    ErrorCode error;
    socket_.expire_at(Clock::now() + longest_linger);
    if (tls_) {
        // As if the client's closing alert had come, so that this only sends ours.
        SSL_set_shutdown(tls_->native_handle(), SSL_RECEIVED_SHUTDOWN);
        std::ignore = tls_->shutdown(error);
    }
    std::ignore = socket_.lowest_layer().shutdown(boost::asio::socket_base::shutdown_send, error);
    std::array<char, 16384> discarded{};
    while (!error)
        socket_.read_some(boost::asio::buffer(discarded), error);
}

} // namespace srv6::daemon
