#include "cli/client.h"

#include <sys/un.h>

#include <httplib.h>
#include <nlohmann/json.hpp>

namespace srv6::cli {
namespace {

constexpr int patience_seconds = 600;

bool daemon_listens(const Path& path) {
    const SocketName name(path);
    const Fd probe(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open", "a socket"));
    sockaddr_un address{.sun_family = AF_UNIX};
    name.text().copy(address.sun_path, sizeof address.sun_path - 1);
    if (connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0)
        return true;
    if (errno == ENOENT || errno == ECONNREFUSED || errno == ENOTDIR)
        return false;
    throw Error::system("connect to", path.native(), errno);
}

} // namespace

Client::Client(const Instance& instance) : socket_(instance.socket()) {
    if (daemon_listens(socket_))
        return;
    instance.enter();
    agent_ = std::make_unique<Agent>(instance.folder());
}

api::Response Client::send_to_daemon(const api::Request& request, const Receiver& receiver) const {
    const SocketName name(socket_);
    httplib::ClientImpl http(name.text(), 1);
    http.set_address_family(AF_UNIX);
    http.set_read_timeout(patience_seconds);
    http.set_write_timeout(patience_seconds);
    http.set_url_encode(false);
    httplib::Request message;
    message.method = request.method;
    message.path = request.target;
    message.body = request.body;
    message.headers = {
        {"Host", "localhost"}, {"Content-Type", request.content_type}, {"Accept-Encoding", "identity"}};
    if (receiver)
        message.content_receiver = [&](const char* data, size_t size, uint64_t, uint64_t) {
            return receiver({data, size});
        };
    auto result = http.send(message);
    if (!result)
        throw Error(Error::Kind::failed,
                    "srv6d did not answer on " + socket_.native() + ": " + to_string(result.error()));
    return {result->status, std::move(result->body)};
}

std::string Client::send(const api::Request& request) {
    auto response = agent_ ? api::handle(*agent_, request) : send_to_daemon(request);
    if (response.status >= 300)
        throw api::error_from(response);
    return std::move(response.body);
}

Json Client::get(const std::string& path) {
    auto wrapped = Json::parse(send({"GET", "/restconf/data" + path}));
    return wrapped.empty() ? wrapped : std::move(wrapped.front());
}

yang::Tree Client::config() {
    return agent_ ? agent_->config() : yang::Tree::from_json(get("?content=config").dump(), "srv6d's config");
}

// The document is checked here, where its file and lines are known.
void Client::apply(yang::Document document) {
    if (agent_)
        return agent_->apply(std::move(document));
    Agent::validate(document);
    send({"PUT", "/restconf/data", "{\"ietf-restconf:data\":" + document.tree.to_json(false) + "}"});
}

void Client::follow_events(const std::function<void(const Json&)>& on_event) const {
    if (agent_)
        throw Error(Error::Kind::host_cannot,
                    "notifications come from srv6d, which is not running; start it");
    std::string pending;
    send_to_daemon({"GET", api::event_stream}, [&](std::string_view data) {
        pending += data;
        for (size_t end = 0; (end = pending.find('\n')) != std::string::npos; pending.erase(0, end + 1))
            if (pending.starts_with("data: "))
                on_event(Json::parse(pending.substr(6, end - 6)));
        return true;
    });
}

Json Client::invoke(const std::string& name, const Json& input) {
    const auto body = Json{{"srv6ctl:input", input.is_null() ? Json::object() : input}}.dump(
        -1, ' ', false, Json::error_handler_t::replace);
    const auto answer = send({"POST", "/restconf/operations/srv6ctl:" + name, body});
    return answer.empty() ? Json() : Json::parse(answer).front();
}

} // namespace srv6::cli
