// SPDX-License-Identifier: Apache-2.0
// Speaks RESTCONF to srv6d if that runs, and otherwise to an agent in this process.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "agent/api/daemon_socket.h"
#include "agent/api/instance.h"
#include "common/json.h"

namespace srv6::api {

class Client {
public:
    // Gets each event, and null while none comes. Returns whether to go on.
    using Listener = std::function<bool(const Json& event)>;

    explicit Client(const Instance& instance);

    bool has_daemon() const { return !agent_; }
    // `path` is under /restconf/data. Returns the value of the one member that RESTCONF wraps it in.
    Json get(const std::string& path);
    // The same, under /routing/segment-routing.
    Json get_routing(const std::string& path);
    yang::Tree config();
    yang::Tree config(uint32_t revision);
    // The caller has validated it, where its file and lines are known.
    void apply(yang::Document document, const runtime::ChangeOptions& options);
    // These take the input of the RPC of their name. Like apply(), they find out what became of the change if
    // the daemon goes away meanwhile.
    void rollback(const Json& input);
    void confirm();
    void reset(const Json& input);
    // `name` is an RPC of the project's module. Returns its output, or null.
    Json invoke(const std::string& name, const Json& input);
    static Request invocation(const std::string& name, const Json& input);

    // The body of a successful answer.
    std::string send(Request request);
    void follow(Request request, const Listener& listener);
    // Without a daemon, leaves a process behind that undoes an unconfirmed change when its time is up.
    void guard_deadline();

private:
    Response answer(Request request, const BodyReceiver& receiver = {});
    void use_own_agent();
    bool reconnect();
    void change(Request request, const std::function<bool()>& was_made);
    store::Header stored_header() const { return store::Store(instance_.folder()).header(); }

    Instance instance_;
    Path socket_;
    std::unique_ptr<runtime::Agent> agent_;
};

} // namespace srv6::api
