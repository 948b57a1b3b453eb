// SPDX-License-Identifier: Apache-2.0
#include <fcntl.h>
#include <sched.h>

#include <fmt/core.h>

#include "agent/host/host.h"
#include "common/error.h"
#include "common/file.h"
#include "common/text.h"

namespace srv6::host {
namespace {

std::string entered_name;

Path namespace_path(const std::string& name) {
    if (name.find('/') != std::string::npos || name == "." || name == "..")
        throw Error(Error::Kind::usage,
                    fmt::format("{} cannot be the name of a network namespace", in_quotes(name)));
    return Path("/run/netns") / name;
}

} // namespace

bool namespace_exists(const std::string& name) {
    return path_exists(namespace_path(name));
}

void enter_namespace(const std::string& name) {
    if (!namespace_exists(name))
        throw Error(Error::Kind::host_cannot,
                    fmt::format("there is no network namespace {}; 'ip netns' lists them", in_quotes(name)));
    const Fd fd(checked(open(namespace_path(name).c_str(), O_RDONLY | O_CLOEXEC), "open network namespace",
                        in_quotes(name)));
    checked(setns(fd.get(), CLONE_NEWNET), "enter network namespace", in_quotes(name));
    entered_name = name;
}

const std::string& entered_namespace() {
    return entered_name;
}

} // namespace srv6::host
