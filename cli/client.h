// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "agent/api/restconf.h"
#include "agent/instance.h"
#include "cli/json.h"

namespace srv6::cli {

// Speaks RESTCONF to srv6d if that runs, and otherwise to an agent in this process.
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
    void apply(yang::Document document, const ChangeOptions& options);
    // `name` is an RPC of the project's module. Returns its output, or null.
    Json invoke(const std::string& name, const Json& input);
    static api::Request invocation(const std::string& name, const Json& input);

    // The body of a successful answer.
    std::string send(api::Request request);
    void follow(api::Request request, const Listener& listener);
    // Without a daemon, leaves a process behind that undoes an unconfirmed change when its time is up.
    void guard_deadline();

private:
    using Receiver = std::function<bool(std::string_view)>;

    api::Response send_to_daemon(const api::Request& request, const Receiver& receiver = {}) const;
    api::Response answer(api::Request request, const Receiver& receiver = {});

    Path socket_;
    std::unique_ptr<Agent> agent_;
};

} // namespace srv6::cli
