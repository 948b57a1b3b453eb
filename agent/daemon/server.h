#pragma once

#include <memory>
#include <thread>

#include "agent/agent.h"
#include "agent/instance.h"

namespace httplib {
class Server;
} // namespace httplib

namespace srv6::daemon {

// Serves RESTCONF on the instance's Unix socket, from its own threads, for as long as it lives.
class Server {
public:
    Server(Agent& agent, Path socket);
    ~Server();

private:
    Path socket_;
    std::unique_ptr<httplib::Server> http_;
    std::thread thread_;
};

} // namespace srv6::daemon
