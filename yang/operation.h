#pragma once

#include "yang/tree.h"

namespace srv6::yang {

// One call of an RPC, in the JSON of RFC 8040 3.6.
class Invocation {
public:
    // `name` has its module's prefix. Throws a usage error unless the body is valid input.
    Invocation(std::string_view name, const std::string& body);

    Node input() const { return input_.first(); }
    Node output() const { return output_.first(); }
    // Empty if there is no output.
    std::string answer() const;

private:
    std::string module_;
    Tree input_;
    Tree output_;
};

} // namespace srv6::yang
