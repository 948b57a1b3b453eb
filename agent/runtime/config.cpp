// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/config.h"

#include "agent/compile/plan.h"
#include "agent/intent/read.h"

namespace srv6::runtime {

// The cause is not passed on, since it may quote a key.
Config read_config(const store::Stored& stored, const Path& file) {
    if (stored.header.revision == 0)
        return {};
    try {
        yang::Document document{.sources = {{file}},
                                .tree = yang::Tree::from_json(stored.config, file.native())};
        auto intent = intent::read_intent(document);
        return {.tree = std::move(document.tree), .intent = std::move(intent), .header = stored.header};
    } catch (const Error&) {
        throw store::Damaged(file, "damaged: its second line is no valid config");
    }
}

store::Header next_header(const intent::Intent& intent, const std::string& text, const store::Stored& before,
                          const ChangeOptions& options) {
    auto header = before.header;
    const bool is_new = text != before.config || header.revision == 0;
    if (is_new)
        header = {.revision = before.header.revision + 1,
                  .time = wall_time(),
                  .origin = options.origin,
                  .unconfirmed = before.header.unconfirmed,
                  .allocations = compile::allocate(intent, before.header.allocations)};
    if (options.confirm_timeout) {
        // As in RFC 6241 8.4, a further change keeps the first one's fallback.
        const uint32_t fallback = header.unconfirmed ? header.unconfirmed->fallback : before.header.revision;
        header.unconfirmed = {.deadline = wall_time() + *options.confirm_timeout, .fallback = fallback};
    } else if (options.may_confirm || is_new) {
        header.unconfirmed.reset();
    }
    return header;
}

} // namespace srv6::runtime
