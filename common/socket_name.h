// SPDX-License-Identifier: Apache-2.0
// A name for a Unix socket that fits a sockaddr_un, however long its folder's path is.
#pragma once

#include <string>

#include "common/file.h"

namespace srv6 {

// The name is good for as long as this object lives.
class SocketName {
public:
    explicit SocketName(const Path& socket);
    const std::string& text() const { return text_; }

private:
    Fd folder_;
    std::string text_;
};

} // namespace srv6
