#include "agent/instance.h"

#include <fcntl.h>
#include <sys/un.h>

#include <fmt/core.h>

#include "agent/host/host.h"

namespace srv6 {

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

SocketName::SocketName(const Path& socket) : text_(socket) {
    if (text_.size() < sizeof(sockaddr_un::sun_path))
        return;
    folder_ = Fd(open(socket.parent_path().c_str(), O_PATH | O_CLOEXEC));
    text_ = fmt::format("/proc/self/fd/{}/{}", folder_.get(), socket.filename().native());
}

} // namespace srv6
