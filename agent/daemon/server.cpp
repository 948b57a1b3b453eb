#include "agent/daemon/server.h"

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

} // namespace

Server::Server(Agent& agent, Path socket)
    : socket_(std::move(socket)), http_(std::make_unique<httplib::Server>()) {
    const httplib::Server::Handler handler = [&agent](const auto& request, auto& response) {
        answer(agent, request, response);
    };
    const std::string anything = R"([\s\S]*)";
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
