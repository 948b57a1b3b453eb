// SPDX-License-Identifier: Apache-2.0
// HTTP's content codings: RFC 9110 8.4.1.
#pragma once

#include <string>
#include <string_view>

namespace srv6::daemon {

// Undoes gzip, deflate or br, and leaves a body with any other coding as it is. It stops soon after the
// result has passed `limit`. Throws an api::Refusal if the body is not in that coding.
std::string decode_body(std::string body, std::string_view coding, size_t limit);
std::string gzip(std::string_view text);

} // namespace srv6::daemon
