// SPDX-License-Identifier: Apache-2.0
#include "common/socket_name.h"

#include <fcntl.h>
#include <sys/un.h>

#include <fmt/core.h>

namespace srv6 {

SocketName::SocketName(const Path& socket) : text_(socket) {
    if (text_.size() < sizeof(sockaddr_un::sun_path))
        return;
    folder_ = Fd(open(socket.parent_path().c_str(), O_PATH | O_CLOEXEC));
    text_ = fmt::format("/proc/self/fd/{}/{}", folder_.get(), socket.filename().native());
}

} // namespace srv6
