// SPDX-License-Identifier: Apache-2.0
#include "yang/library.h"

#include <memory>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/error.h"
#include "common/text.h"
#include "yang/schema.h"

namespace srv6::yang {
namespace {

void add_locations(Node parent, const char* leaf, const std::string& base_url) {
    for (const auto* list : {"module", "import-only-module", "submodule"}) {
        for (const Node entry : parent.entries(list)) {
            entry.set(leaf,
                      fmt::format("{}{}@{}.yang", base_url, entry["name"].text(), entry["revision"].text()));
            add_locations(entry, leaf, base_url);
        }
    }
}

} // namespace

Tree library_data(const std::string& base_url) {
    uint64_t content = 0;
    for (const auto& file : embedded_yang_modules())
        content = stable_hash(file.contents, content);
    lyd_node* first = nullptr;
    if (ly_ctx_get_yanglib_data(context(), &first, "%s", to_hex(bytes_of(content)).c_str()) != LY_SUCCESS)
        throw Error(Error::Kind::failed, "cannot list the YANG modules: " + take_libyang_error());
    Tree tree(lyd_first_sibling(first));
    add_locations(tree["yang-library"]["module-set"], "location", base_url);
    add_locations(tree["modules-state"], "schema", base_url);
    tree["yang-library"].add_entry("datastore", {"ietf-datastores:running"}).set("schema", "complete");
    return tree;
}

std::optional<std::string> module_text(std::string_view file_name) {
    const std::string name(module_name(file_name));
    const auto* module = ly_ctx_get_module_latest(context(), name.c_str());
    const auto* part = ly_ctx_get_submodule_latest(context(), name.c_str());
    const char* revision = nullptr;
    if (module)
        revision = module->revision;
    else if (part && part->revs)
        revision = part->revs[0].date;
    if (!revision || (file_name != name + ".yang" && file_name != fmt::format("{}@{}.yang", name, revision)))
        return std::nullopt;
    for (const auto& file : embedded_yang_modules())
        if (module_name(file.name) == name)
            return std::string(file.contents);
    char* printed = nullptr; // one that libyang has built in
    lys_print_mem(&printed, module, LYS_OUT_YANG, 0);
    const std::unique_ptr<char, void (*)(void*)> owner(printed, free);
    return printed ? std::optional<std::string>(printed) : std::nullopt;
}

} // namespace srv6::yang
