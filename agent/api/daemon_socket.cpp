// SPDX-License-Identifier: Apache-2.0
#include "agent/api/daemon_socket.h"

#include <sys/un.h>

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "agent/api/timed_socket.h"
#include "common/socket_name.h"

namespace srv6::api {
namespace {

namespace http = boost::beast::http;

constexpr std::chrono::minutes daemon_patience(10);
constexpr size_t read_size = 64 << 10;

// Closed if no daemon listens.
Fd connect_to(const Path& path) {
    const SocketName name(path);
    Fd connection(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open", "a socket"));
    sockaddr_un address{.sun_family = AF_UNIX};
    name.text().copy(address.sun_path, sizeof address.sun_path - 1);
    if (connect(connection.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0)
        return connection;
    if (errno == ENOENT || errno == ECONNREFUSED || errno == ENOTDIR)
        return {};
    throw Error::system("connect to", path.native(), errno);
}

void write_request(TimedSocket& stream, Request request) {
    http::request<http::string_body> message;
    message.method_string(request.method);
    message.target(request.target);
    message.set(http::field::host, "localhost");
    message.set(http::field::content_type, media_type);
    message.keep_alive(false);
    message.body() = std::move(request.body);
    message.content_length(message.body().size());
    // The daemon may refuse a request before its end, and the answer then says why.
    TimedSocket::ErrorCode ignored;
    http::write(stream, message, ignored);
}

} // namespace

bool daemon_listens(const Path& socket) {
    return static_cast<bool>(connect_to(socket));
}

Response ask_daemon(const Path& socket, Request request, const BodyReceiver& receiver) {
    const auto connection = connect_to(socket);
    if (!connection)
        throw NoAnswer(socket);
    TimedSocket stream(connection.get(), daemon_patience);
    write_request(stream, std::move(request));

    boost::beast::flat_buffer buffer;
    buffer.reserve(read_size);
    http::response_parser<http::string_body> parser;
    parser.body_limit(UINT64_MAX);
    auto& message = parser.get();
    while (!parser.is_done()) {
        TimedSocket::ErrorCode error;
        http::read_some(stream, buffer, parser, error);
        if (error)
            throw NoAnswer(socket);
        if (!receiver || message.body().empty() || message.result() != http::status::ok)
            continue;
        if (!receiver(std::exchange(message.body(), {})))
            break;
    }
    return {static_cast<int>(message.result_int()), std::move(message.body())};
}

} // namespace srv6::api
