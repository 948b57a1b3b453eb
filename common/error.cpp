// SPDX-License-Identifier: Apache-2.0
#include "common/error.h"

#include <cerrno>
#include <system_error>

#include <fmt/core.h>

namespace srv6 {

Error Error::system(std::string_view operation, std::string_view object, int error_number) {
    auto message =
        fmt::format("cannot {} {}: {}", operation, object, std::generic_category().message(error_number));
    const bool is_denied = error_number == EPERM || error_number == EACCES;
    const bool is_unsupported = error_number == ENOSYS || error_number == EOPNOTSUPP;
    if (is_denied)
        message += "; run as root, or with CAP_BPF, CAP_NET_ADMIN, CAP_PERFMON and CAP_SYS_ADMIN";
    Error error(is_denied || is_unsupported ? Kind::host_cannot : Kind::failed, message);
    error.error_number_ = error_number;
    return error;
}

int exit_code(const std::exception& error) {
    const auto* ours = dynamic_cast<const Error*>(&error);
    return static_cast<int>(ours ? ours->kind() : Error::Kind::failed);
}

long checked(long result, std::string_view operation, std::string_view object) {
    if (result < 0)
        throw Error::system(operation, object, errno);
    return result;
}

} // namespace srv6
