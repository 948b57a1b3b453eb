// SPDX-License-Identifier: Apache-2.0
// GET and HEAD: RFC 8040 4.2 and 4.3.
#include <algorithm>

#include "agent/api/query.h"
#include "agent/api/resources.h"
#include "common/json_stream.h"
#include "yang/library.h"

namespace srv6::api {
namespace {

// Whether the resource is the node that `way` leads to, or an ancestor or a descendant of it.
bool reaches(const yang::ResourcePath& path, std::initializer_list<std::string_view> way) {
    const auto [step, name] = std::ranges::mismatch(path, way, {}, yang::step_name);
    return step == path.end() || name == way.end();
}

// RFC 8040 9.1
void add_restconf_state(yang::Node state, const Request& request) {
    for (const auto* capability : {"defaults:1.0?basic-mode=explicit", "depth:1.0"})
        state.container("capabilities")
            .set("capability", std::string("urn:ietf:params:restconf:capability:") + capability);
    const auto stream = state.container("streams").add_entry("stream", {"NETCONF"});
    stream.set("description", "All notifications");
    stream.add_entry("access", {"json"}).set("location", request.base_url() + event_stream);
}

// Only the parts that the path asks for, since some take long to make.
runtime::Reading state_at(runtime::Reader reader, const Request& request, const yang::ResourcePath& path,
                          yang::LongLists* long_lists) {
    const state::Parts parts{
        .sids = reaches(path, {"routing", "segment-routing", "srv6", "local-sids"}),
        .caches = reaches(path, {"routing", "segment-routing", "caches"}),
        .kernel_policies = reaches(path, {"routing", "segment-routing", "policies", "kernel-policy"}),
        .static_sids = reaches(path, {"routing", "segment-routing", "srv6", "locators", "locator", "static"}),
        .shows_private_errors = request.caller.access == Access::write,
        .long_lists = long_lists};
    const bool needs_node =
        reaches(path, {"routing"}) || reaches(path, {"interfaces"}) || reaches(path, {"networks"});
    auto reading = needs_node ? reader.state(parts) : runtime::Reading{.header = reader.store().header()};
    auto& tree = reading.tree;
    if (reaches(path, {"history"}))
        state::add_history(tree.container("/srv6ctl:history"), reader.store().history());
    if (reaches(path, {"drift"}))
        tree.append(reader.drift());
    if (reaches(path, {"restconf-state"}))
        add_restconf_state(tree.container("/ietf-restconf-monitoring:restconf-state"), request);
    if (reaches(path, {"yang-library"}) || reaches(path, {"modules-state"}))
        tree.append(yang::library_data(request.base_url() + "/yang/"));
    return reading;
}

// RFC 8040 4.8.2: the resource itself is at depth 1, so 0 is free to mean no limit.
constexpr unsigned unbounded = 0;

std::string datastore_text(const yang::Tree& tree, unsigned depth) {
    constexpr unsigned top_level_depth = 2;
    if (depth == 1)
        return json_object(data_member, "{}");
    if (depth != unbounded)
        for (const auto node : tree.top_level())
            node.limit_depth(depth - top_level_depth);
    return json_object(data_member, tree.to_json());
}

// Several nodes are the entries of one list.
std::string resources_text(const std::vector<yang::Node>& nodes, unsigned depth) {
    constexpr size_t entry_depth = 2; // in {"list": [
    if (depth != unbounded)
        for (const auto node : nodes)
            node.limit_depth(depth - 1);
    if (nodes.size() == 1)
        return nodes.front().to_json();

    std::string text;
    JsonWriter writer(text);
    writer.begin_object();
    writer.key(nodes.front().qualified_name()).begin_array();
    for (const auto node : nodes)
        read_json_events(node.to_json(), [&](const JsonEvent& event) {
            if (event.depth >= entry_depth)
                writer.write(event);
        });
    writer.end_array();
    writer.end_object();
    return text;
}

bool names_a_sid(const yang::Step& step) {
    return step_name(step) == "sid" || step_name(step) == "local-sid";
}

} // namespace

Response read_data(runtime::Agent& agent, const Request& request, const yang::ResourcePath& path,
                   std::string_view query_text) {
    enum Content { all, config, nonconfig };
    const Query query(query_text, {"content", "depth"});
    const size_t content = query.choice("content", {"all", "config", "nonconfig"});
    const unsigned depth = query.text("depth") == "unbounded" ? unbounded : query.number("depth", UINT16_MAX);

    yang::LongLists long_lists;
    const bool prints_whole_lists = depth == unbounded && std::ranges::none_of(path, names_a_sid);
    auto [tree, header] = content == config ? agent.reader().config()
                                            : state_at(agent.reader(), request, path,
                                                       prints_whole_lists ? &long_lists : nullptr);
    if (request.caller.access != Access::write)
        state::hide_secrets(tree);
    if (content == nonconfig)
        tree.remove_config();
    else if (!path.empty() && !yang::find_resource(tree, path))
        tree.add_defaults(); // an empty non-presence container exists all the same
    const auto nodes = yang::find_resources(tree, path);
    if (!path.empty() && nodes.empty())
        throw Refusal(404, "invalid-value", "there is no data at this path");

    Response response{304};
    // Only the config can be "not modified", since state changes while the tag does not.
    if (content != config || !lists_tag(request.header("if-none-match"), entity_tag(header))) {
        response = {200, long_lists.complete(path.empty() ? datastore_text(tree, depth)
                                                          : resources_text(nodes, depth))};
        response.body += '\n';
    }
    add_validators(response, header);
    return response;
}

} // namespace srv6::api
