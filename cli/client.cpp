#include "cli/client.h"

#include <fcntl.h>
#include <pwd.h>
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

std::string user_name() {
    const passwd* user = getpwuid(geteuid());
    return user ? user->pw_name : "uid " + std::to_string(geteuid());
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
        {"Host", "localhost"}, {"Content-Type", api::media_type}, {"Accept-Encoding", "identity"}};
    api::Response response;
    bool is_stopped = false;
    message.response_handler = [&](const httplib::Response& head) {
        response.status = head.status;
        return true;
    };
    message.content_receiver = [&](const char* data, size_t size, uint64_t, uint64_t) {
        if (receiver && response.status == 200)
            is_stopped = !receiver({data, size});
        else
            response.body.append(data, size);
        return !is_stopped;
    };
    const auto result = http.send(message);
    if (!result && !is_stopped)
        throw Error(Error::Kind::failed, "srv6d stopped answering on " + socket_.native());
    response.status = result ? result->status : response.status;
    return response;
}

api::Response Client::answer(api::Request request, const Receiver& receiver) {
    request.caller.name = user_name();
    auto response = agent_ ? api::handle(*agent_, request) : send_to_daemon(request, receiver);
    if (response.status >= 300)
        throw api::error_from(response);
    return response;
}

std::string Client::send(api::Request request) {
    return answer(std::move(request)).body;
}

Json Client::get(const std::string& path) {
    auto wrapped = Json::parse(send({"GET", std::string(api::data_root) + path}));
    return wrapped.empty() ? wrapped : std::move(wrapped.front());
}

Json Client::get_routing(const std::string& path) {
    return get("/ietf-routing:routing/ietf-segment-routing:segment-routing" + path);
}

yang::Tree Client::config() {
    return agent_ ? agent_->config() : yang::Tree::from_json(get("?content=config").dump(), "srv6d's config");
}

yang::Tree Client::config(uint32_t revision) {
    return yang::Tree::from_json(invoke("get-revision", {{"revision", revision}})["config"],
                                 "revision " + std::to_string(revision));
}

void Client::apply(yang::Document document, const ChangeOptions& options) {
    if (agent_)
        return agent_->apply(std::move(document), {user_name(), options.confirm_timeout, options.is_dry_run});
    auto target = std::string(api::data_root) + (options.is_dry_run ? "?dry-run=true" : "?");
    if (options.confirm_timeout)
        target += "&confirm-timeout=" + std::to_string(options.confirm_timeout->count());
    send({"PUT", target, "{\"ietf-restconf:data\":" + document.tree.to_json(false) + "}"});
}

api::Request Client::invocation(const std::string& name, const Json& input) {
    const Json body{{"srv6ctl:input", input.is_null() ? Json::object() : input}};
    return {"POST", "/restconf/operations/srv6ctl:" + name,
            body.dump(-1, ' ', false, Json::error_handler_t::replace)};
}

Json Client::invoke(const std::string& name, const Json& input) {
    const auto output = send(invocation(name, input));
    return output.empty() ? Json() : Json::parse(output).front();
}

void Client::follow(api::Request request, const Listener& listener) {
    const auto deliver = [&](const std::string& text) {
        const auto event = Json::parse(text);
        if (event.contains("ietf-restconf:errors"))
            throw api::error_from({500, text});
        return listener(event);
    };
    std::string pending;
    const auto response = answer(std::move(request), [&](std::string_view data) {
        pending += data;
        for (size_t end = 0; (end = pending.find('\n')) != std::string::npos; pending.erase(0, end + 1))
            if (pending.starts_with("data: ") && !deliver(pending.substr(6, end - 6)))
                return false;
        return listener({});
    });
    while (response.events && listener({}) && std::ranges::all_of(response.events(), deliver)) {
    }
}

// The change may have cut off the very session that made it, so the process leaves that session.
void Client::guard_deadline() {
    if (!agent_ || checked(fork(), "start", "the process that waits for the deadline") > 0)
        return;
    setsid();
    const int nowhere = open("/dev/null", O_RDWR);
    for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
        dup2(nowhere, standard);
    close_range(STDERR_FILENO + 1, ~0U, 0);
    for (bool is_waiting = true; is_waiting;) {
        std::this_thread::sleep_for(std::chrono::milliseconds(250));
        try {
            is_waiting = !daemon_listens(socket_) && agent_->enforce_deadline();
        } catch (const std::exception&) { // such as a full disk, which may pass
            std::this_thread::sleep_for(std::chrono::seconds(5));
        }
    }
    _exit(0);
}

} // namespace srv6::cli
