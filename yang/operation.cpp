// SPDX-License-Identifier: Apache-2.0
#include "yang/operation.h"

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/text.h"
#include "yang/reader.h"
#include "yang/schema.h"

namespace srv6::yang {

Tree read_input(std::string_view name, const std::string& body) {
    Document call;
    const Node input = call.tree.container(fmt::format("/{}", name).c_str());
    try {
        if (!body.empty())
            read_members(call, {"input.json", body}, call.tree, input,
                         fmt::format("{}:input", name.substr(0, name.find(':'))));
        call.throw_if_invalid();
    } catch (const InvalidConfig& invalid) {
        const auto& first = invalid.diagnostics().front();
        throw Error(Error::Kind::usage, printable(first.cause + "; " + first.fix));
    }
    if (lyd_validate_op(input.raw(), nullptr, LYD_TYPE_RPC_YANG, nullptr) != LY_SUCCESS)
        throw Error(Error::Kind::usage,
                    fmt::format("bad input to {}: {}", name, printable(take_libyang_error())));
    return std::move(call.tree);
}

} // namespace srv6::yang
