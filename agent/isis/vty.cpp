// SPDX-License-Identifier: Apache-2.0
#include "agent/isis/vty.h"

#include <algorithm>
#include <array>
#include <cstring>

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "common/error.h"
#include "common/socket_name.h"
#include "common/text.h"

namespace srv6::isis {
namespace {

// A command's output ends with three zeros and a status.
constexpr std::string_view trailer_zeros("\0\0\0", 3);
constexpr size_t trailer_size = trailer_zeros.size() + 1;

bool has_trailer(std::string_view output) {
    return output.size() >= trailer_size &&
           output.substr(output.size() - trailer_size).starts_with(trailer_zeros);
}

} // namespace

Vty::Vty(const Path& directory, std::string daemon)
    : daemon_(std::move(daemon)),
      socket_(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open", "a socket")) {
    const auto path = directory / (daemon_ + ".vty");
    const SocketName name(path);
    const timeval patience{.tv_sec = 5};
    sockaddr_un address{AF_UNIX};
    name.text().copy(address.sun_path, sizeof address.sun_path - 1);
    for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
        setsockopt(socket_.get(), SOL_SOCKET, option, &patience, sizeof patience);
    if (connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0)
        throw Error(Error::Kind::host_cannot, fmt::format("FRR's {} does not answer at {}: {}", daemon_,
                                                          printable(path.native()), std::strerror(errno)));
    run("enable");
}

std::string Vty::run(const std::string& command) {
    constexpr size_t most_quoted = 300;
    constexpr size_t longest = size_t{256} << 20;
    std::string output;
    bool is_alive = send(socket_.get(), command.c_str(), command.size() + 1, MSG_NOSIGNAL) > 0;
    while (is_alive && !has_trailer(output)) {
        std::array<char, 16384> buffer{};
        const auto size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
        is_alive = size > 0 && output.size() < longest;
        if (is_alive)
            output.append(buffer.data(), size);
    }
    if (!is_alive) {
        socket_ = {};
        throw Error(Error::Kind::host_cannot, fmt::format("FRR's {} has stopped answering", daemon_));
    }
    const char status = output.back();
    output.resize(output.size() - trailer_size);
    if (status == 0)
        return output;
    if (const size_t secret = command.find("password"); secret != std::string::npos)
        throw Error(Error::Kind::failed,
                    fmt::format("FRR's {} refuses '{}password'", daemon_, command.substr(0, secret)));
    std::ranges::replace(output, '\n', ' ');
    throw Error(Error::Kind::failed, fmt::format("FRR's {} refuses {}: {}", daemon_, in_quotes(command),
                                                 printable(output.substr(0, most_quoted))));
}

// A daemon sends nothing unasked, so a socket that is readable has been closed.
bool Vty::is_open() const {
    pollfd hang_up{socket_.get(), POLLIN};
    return socket_ && poll(&hang_up, 1, 0) == 0;
}

} // namespace srv6::isis
