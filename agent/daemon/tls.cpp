// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/tls.h"

#include <cstring>

#include <boost/asio/ssl/context.hpp>
#include <fmt/core.h>

#include "common/error.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

// Asio would drop the cause of a system error, such as a missing file.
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

std::shared_ptr<TlsContext> make_tls_context(const TlsFiles& files) {
    auto context = std::make_shared<TlsContext>(TlsContext::tls_server);
    SSL_CTX* native = context->native_handle();
    require_loaded(SSL_CTX_use_certificate_chain_file(native, files.certificate.c_str()), files.certificate);
    require_loaded(SSL_CTX_use_PrivateKey_file(native, files.key.c_str(), SSL_FILETYPE_PEM), files.key);
    require_loaded(SSL_CTX_check_private_key(native), files.key);
    require_loaded(SSL_CTX_load_verify_file(native, files.client_ca.c_str()), files.client_ca);
    SSL_CTX_set_min_proto_version(native, TLS1_2_VERSION);
    context->set_verify_mode(TlsContext::verify_peer | TlsContext::verify_fail_if_no_peer_cert);
    // No session is resumed, so that every connection shows its certificate.
    SSL_CTX_set_session_cache_mode(native, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(native, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(native, 0);
    return context;
}

} // namespace srv6::daemon
