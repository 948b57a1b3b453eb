// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/read.h"
#include "agent/runtime/change.h"

namespace srv6::runtime {

WholeChange::WholeChange(yang::Document document, const store::Stored& before, const ChangeOptions& options,
                         Installer::Obstacles obstacles)
    : obstacles_(obstacles) {
    next_.intent = intent::read_intent(document);
    next_.tree = std::move(document.tree);
    text_ = next_.tree.to_json();
    next_.header = next_header(next_.intent, text_, before, options);
}

bool WholeChange::stage(const store::Store& store) {
    store.stage({next_.header, std::move(text_)});
    return true;
}

bool WholeChange::install(Installer& installer) {
    installer.install(next_.intent, next_.header.allocations, obstacles_);
    return true;
}

void WholeChange::adopt(Config& config) {
    std::swap(config, next_); // so that the old one is freed without the kernel's lock
}

} // namespace srv6::runtime
