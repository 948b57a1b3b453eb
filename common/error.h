// SPDX-License-Identifier: Apache-2.0
// The one exception of the product. Its message names operation, object and cause.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace srv6 {

class Error : public std::runtime_error {
public:
    // The values are the exit codes.
    enum class Kind { usage = 2, invalid_config = 3, host_cannot = 4, failed = 5 };

    Error(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

    // "cannot OPERATION OBJECT: CAUSE". Lack of permission or of kernel support is host_cannot.
    static Error system(std::string_view operation, std::string_view object, int error_number);

    Kind kind() const { return kind_; }
    // The errno of one that system() made, and else 0.
    int error_number() const { return error_number_; }

private:
    Kind kind_;
    int error_number_ = 0;
};

int exit_code(const std::exception& error);

// Returns a system call's result, or throws for errno if it is negative. libbpf sets errno too.
long checked(long result, std::string_view operation, std::string_view object);

} // namespace srv6
