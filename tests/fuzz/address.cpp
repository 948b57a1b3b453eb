// SPDX-License-Identifier: Apache-2.0
// Addresses, prefixes and MACs.
#include "agent/net/address.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    if (const auto prefix = Prefix::parse(input))
        insist(Prefix::parse(prefix->text()) == prefix && prefix->length <= prefix->address.width());
    if (const auto mac = parse_mac(input))
        insist(parse_mac(mac_text(*mac)) == mac);
}
