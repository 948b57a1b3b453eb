#pragma once

#include <string>

#include "common/file.h"

namespace srv6 {

constexpr const char* daemon_socket = "srv6d.sock";
constexpr const char* daemon_lock = "srv6d.lock";

// Which instance of the product a command means: --netns and --state-dir.
struct Instance {
    std::string netns;
    std::string state_dir;

    Path folder() const;
    Path socket() const { return folder() / daemon_socket; }
    // Moves the process into the namespace, if one is named.
    void enter() const;
};

// A name for a Unix socket that fits a sockaddr_un, however long its folder's path is.
class SocketName {
public:
    explicit SocketName(const Path& socket);
    const std::string& text() const { return text_; }

private:
    Fd folder_;
    std::string text_;
};

} // namespace srv6
