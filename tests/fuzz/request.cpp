// SPDX-License-Identifier: Apache-2.0
// The parts of a RESTCONF request, a line each: the kind of edit or the RPC, path, query, tags and body.
#include "agent/api/query.h"
#include "agent/offline/validate.h"
#include "common/text.h"
#include "tests/fuzz/fuzz.h"
#include "yang/edit.h"
#include "yang/library.h"
#include "yang/operation.h"

void srv6::fuzz(const std::string& input) {
    static const auto config = yang::read_document(yang::load_source(SRV6_EXAMPLE)).tree.to_json();
    auto lines = split(input, '\n');
    lines.resize(5);
    api::lists_tag(lines[3], "tag");
    yang::module_text(lines[3]);
    if (lines[0] == "explain" || lines[0] == "trace" || lines[0] == "rollback") {
        yang::read_input(std::string("srv6ctl:").append(lines[0]), std::string(lines[4]));
        return;
    }
    const api::Query query(lines[2], {"insert", "point", "depth"});
    query.number("depth", UINT16_MAX);
    yang::Edit edit{
        static_cast<yang::Edit::Kind>(parse_number<unsigned>(lines[0]).value_or(0) % 4),
        yang::parse_resource_path(lines[1]),
        {"body.json", std::string(lines[4])},
        static_cast<yang::Edit::Insert>(query.choice("insert", {"", "first", "last", "before", "after"})),
        yang::parse_resource_path(query.text("point"))};
    if (!yang::is_editable(edit.target) || (edit.target.empty() && edit.kind == yang::Edit::Kind::remove))
        return;
    auto edited = yang::apply_edit(config, std::move(edit));
    offline::validate(edited.document);
    yang::parse_resource_path(edited.created);
}
