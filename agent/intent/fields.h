#pragma once

#include "agent/intent/intent.h"
#include "yang/diagnostics.h"

// What the readers of the several trees share. They run on incomplete trees too, to report all
// errors at once, so none may count on a node being there.
namespace srv6::intent {

using yang::Node;
using yang::Problems;

std::optional<Address> read_unicast(Node leaf, Problems& problems);
// The address of a leaf of type srv6-sid.
std::optional<Address> read_segment(Node leaf, Problems& problems);
std::string read_interface(Node leaf, Problems& problems);
uint32_t read_table(Node leaf, Problems& problems);
// False, with an error, if there are more entries than the limit.
bool check_limit(std::span<const Node> entries, size_t limit, std::string_view what, Problems& problems);
// The entries of a list, in the order of an integer key.
std::vector<Node> entries_by(Node parent, std::string_view list, std::string_view key);

void read_srv6(Node srv6, Intent& intent, Problems& problems);
void read_static_sids(Node locator_node, Locator& locator, Problems& problems);
void read_services(Node segment_routing, Intent& intent, Problems& problems);
void read_policies(Node segment_routing, Intent& intent, Problems& problems);
void read_steering(Node segment_routing, Intent& intent, Problems& problems);

} // namespace srv6::intent
