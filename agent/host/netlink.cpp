// SPDX-License-Identifier: Apache-2.0
#include "agent/host/netlink.h"

#include <algorithm>
#include <linux/genetlink.h>
#include <utility>

#include <libmnl/libmnl.h>

#include "common/error.h"

namespace srv6::host {
namespace {

constexpr size_t buffer_size = 65536;

int call_handler(const nlmsghdr* message, void* handler) {
    if (const auto& call = *static_cast<const Netlink::Handler*>(handler))
        call(*message);
    return MNL_CB_OK;
}

int dispatch(const std::vector<char>& buffer, size_t size, const Netlink::Handler& handler) {
    return mnl_cb_run(buffer.data(), size, 0, 0, call_handler, const_cast<Netlink::Handler*>(&handler));
}

// libmnl would stop at the mark of an interruption, and leave the rest of the dump on the socket.
bool take_interruption(std::vector<char>& buffer, size_t size) {
    bool was_marked = false;
    int left = static_cast<int>(size);
    for (auto* message = reinterpret_cast<nlmsghdr*>(buffer.data()); mnl_nlmsg_ok(message, left);
         message = mnl_nlmsg_next(message, &left)) {
        was_marked |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
        message->nlmsg_flags &= ~NLM_F_DUMP_INTR;
    }
    return was_marked;
}

} // namespace

const void* payload_of(const nlmsghdr& message) {
    return mnl_nlmsg_get_payload(&message);
}

Attributes::Attributes(std::string_view data) {
    const auto* attribute = reinterpret_cast<const nlattr*>(data.data());
    while (mnl_attr_ok(attribute, static_cast<int>(data.end() - reinterpret_cast<const char*>(attribute)))) {
        attributes_.push_back(attribute);
        attribute = mnl_attr_next(attribute);
    }
}

Attributes::Attributes(const nlmsghdr& message, size_t header_size)
    : Attributes(
          std::string_view(static_cast<const char*>(mnl_nlmsg_get_payload_offset(&message, header_size)),
                           static_cast<const char*>(mnl_nlmsg_get_payload_tail(&message)))) {}

const nlattr* Attributes::find(unsigned type) const {
    const auto found = std::ranges::find(attributes_, type, mnl_attr_get_type);
    return found == attributes_.end() ? nullptr : *found;
}

bool Attributes::has_only(std::initializer_list<unsigned> types) const {
    return std::ranges::all_of(attributes_, [&](const nlattr* each) {
        return std::ranges::find(types, mnl_attr_get_type(each)) != types.end();
    });
}

std::string Attributes::without(unsigned type) const {
    std::string rest;
    for (const nlattr* each : attributes_)
        if (mnl_attr_get_type(each) != type)
            rest += attribute(each->nla_type, {static_cast<const char*>(mnl_attr_get_payload(each)),
                                               mnl_attr_get_payload_len(each)});
    return rest;
}

std::string_view Attributes::bytes(unsigned type) const {
    const nlattr* attribute = find(type);
    if (!attribute)
        return "";
    return {static_cast<const char*>(mnl_attr_get_payload(attribute)), mnl_attr_get_payload_len(attribute)};
}

std::string Attributes::text(unsigned type) const {
    const auto data = bytes(type);
    return std::string(data.substr(0, data.find('\0')));
}

std::vector<std::string> Attributes::texts(unsigned type) const {
    std::vector<std::string> found;
    for (const nlattr* each : attributes_)
        if (mnl_attr_get_type(each) == type)
            found.emplace_back(mnl_attr_get_str(each),
                               strnlen(mnl_attr_get_str(each), mnl_attr_get_payload_len(each)));
    return found;
}

Attributes Attributes::nested(unsigned type) const {
    return Attributes(bytes(type));
}

std::string attribute(uint16_t type, std::string_view data) {
    const nlattr header{static_cast<uint16_t>(sizeof header + data.size()), type};
    auto bytes = std::string(bytes_of(header)).append(data);
    bytes.resize(MNL_ALIGN(bytes.size()));
    return bytes;
}

std::string text_attribute(uint16_t type, const std::string& text) {
    return attribute(type, {text.c_str(), text.size() + 1});
}

std::string number_attribute(uint16_t type, uint32_t number) {
    return attribute(type, bytes_of(number));
}

void must(int error, std::string_view operation, std::string_view object) {
    if (error != 0)
        throw Error::system(operation, object, error);
}

Request& Request::with(uint16_t attribute_type, std::string_view data) {
    body += attribute(attribute_type, data);
    return *this;
}

Netlink::Netlink(int protocol)
    : socket_(mnl_socket_open2(protocol, SOCK_CLOEXEC), mnl_socket_close), buffer_(buffer_size) {
    if (!socket_ || mnl_socket_bind(socket_.get(), 0, MNL_SOCKET_AUTOPID) < 0)
        throw Error::system("open", "a netlink socket", errno);
    int on = 1; // so that the kernel filters dumps
    mnl_socket_setsockopt(socket_.get(), NETLINK_GET_STRICT_CHK, &on, sizeof on);
}

int Netlink::fd() const {
    return mnl_socket_get_fd(socket_.get());
}

void Netlink::send(const Request& request) {
    is_interrupted_ = false;
    const nlmsghdr header{.nlmsg_len = static_cast<uint32_t>(sizeof header + request.body.size()),
                          .nlmsg_type = request.type,
                          .nlmsg_flags = static_cast<uint16_t>(request.flags | NLM_F_REQUEST | NLM_F_ACK)};
    const auto message = std::string(bytes_of(header)) + request.body;
    checked(mnl_socket_sendto(socket_.get(), message.data(), message.size()), "send", "a netlink request");
}

std::optional<int> Netlink::receive(const Handler& on_reply) {
    const auto size = checked(mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size()), "receive",
                              "a netlink reply");
    is_interrupted_ |= take_interruption(buffer_, size);
    const int result = dispatch(buffer_, size, on_reply);
    if (result > MNL_CB_STOP)
        return std::nullopt;
    if (result < MNL_CB_STOP)
        return errno;
    return is_interrupted_ ? EINTR : 0;
}

