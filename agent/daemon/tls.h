// SPDX-License-Identifier: Apache-2.0
// The server's TLS settings.
#pragma once

#include <memory>
#include <string>

namespace boost::asio::ssl {
class context;
} // namespace boost::asio::ssl

namespace srv6::daemon {

using TlsContext = boost::asio::ssl::context;

// Paths of PEM files.
struct TlsFiles {
    std::string certificate;
    std::string key;
    std::string client_ca;
};

// Lets in only clients with a certificate from that CA.
std::shared_ptr<TlsContext> make_tls_context(const TlsFiles& files);

} // namespace srv6::daemon
