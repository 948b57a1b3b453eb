// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/connection.h"

#include <poll.h>

#include <fmt/core.h>

#include "common/error.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

constexpr std::chrono::seconds longest_silence(10);

void require_loaded(int result, const std::string& file) {
    if (result == 1)
        return;
    const auto error = ERR_get_error();
    const char* reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    throw Error(Error::Kind::usage, fmt::format("cannot use {} for TLS: {}", printable(file),
                                                reason ? reason : "it is not valid"));
}

} // namespace

std::shared_ptr<SSL_CTX> make_tls_context(const TlsFiles& files) {
    std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
    require_loaded(SSL_CTX_use_certificate_chain_file(context.get(), files.certificate.c_str()),
                   files.certificate);
    require_loaded(SSL_CTX_use_PrivateKey_file(context.get(), files.key.c_str(), SSL_FILETYPE_PEM),
                   files.key);
    require_loaded(SSL_CTX_check_private_key(context.get()), files.key);
    require_loaded(SSL_CTX_load_verify_file(context.get(), files.client_ca.c_str()), files.client_ca);
    SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    // Every connection shows its certificate.
    SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context.get(), SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context.get(), 0);
    SSL_CTX_set_mode(context.get(), SSL_MODE_ENABLE_PARTIAL_WRITE);
    return context;
}

Connection::Connection(int socket) : socket_(socket) {}

ssize_t Connection::complete(short events, Clock::time_point deadline, const std::function<ssize_t()>& call) {
    while (Clock::now() < deadline) {
        ERR_clear_error();
        const ssize_t result = call();
        if (result > 0)
            return result;
        const int wants = tls_ ? SSL_get_error(tls_.get(), static_cast<int>(result)) : 0;
        if (tls_ ? wants != SSL_ERROR_WANT_READ && wants != SSL_ERROR_WANT_WRITE
                 : result == 0 || errno != EAGAIN)
            return result;
        pollfd wait{socket_, static_cast<short>(!tls_                          ? events
                                                : wants == SSL_ERROR_WANT_READ ? POLLIN
                                                                               : POLLOUT)};
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
        poll(&wait, 1, static_cast<int>(std::max<int64_t>(left.count(), 0)));
    }
    return -1;
}

std::optional<std::string> Connection::start_tls(SSL_CTX& context) {
    tls_.reset(SSL_new(&context));
    if (!tls_ || SSL_set_fd(tls_.get(), socket_) != 1 ||
        complete(POLLIN, Clock::now() + longest_silence / 2, [&] { return SSL_accept(tls_.get()); }) <= 0)
        return std::nullopt;
    std::array<char, 256> subject{};
    return X509_NAME_oneline(X509_get_subject_name(SSL_get0_peer_certificate(tls_.get())), subject.data(),
                             subject.size());
}

void Connection::allow(size_t bytes, std::chrono::seconds time) {
    allowed_bytes_ = bytes;
    deadline_ = Clock::now() + time;
}

ssize_t Connection::read(char* data, size_t size) {
    if (is_over_limit())
        return -1;
    if (unread_.empty()) {
        const ssize_t got =
            complete(POLLIN, std::min(deadline_, Clock::now() + longest_silence), [&]() -> ssize_t {
                return tls_ ? SSL_read(tls_.get(), buffer_.data(), buffer_.size())
                            : recv(socket_, buffer_.data(), buffer_.size(), 0);
            });
        if (got <= 0)
            return -1; // even at a clean end, or httplib would take a body that was cut off for a whole one
        unread_ = {buffer_.data(), static_cast<size_t>(got)};
    }
    const size_t taken = unread_.copy(data, std::min(size, allowed_bytes_));
    unread_.remove_prefix(taken);
    allowed_bytes_ -= taken;
    return static_cast<ssize_t>(taken);
}

ssize_t Connection::write(const char* data, size_t size) {
    for (size_t done = 0; done < size;) {
        const auto part = static_cast<int>(std::min<size_t>(size - done, 1 << 20));
        const ssize_t sent = complete(POLLOUT, Clock::now() + longest_silence, [&]() -> ssize_t {
            return tls_ ? SSL_write(tls_.get(), data + done, part)
                        : send(socket_, data + done, part, MSG_NOSIGNAL);
        });
        if (sent <= 0)
            return -1;
        done += sent;
    }
    return static_cast<ssize_t>(size);
}

void Connection::linger() {
    if (tls_)
        SSL_shutdown(tls_.get());
    tls_.reset();
    shutdown(socket_, SHUT_WR);
    const auto deadline = Clock::now() + std::chrono::seconds(1);
    while (complete(POLLIN, deadline, [&] { return recv(socket_, buffer_.data(), buffer_.size(), 0); }) > 0) {
    }
}

} // namespace srv6::daemon
