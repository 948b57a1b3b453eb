// SPDX-License-Identifier: Apache-2.0
#include "agent/api/instance.h"

#include "agent/host/host.h"

namespace srv6::api {

Path Instance::folder() const {
    const Path standard = "/var/lib/srv6ctl";
    if (state_dir.empty())
        return netns.empty() ? standard : standard / "netns" / netns;
    return (std::filesystem::absolute(state_dir) / ".").lexically_normal().parent_path();
}

void Instance::enter() const {
    if (!netns.empty())
        host::enter_namespace(netns);
}

Instance Instance::or_its_remains() const {
    if (netns.empty() || host::namespace_exists(netns))
        return *this;
    return {.state_dir = folder()};
}

} // namespace srv6::api
