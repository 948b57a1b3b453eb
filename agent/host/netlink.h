// SPDX-License-Identifier: Apache-2.0
// Netlink sockets, requests and attributes, over libmnl.
#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/text.h"

struct mnl_socket;
struct nlattr;
struct nlmsghdr;

namespace srv6::host {

// The attributes of a message or of a nest, by type.
class Attributes {
public:
    explicit Attributes(std::string_view data);
    Attributes(const nlmsghdr& message, size_t header_size);

    bool has(unsigned type) const { return find(type) != nullptr; }
    bool has_only(std::initializer_list<unsigned> types) const;
    std::string_view bytes(unsigned type) const;
    std::string text(unsigned type) const;
    // All the other attributes, as they were written.
    std::string without(unsigned type) const;
    // Every value of an attribute that repeats.
    std::vector<std::string> texts(unsigned type) const;
    Attributes nested(unsigned type) const;

    // Zero if the attribute is missing or too short. `index` reads from an array.
    template <typename T>
    T number(unsigned type, size_t index = 0) const {
        T value{};
        if (const auto data = bytes(type); data.size() >= (index + 1) * sizeof value)
            std::memcpy(&value, data.data() + index * sizeof value, sizeof value);
        return value;
    }

private:
    const nlattr* find(unsigned type) const;

    std::vector<const nlattr*> attributes_;
};

// One attribute, padded. `data` may be other attributes.
std::string attribute(uint16_t type, std::string_view data);
std::string text_attribute(uint16_t type, const std::string& text);
std::string number_attribute(uint16_t type, uint32_t number);
// Throws unless the errno of a request is 0.
void must(int error, std::string_view operation, std::string_view object);

// A request being built.
struct Request {
    template <typename Header>
    Request(uint16_t message_type, uint16_t message_flags, const Header& header,
            const std::string& attributes = "")
        : type(message_type), flags(message_flags), body(std::string(bytes_of(header)) + attributes) {}
    Request& with(uint16_t attribute_type, std::string_view data);

    uint16_t type;
    uint16_t flags;
    std::string body;
};

class Netlink {
public:
    using Handler = std::function<void(const nlmsghdr&)>;

    explicit Netlink(int protocol);

    int fd() const;
    // Returns the kernel's errno, or 0. EINTR means that a change interrupted the dump, which
    // was still read to its end.
    int ask(const Request& request, const Handler& on_reply = {});
    // The same in steps. receive() takes one batch of replies, and gives the errno after the last.
    void send(const Request& request);
    std::optional<int> receive(const Handler& on_reply);

    enum class Drained { all, some, lost_events };
    void subscribe(unsigned group);
    // The kernel takes the memory only while events wait.
    void set_backlog(int bytes);
    // Handles the notifications that are waiting, or of a storm only some.
    Drained drain(const Handler& on_event);

private:
    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
    std::vector<char> buffer_;
    bool is_interrupted_ = false; // the dump that is being received
};

// Handles the replies of a dump, which is tried again if a change interrupts it. If that goes on, it handles
// those of several, the latest last. False if the kernel has no such thing.
bool dump_whole(int protocol, const Request& request, std::string_view subject,
                const Netlink::Handler& on_reply);

const void* payload_of(const nlmsghdr& message);

template <typename Header>
const Header& header_of(const nlmsghdr& message) {
    return *static_cast<const Header*>(payload_of(message));
}

// The generic netlink family "netdev", of Linux 6.3. Both numbers are 0 without it.
struct NetdevFamily {
    uint16_t id = 0;
    uint32_t events_group = 0;
};
NetdevFamily find_netdev_family(Netlink& generic);

} // namespace srv6::host
