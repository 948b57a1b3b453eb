// SPDX-License-Identifier: Apache-2.0
#include "agent/api/timed_socket.h"

namespace srv6::api {
namespace {

// Asio's sockets belong to a context. Nothing runs this one, since no call is asynchronous.
boost::asio::io_context& shared_context() {
    static boost::asio::io_context context;
    return context;
}

} // namespace

TimedSocket::TimedSocket(int socket, Clock::duration patience)
    : socket_(shared_context(), lowest_layer_type::protocol_type(AF_UNSPEC, 0), socket), patience_(patience) {
    socket_.non_blocking(true);
}

TimedSocket::~TimedSocket() {
    ErrorCode ignored;
    socket_.release(ignored);
}

void TimedSocket::wait(short event, Clock::time_point deadline) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    pollfd wanted{.fd = socket_.native_handle(), .events = event};
    poll(&wanted, 1, static_cast<int>(std::max<int64_t>(left.count(), 0)));
}

} // namespace srv6::api
