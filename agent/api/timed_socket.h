// SPDX-License-Identifier: Apache-2.0
// A socket whose reads and writes block, but only for so long. It is one of Asio's synchronous streams.
#pragma once

#include <algorithm>
#include <chrono>
#include <poll.h>

#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>

namespace srv6::api {

// Asio's own timeouts need an event loop for each thread, which would cost each connection three more
// descriptors.
class TimedSocket {
public:
    using Clock = std::chrono::steady_clock;
    using ErrorCode = boost::system::error_code;
    using lowest_layer_type = boost::asio::generic::stream_protocol::socket;
    using executor_type = lowest_layer_type::executor_type;

    // It does not close `socket`. A call fails if the peer sends or reads nothing for `patience`.
    TimedSocket(int socket, Clock::duration patience);
    ~TimedSocket();

    // Calls also fail from this time on.
    void expire_at(Clock::time_point deadline) { deadline_ = deadline; }
    void expire_never() { deadline_ = Clock::time_point::max(); }

    lowest_layer_type& lowest_layer() { return socket_; }
    executor_type get_executor() { return socket_.get_executor(); }

    template <typename Buffers>
    size_t read_some(const Buffers& buffers, ErrorCode& error) {
        return when_ready(POLLIN, error, [&] { return socket_.read_some(buffers, error); });
    }
    template <typename Buffers>
    size_t write_some(const Buffers& buffers, ErrorCode& error) {
        return when_ready(POLLOUT, error, [&] { return socket_.write_some(buffers, error); });
    }
    // Beast asks that a stream have these forms too, and does not call them.
    template <typename Buffers>
    size_t read_some(const Buffers& buffers);
    template <typename Buffers>
    size_t write_some(const Buffers& buffers);

private:
    template <typename Transfer>
    size_t when_ready(short event, ErrorCode& error, Transfer transfer) {
        const auto deadline = std::min(deadline_, Clock::now() + patience_);
        while (Clock::now() < deadline) {
            const size_t size = transfer();
            if (error != boost::asio::error::would_block)
                return size;
            wait(event, deadline);
        }
        error = boost::asio::error::timed_out;
        return 0;
    }

    void wait(short event, Clock::time_point deadline);

    lowest_layer_type socket_;
    Clock::duration patience_;
    Clock::time_point deadline_ = Clock::time_point::max();
};

} // namespace srv6::api
