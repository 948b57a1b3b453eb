// SPDX-License-Identifier: Apache-2.0
#include "common/error.h"

#include <cerrno>
#include <system_error>

#include <fmt/core.h>

namespace srv6 {

Error Error::system(std::string_view operation, std::string_view object, int error_number) {
    auto message =
        fmt::format("cannot {} {}: {}", operation, object, std::generic_category().message(error_number));
    switch (error_number) {
    case EPERM:
    case EACCES:
        return {Kind::host_cannot,
                message + "; run as root, or with CAP_BPF, CAP_NET_ADMIN, CAP_PERFMON and CAP_SYS_ADMIN"};
    case ENOSYS:
    case EOPNOTSUPP:
        return {Kind::host_cannot, message};
    default:
        return {Kind::failed, message};
    }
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
