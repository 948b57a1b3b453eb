// SPDX-License-Identifier: Apache-2.0
// The source that Linux gives the outer headers of a seg6 route: set_tun_src() in seg6_iptunnel.c.
#pragma once

#include "agent/routing/links.h"

namespace srv6::routing {

class OuterSource {
public:
    explicit OuterSource(const Links& links) : links_(links) {}

    void load();
    // Both return whether a source may be another now. The first is for RTM_*ADDR, and the second reads what
    // has no event.
    bool apply(const nlmsghdr& event);
    bool poll();
    // Nothing unless it is certain what Linux chooses.
    std::optional<Address> choose(const Link& link, const Address& destination) const;

private:
    struct Own {
        unsigned prefix_length = 0;
        bool is_ordinary = true; // not deprecated, optimistic, temporary, a home address or site-local

        bool operator==(const Own&) const = default;
    };
    // A row of the policy table of RFC 6724 2.1.
    struct Label {
        Prefix prefix;
        unsigned ifindex = 0; // 0: any
        uint32_t label = 0;

        bool operator==(const Label&) const = default;
    };
    using Addresses = std::map<host::Gateway, Own>;
    using Candidates = std::vector<const Addresses::value_type*>;

    static std::vector<Label> read_labels();
    std::optional<uint32_t> label_of(const Address& address, unsigned ifindex) const;
    Candidates candidates(const Link& link) const;

    const Links& links_;
    std::optional<Address> given_; // by `ip sr tunsrc`
    Addresses addresses_;       // those that are not link-local, and have passed duplicate address detection
    std::vector<Label> labels_; // the most specific first
};

} // namespace srv6::routing
