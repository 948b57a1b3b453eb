// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/server.h"

#include <poll.h>

#include <fmt/core.h>

#include "agent/daemon/http.h"
#include "agent/daemon/listeners.h"
#include "common/log.h"

namespace srv6::daemon {
namespace {

// On each socket. A user who may write to the Unix socket has `most_clients` of its own, however many others
// are connected.
constexpr size_t most_clients = 256;
constexpr size_t most_from_one_origin = 64;

} // namespace

Server::Server(runtime::Agent& agent, const Options& options) : agent_(agent), options_(options) {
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
    shut_down_clients(SHUT_RD);
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    for (const auto& [door, clients] : clients_)
        while (!std::ranges::all_of(clients, &Client::is_done) && std::chrono::steady_clock::now() < deadline)
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
    shut_down_clients(SHUT_RDWR);
}

void Server::shut_down_clients(int how) const {
    for (const auto& [door, clients] : clients_)
        for (const auto& client : clients)
            shutdown(client.socket.get(), how);
}

void Server::accept_all(const std::stop_token& stop) {
    std::vector<pollfd> waits;
    for (const auto& [door, listener] : listeners_)
        waits.push_back({listener.get(), POLLIN});
    while (true) {
        poll(waits.data(), waits.size(), -1);
        if (stop.stop_requested())
            return;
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
    const size_t held = std::ranges::count(clients, caller.name, &Client::origin);
    const bool has_room = caller.access == api::Access::write
                              ? held < most_clients
                              : held < most_from_one_origin && clients.size() < most_clients;
    if (!has_room) {
        log::debug("refused a connection: too many", {{"client", caller.name}});
        return;
    }
    auto& client = clients.emplace_back();
    client.socket = std::move(socket);
    client.origin = caller.name;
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
            connection.linger();
            return;
        }
        caller.name = fmt::format("{} at {}", *subject, caller.name);
        caller.access = api::Access::write;
        caller.scheme = "https";
    }
    serve_http(agent_, connection, caller, options_.max_body);
} catch (const std::exception& error) {
    log::error("dropped a connection", {{"error", error.what()}});
}

} // namespace srv6::daemon