int Netlink::ask(const Request& request, const Handler& on_reply) {
    send(request);
    std::optional<int> error;
    while (!error)
        error = receive(on_reply);
    return *error;
}

// Past net.core.rmem_max if the process may, and else up to it.
void Netlink::set_backlog(int bytes) {
    if (setsockopt(fd(), SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) < 0)
        setsockopt(fd(), SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
}

void Netlink::subscribe(unsigned group) {
    checked(mnl_socket_setsockopt(socket_.get(), NETLINK_ADD_MEMBERSHIP, &group, sizeof group), "follow",
            "the kernel's netlink events");
}

Netlink::Drained Netlink::drain(const Handler& on_event) {
    constexpr int most_reads = 4096; // a storm must not keep the caller from acting
    for (int i = 0; i < most_reads; i++) {
        const auto size = recv(fd(), buffer_.data(), buffer_.size(), MSG_DONTWAIT | MSG_TRUNC);
        if (size < 0)
            return errno == EAGAIN ? Drained::all : Drained::lost_events;
        if (std::cmp_greater(size, buffer_.size()))
            return Drained::lost_events;
        dispatch(buffer_, size, on_event);
    }
    return Drained::some;
}

// An interrupted dump may skip an entry that was there all along, but hardly the same one each time. So if
// the changes do not stop, the last dump is filled up from those before it.
bool dump_whole(int protocol, const Request& request, std::string_view subject,
                const Netlink::Handler& on_reply) {
    constexpr size_t attempts = 4;
    std::vector<std::vector<std::string>> dumps;
    Netlink netlink(protocol);
    int error = EINTR;
    while (error == EINTR && dumps.size() < attempts) {
        auto& replies = dumps.emplace_back();
        error = netlink.ask(request, [&](const nlmsghdr& reply) {
            replies.emplace_back(reinterpret_cast<const char*>(&reply), reply.nlmsg_len);
        });
    }
    // nfnetlink answers EINVAL for a subsystem that it lacks.
    if (error == EOPNOTSUPP || error == EAFNOSUPPORT || (protocol == NETLINK_NETFILTER && error == EINVAL))
        return false;
    if (error != 0 && error != EINTR)
        throw Error::system("list", subject, error);
    for (const auto& replies : std::span(dumps).last(error == 0 ? 1 : dumps.size()))
        for (const auto& reply : replies)
            on_reply(*reinterpret_cast<const nlmsghdr*>(reply.data()));
    return true;
}

NetdevFamily find_netdev_family(Netlink& generic) {
    using namespace std::string_view_literals;
    NetdevFamily family;
    generic.ask(Request(GENL_ID_CTRL, 0, genlmsghdr{.cmd = CTRL_CMD_GETFAMILY, .version = 1})
                    .with(CTRL_ATTR_FAMILY_NAME, "netdev\0"sv),
                [&](const nlmsghdr& reply) {
                    const Attributes attributes(reply, GENL_HDRLEN);
                    family.id = attributes.number<uint16_t>(CTRL_ATTR_FAMILY_ID);
                    const auto groups = attributes.nested(CTRL_ATTR_MCAST_GROUPS);
                    for (unsigned i = 1; groups.has(i); i++)
                        if (groups.nested(i).text(CTRL_ATTR_MCAST_GRP_NAME) == "mgmt")
                            family.events_group = groups.nested(i).number<uint32_t>(CTRL_ATTR_MCAST_GRP_ID);
                });
    return family;
}

} // namespace srv6::host
