// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/listeners.h"

#include <grp.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <fmt/core.h>

#include "common/socket_name.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

gid_t group_id(const std::string& name) {
    const group* known = getgrnam(name.c_str());
    const auto id = known ? known->gr_gid : parse_number<gid_t>(name);
    if (!id)
        throw Error(Error::Kind::usage, "there is no group " + in_quotes(name));
    return *id;
}

void give_to_group(const Path& path, const std::string& group, mode_t mode) {
    constexpr uid_t same_owner = -1;
    checked(chown(path.c_str(), same_owner, group_id(group)), "give the group access to", path.native());
    checked(chmod(path.c_str(), mode), "give the group access to", path.native());
}

Fd listen_on(const sockaddr* address, socklen_t size, const std::string& name) {
    Fd listener(checked(socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
                        "listen on", name));
    const int on = 1;
    setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    setsockopt(listener.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (bind(listener.get(), address, size) < 0 || listen(listener.get(), SOMAXCONN) < 0)
        throw Error(Error::Kind::host_cannot, Error::system("listen on", name, errno).what());
    return listener;
}

} // namespace

Fd listen_locally(const Path& path, const std::string& group) {
    const SocketName name(path);
    sockaddr_un address{.sun_family = AF_UNIX};
    name.text().copy(address.sun_path, sizeof address.sun_path - 1);
    unlink(path.c_str());
    const mode_t mask = umask(0177);
    auto listener = listen_on(reinterpret_cast<const sockaddr*>(&address), sizeof address, path);
    umask(mask);
    if (!group.empty()) {
        give_to_group(path, group, 0660);
        give_to_group(path.parent_path(), group, 0750);
    }
    return listener;
}

Fd listen_on_tcp(const std::string& where) {
    const auto colon = where.rfind(':');
    auto host = where.substr(0, colon);
    std::erase_if(host, [](char c) { return c == '[' || c == ']'; });
    const auto port = where.substr(colon + 1);
    const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (colon == std::string::npos || parse_number<uint16_t>(port).value_or(0) == 0 ||
        getaddrinfo(host.empty() ? "::" : host.c_str(), port.c_str(), &hints, &found) != 0)
        throw Error(Error::Kind::usage,
                    fmt::format("cannot listen on {}: write ADDRESS:PORT, [ADDRESS]:PORT or :PORT",
                                in_quotes(where)));
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
    return listen_on(found->ai_addr, found->ai_addrlen, where);
}

api::Caller local_caller(int socket) {
    ucred peer{.uid = static_cast<uid_t>(-1)};
    socklen_t size = sizeof peer;
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size);
    const passwd* user = getpwuid(peer.uid);
    return {user ? user->pw_name : fmt::format("uid {}", peer.uid),
            peer.uid == 0 || peer.uid == geteuid() ? api::Access::write : api::Access::read};
}

std::string peer_address(int socket) {
    sockaddr_storage address{};
    socklen_t size = sizeof address;
    std::array<char, NI_MAXHOST> text{};
    if (auto* peer = reinterpret_cast<sockaddr*>(&address); getpeername(socket, peer, &size) == 0)
        getnameinfo(peer, size, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
    return text.data();
}

} // namespace srv6::daemon
