// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/server.h"

#include <grp.h>
#include <netdb.h>
#include <poll.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <fmt/core.h>

#include "agent/daemon/http.h"
#include "agent/log.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

// On each socket. Root's connections to the Unix socket count only against its own share.
constexpr size_t most_clients = 256;
constexpr ptrdiff_t most_from_one_origin = 64;

gid_t group_id(const std::string& name) {
    const group* known = getgrnam(name.c_str());
    const auto id = known ? known->gr_gid : parse_number<gid_t>(name);
    if (!id)
        throw Error(Error::Kind::usage, "there is no group " + in_quotes(name));
    return *id;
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

Fd listen_locally(const Path& path, const std::string& group) {
    const SocketName name(path);
    sockaddr_un address{.sun_family = AF_UNIX};
    name.text().copy(address.sun_path, sizeof address.sun_path - 1);
    unlink(path.c_str());
    const mode_t mask = umask(0177);
    auto listener = listen_on(reinterpret_cast<const sockaddr*>(&address), sizeof address, path);
    umask(mask);
    if (!group.empty()) {
        for (const auto& [each, mode] : {std::pair{path, 0660}, {path.parent_path(), 0750}})
            checked(chown(each.c_str(), -1, group_id(group)) < 0 ? -1 : chmod(each.c_str(), mode),
                    "give the group access to", each.native());
    }
    return listener;
}

// ADDRESS:PORT, [ADDRESS]:PORT, or :PORT for all addresses.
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

} // namespace

Server::Server(Agent& agent, const Options& options) : agent_(agent), options_(options) {
    if (!options.listen.empty()) {
        tls_ = make_tls_context(options.tls);
        listeners_[Door::tls] = listen_on_tcp(options.listen);
    }
    if (!options.metrics_listen.empty())
        listeners_[Door::monitoring] = listen_on_tcp(options.metrics_listen);
    listeners_[Door::local] = listen_locally(options.instance.socket(), options.read_only_group);
}

void Server::start() {
    acceptor_ = std::jthread([this](const std::stop_token& stop) { accept_all(stop); });
}

// A change that is under way gets a moment to send its answer.
Server::~Server() {
    unlink(options_.instance.socket().c_str());
    acceptor_.request_stop();
    for (const auto& [door, listener] : listeners_)
        shutdown(listener.get(), SHUT_RDWR);
    acceptor_ = {};
    for (const int how : {SHUT_RD, SHUT_RDWR}) {
        const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(how == SHUT_RD ? 1 : 0);
        for (const auto& [door, clients] : clients_)
            for (const auto& client : clients)
                shutdown(client.socket.get(), how);
        for (const auto& [door, clients] : clients_)
            while (!std::ranges::all_of(clients, &Client::is_done) &&
                   std::chrono::steady_clock::now() < deadline)
                std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
}

void Server::accept_all(const std::stop_token& stop) {
    std::vector<pollfd> waits;
    for (const auto& [door, listener] : listeners_)
        waits.push_back({listener.get(), POLLIN});
    while (poll(waits.data(), waits.size(), -1), !stop.stop_requested()) {
        for (const auto& [door, listener] : listeners_) {
            clients_[door].remove_if([](const Client& client) { return client.is_done.load(); });
            if (Fd socket(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK)); socket)
                admit(door, std::move(socket));
            else if (errno == EMFILE || errno == ENFILE)
                std::this_thread::sleep_for(std::chrono::milliseconds(100));
        }
    }
}

void Server::admit(Door door, Fd socket) {
    auto caller = door == Door::local ? local_caller(socket.get())
                                      : api::Caller{peer_address(socket.get()), api::Access::monitoring};
    caller.max_series = options_.max_series;
    auto& clients = clients_[door];
    const auto held = std::ranges::count(clients, caller.name, &Client::origin);
    if (caller.access == api::Access::write
            ? std::cmp_greater_equal(held, most_clients)
            : held >= most_from_one_origin || clients.size() >= most_clients) {
        log::debug("refused a connection: too many", {{"client", caller.name}});
        return;
    }
    auto& client = clients.emplace_back(std::move(socket), caller.name);
    try {
        client.thread = std::jthread([this, door, caller, &client] {
            serve(door, client.socket.get(), caller);
            shutdown(client.socket.get(), SHUT_RDWR);
            client.is_done = true;
        });
    } catch (const std::system_error& error) {
        log::error("refused a connection", {{"error", error.what()}});
        clients.pop_back();
    }
}

void Server::serve(Door door, int socket, api::Caller caller) try {
    Connection connection(socket);
    if (door == Door::tls) {
        const auto subject = connection.start_tls(*tls_);
        if (!subject) {
            log::info("refused a connection: the TLS handshake failed", {{"client", caller.name}});
            return connection.linger();
        }
        caller = {fmt::format("{} at {}", *subject, caller.name), api::Access::write, "https",
                  caller.max_series};
    }
    serve_http(agent_, connection, caller, options_.max_body);
} catch (const std::exception& error) {
    log::error("dropped a connection", {{"error", error.what()}});
}

} // namespace srv6::daemon
