// SPDX-License-Identifier: Apache-2.0
#include "yang/schema.h"

#include <algorithm>
#include <memory>
#include <unordered_map>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/error.h"
#include "yang/sized_array.h"

namespace srv6::yang {
namespace {

LY_ERR find_module(const char* name, const char*, const char* submodule, const char*, void*,
                   LYS_INFORMAT* format, const char** text, ly_module_imp_data_free_clb* release) {
    const auto files = embedded_yang_modules();
    const auto file = std::ranges::find(files, submodule ? submodule : name,
                                        [](const auto& each) { return module_name(each.name); });
    if (file == files.end())
        return LY_ENOTFOUND;
    *format = LYS_IN_YANG;
    *text = file->contents.data();
    *release = nullptr;
    return LY_SUCCESS;
}

std::string last_message(const ly_ctx* of) {
    const ly_err_item* error = ly_err_last(of);
    return error && error->msg ? error->msg : "libyang failed";
}

class Schema {
public:
    Schema() {
        ly_log_options(LY_LOSTORE_LAST);
        ly_ctx* created = nullptr;
        if (ly_ctx_new(nullptr, LY_CTX_DISABLE_SEARCHDIRS | LY_CTX_EXPLICIT_COMPILE, &created) != LY_SUCCESS)
            throw Error::system("create", "the YANG context", ENOMEM);
        context.reset(created);
        ly_ctx_set_module_imp_clb(created, find_module, nullptr);
        std::vector<const lys_module*> modules{ly_ctx_get_module_implemented(created, "ietf-yang-library")};
        for (const auto& file : embedded_yang_modules())
            if (!file.contents.starts_with("submodule"))
                modules.push_back(ly_ctx_load_module(created, std::string(module_name(file.name)).c_str(),
                                                     nullptr, nullptr));
        if (std::ranges::count(modules, nullptr) > 0 || ly_ctx_compile(created) != LY_SUCCESS)
            throw Error(Error::Kind::failed,
                        fmt::format("cannot load the YANG modules: {}", last_message(created)));
        for (const auto* module : modules)
            index(nullptr, module->compiled);
    }

    std::unique_ptr<ly_ctx, void (*)(ly_ctx*)> context{nullptr, ly_ctx_destroy};
    std::unordered_map<const lysc_node*, std::vector<const lysc_node*>> children;

private:
    void index(const lysc_node* parent, const lysc_module* module) {
        for (const lysc_node* node = lys_getnext(nullptr, parent, module, 0); node;
             node = lys_getnext(node, parent, module, 0)) {
            if (node->flags & LYS_STATUS_OBSLT)
                continue;
            children[parent].push_back(node);
            if (!(node->nodetype & LYD_NODE_TERM))
                index(node, nullptr);
        }
    }
};

const Schema& schema() {
    static const Schema instance;
    return instance;
}

} // namespace

std::string_view module_name(std::string_view file_name) {
    return file_name.substr(0, file_name.find_first_of("@."));
}

const ly_ctx* context() {
    return schema().context.get();
}

std::string take_libyang_error() {
    auto message = last_message(context());
    ly_err_clean(schema().context.get(), nullptr);
    if (message.ends_with('.'))
        message.pop_back();
    return message;
}

std::span<const lysc_node* const> schema_children(const lysc_node* parent) {
    const auto found = schema().children.find(parent);
    if (found == schema().children.end())
        return {};
    return found->second;
}

std::vector<const lysc_node*> schema_matches(const lysc_node* parent, std::string_view name) {
    const auto colon = name.find(':');
    const auto module = colon == std::string_view::npos ? "" : name.substr(0, colon);
    if (colon != std::string_view::npos)
        name.remove_prefix(colon + 1);
    std::vector<const lysc_node*> matches;
    for (const auto* node : schema_children(parent))
        if (name == node->name && (colon == std::string_view::npos || module == node->module->name))
            matches.push_back(node);
    return matches;
}

const lysc_node* schema_node(const char* path) {
    return lys_find_path(context(), nullptr, path, 0);
}

std::array<const lysc_node*, 3> top_level_parents() {
    return {nullptr, schema_node("/ietf-routing:routing/ietf-segment-routing:segment-routing"),
            schema_node("/ietf-routing:routing")};
}

std::vector<const lysc_ident*> derived_identities(const lysc_ident* base) {
    std::vector<const lysc_ident*> found(items(base->derived).begin(), items(base->derived).end());
    for (size_t i = 0; i < found.size(); i++)
        for (const auto* derived : items(found[i]->derived))
            found.push_back(derived);
    return found;
}

std::vector<std::string> identities_of(const char* module, std::string_view base) {
    std::vector<std::string> names;
    for (const auto& identity : items(ly_ctx_get_module_implemented(context(), module)->identities))
        if (identity.name == base)
            for (const auto* derived : items(identity.derived))
                names.push_back(fmt::format("{}:{}", derived->module->name, derived->name));
    return names;
}

} // namespace srv6::yang
