#include "agent/daemon/server.h"

#include <future>
#include <sys/stat.h>

#include <httplib.h>
#include <spdlog/spdlog.h>

#include "agent/api/restconf.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

void answer(Agent& agent, const httplib::Request& request, httplib::Response& response) {
    auto result =
        api::handle(agent, {request.method, request.target, request.body,
                            request.get_header_value("Content-Type"), request.get_header_value("Accept")});
    if (request.method != "GET" && request.method != "HEAD")
        spdlog::info("{} {}: {}", request.method, printable(request.target), result.status);
    response.status = result.status;
    response.set_header("Cache-Control", "no-cache");
    if (!result.allow.empty())
        response.set_header("Allow", result.allow);
    if (!result.body.empty())
        response.set_header("Content-Type", result.content_type);
    response.body = std::move(result.body);
}

// RFC 8040 6.3
void stream_events(const Events& events, httplib::Response& response) {
    response.set_header("Cache-Control", "no-cache");
    response.set_chunked_content_provider(
        "text/event-stream",
        [&events, number = events.next_number(), is_new = true](size_t, httplib::DataSink& sink) mutable {
            // The comment tells the client that it is subscribed, and the server that it is still there.
            std::string text = ":\n\n";
            if (!std::exchange(is_new, false))
                for (const auto& event : events.read(number, std::chrono::seconds(1)))
                    text += "data: " + event + "\n\n";
            return sink.write(text.data(), text.size());
        });
}

// A thread for each connection, since a stream holds its own for good and a pool would run out.
class ThreadPerConnection : public httplib::TaskQueue {
public:
    void enqueue(std::function<void()> serve) override {
        std::erase_if(running_, [](auto& task) {
            return task.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
        });
        running_.push_back(std::async(std::launch::async, std::move(serve)));
    }
    void shutdown() override { running_.clear(); }

private:
    std::vector<std::future<void>> running_;
};

} // namespace

Server::Server(Agent& agent, Path socket)
    : socket_(std::move(socket)), http_(std::make_unique<httplib::Server>()) {
    const httplib::Server::Handler handler = [&agent](const auto& request, auto& response) {
        answer(agent, request, response);
    };
    const std::string anything = R"([\s\S]*)";
    http_->new_task_queue = [] { return new ThreadPerConnection; };
    http_->Get(api::event_stream,
               [&agent](const auto&, auto& response) { stream_events(agent.events(), response); });
    http_->Get(anything, handler).Put(anything, handler).Post(anything, handler);
    http_->Patch(anything, handler).Delete(anything, handler).Options(anything, handler);
    http_->set_payload_max_length(yang::max_document_size)
        .set_keep_alive_timeout(1)
        .set_address_family(AF_UNIX);

    unlink(socket_.c_str());
    const mode_t mask = umask(0177); // the socket is root's
    const bool bound = http_->bind_to_port(SocketName(socket_).text(), 1);
    umask(mask);
    if (!bound)
        throw Error::system("listen on", socket_.native(), errno);
    thread_ = std::thread([this] { http_->listen_after_bind(); });
    while (!http_->is_running()) // or stop() would miss it
        std::this_thread::yield();
}

Server::~Server() {
    unlink(socket_.c_str());
    http_->stop();
    thread_.join();
}

} // namespace srv6::daemon
