#pragma once

#include <functional>
#include <memory>
#include <string>

#include "agent/api/restconf.h"
#include "agent/instance.h"
#include "cli/json.h"

namespace srv6::cli {

constexpr const char* segment_routing_path = "/ietf-routing:routing/ietf-segment-routing:segment-routing";

// Speaks RESTCONF to srv6d if that runs, and otherwise to an agent in this process.
class Client {
public:
    explicit Client(const Instance& instance);

    // `path` is under /restconf/data. Returns the value of the one member that RESTCONF wraps it in.
    Json get(const std::string& path);
    yang::Tree config();
    void apply(yang::Document document);
    // `name` is an RPC of the project's module. Returns its output, or null.
    Json invoke(const std::string& name, const Json& input);
    // Until the daemon stops.
    void follow_events(const std::function<void(const Json&)>& on_event) const;

private:
    using Receiver = std::function<bool(std::string_view)>;

    // The body of a successful answer.
    std::string send(const api::Request& request);
    api::Response send_to_daemon(const api::Request& request, const Receiver& receiver = {}) const;

    Path socket_;
    std::unique_ptr<Agent> agent_;
};

} // namespace srv6::cli
