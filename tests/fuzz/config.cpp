// SPDX-License-Identifier: Apache-2.0
// The config reader. Form feeds divide the input into the files of a folder.
#include "agent/compile/compile.h"
#include "agent/intent/read.h"
#include "agent/offline/validate.h"
#include "common/text.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    std::vector<yang::Source> files;
    for (const auto text : split(input, '\f'))
        files.push_back({"fuzz", std::string(text)});
    auto document = yang::read_merged(std::move(files));
    const auto intent = intent::read_intent(document);
    const host::Host host;
    loader::StateSlots slots;
    compile::compile(intent, compile::make_plan(intent, compile::allocate(intent, {}), host), host, slots);

    // What was accepted must open again once it is stored.
    const auto stored = document.tree.to_json();
    try {
        yang::Document again{{{"stored"}}, yang::Tree::from_json(stored, "stored")};
        offline::validate(again);
        insist(again.tree.to_json() == stored);
    } catch (const Error&) {
        insist(false);
    }
}
