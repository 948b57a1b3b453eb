// SPDX-License-Identifier: Apache-2.0
// GET and HEAD: RFC 8040 4.2 and 4.3.
#include <algorithm>

#include <fmt/core.h>

#include "agent/api/query.h"
#include "agent/api/resources.h"
#include "yang/library.h"

namespace srv6::api {
namespace {

// Whether the resource is, holds or lies in the node at the end of this way.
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
yang::Tree state_at(Agent& agent, const Request& request, const yang::ResourcePath& path,
                    yang::LongLists* long_lists, store::Header& header) {
    yang::Tree tree;
    if (reaches(path, {"routing"}) || reaches(path, {"interfaces"}) || reaches(path, {"networks"}))
        tree = agent.state({.sids = reaches(path, {"routing", "segment-routing", "srv6", "local-sids"}),
                            .caches = reaches(path, {"routing", "segment-routing", "caches"}),
                            .static_sids = reaches(path, {"routing", "segment-routing", "srv6", "locators",
                                                          "locator", "static"}),
                            .long_lists = long_lists},
                           &header);
    else
        header = agent.store().header();
    if (reaches(path, {"history"}))
        state::add_history(tree.container("/srv6ctl:history"), agent.store().history());
    if (reaches(path, {"drift"}))
        tree.append(agent.drift());
    if (reaches(path, {"restconf-state"}))
        add_restconf_state(tree.container("/ietf-restconf-monitoring:restconf-state"), request);
    if (reaches(path, {"yang-library"}) || reaches(path, {"modules-state"}))
        tree.append(yang::library_data(request.base_url() + "/yang/"));
    return tree;
}

std::string datastore_text(const yang::Tree& tree, unsigned depth) {
    for (const auto node : depth > 1 ? tree.top_level() : std::vector<yang::Node>{})
        node.limit_depth(depth - 2);
    return fmt::format(R"({{"ietf-restconf:data":{}}})", depth == 1 ? "{}" : tree.to_json(false));
}

// Each entry prints as {"name":[...]}, so a list's are joined inside the brackets.
std::string resources_text(const std::vector<yang::Node>& nodes, unsigned depth) {
    std::string text;
    for (const auto node : nodes) {
        if (depth > 0)
            node.limit_depth(depth - 1);
        const auto json = node.to_json(false);
        if (text.empty())
            text = json;
        else
            text.replace(text.size() - 2, 2, ',' + json.substr(json.find('[') + 1));
    }
    return text;
}

} // namespace

Response read_data(Agent& agent, const Request& request, const yang::ResourcePath& path,
                   std::string_view query_text) {
    enum Content { all, config, nonconfig };
    const Query query(query_text, {"content", "depth"});
    const size_t content = query.choice("content", {"all", "config", "nonconfig"});
    const unsigned depth = query.text("depth") == "unbounded" ? 0 : query.number("depth", UINT16_MAX);

    store::Header header;
    yang::LongLists long_lists;
    const bool prints_whole_lists = depth == 0 && std::ranges::none_of(path, [](const auto& step) {
                                        return step_name(step) == "sid" || step_name(step) == "local-sid";
                                    });
    auto tree = content == config
                    ? agent.config(&header)
                    : state_at(agent, request, path, prints_whole_lists ? &long_lists : nullptr, header);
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
    // State changes while the tag does not.
    if (content != config || !lists_tag(request.header("if-none-match"), entity_tag(header)))
        response = {200,
                    long_lists.complete(
                        (path.empty() ? datastore_text(tree, depth) : resources_text(nodes, depth)) + '\n')};
    add_validators(response, header);
    return response;
}

} // namespace srv6::api
