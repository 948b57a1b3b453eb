// SPDX-License-Identifier: Apache-2.0
// Accepts the API's connections.
#pragma once

#include <list>
#include <memory>
#include <thread>

#include "agent/api/restconf.h"
#include "agent/daemon/daemon.h"

namespace srv6::daemon {

// Listens on the Unix socket and the TCP ports that the options ask for. Each connection has a thread
// of its own, since a stream holds one for good and a pool would run out.
class Server {
public:
    // Binds the sockets. Clients wait until start().
    Server(runtime::Agent& agent, const Options& options);
    ~Server();

    void start();

private:
    enum class Door { local, tls, monitoring };
    struct Client {
        Fd socket;
        std::string origin; // a user or an address, which may hold only so many connections
        std::atomic<bool> is_done = false;
        std::jthread thread;
    };

    void shut_down_clients(int how) const;
    void accept_all(const std::stop_token& stop);
    void admit(Door door, Fd socket);
    void serve(Door door, int socket, api::Caller caller);

    runtime::Agent& agent_;
    const Options& options_;
    std::shared_ptr<TlsContext> tls_;
    std::map<Door, Fd> listeners_;
    std::map<Door, std::list<Client>> clients_;
    std::jthread acceptor_;
};

} // namespace srv6::daemon
