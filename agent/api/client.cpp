// SPDX-License-Identifier: Apache-2.0
#include "agent/api/client.h"

#include <fcntl.h>
#include <pwd.h>
#include <sys/file.h>
#include <thread>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "agent/store/names.h"
#include "common/json_stream.h"
#include "common/log.h"

namespace srv6::api {
namespace {

constexpr std::string_view event_field = "data: "; // of a server-sent event

std::string user_name() {
    const passwd* user = getpwuid(geteuid());
    return user ? user->pw_name : "uid " + std::to_string(geteuid());
}

// Under the store's lock, since a daemon that starts must not find its own lock taken.
bool daemon_runs(const Path& folder) {
    const auto writers = store::Store(folder).lock();
    const Fd lock(open((folder / store::daemon_lock).c_str(), O_RDONLY | O_CLOEXEC));
    return lock && flock(lock.get(), LOCK_SH | LOCK_NB) < 0;
}

} // namespace

Client::Client(const Instance& instance) : instance_(instance), socket_(instance.socket()) {
    if (!daemon_listens(socket_))
        use_own_agent();
}

void Client::use_own_agent() {
    instance_.enter();
    agent_ = std::make_unique<runtime::Agent>(instance_.folder());
}

// To a daemon that listens, or to an agent in this process once none runs. False while one is stopping.
bool Client::reconnect() {
    if (daemon_listens(socket_))
        return true;
    if (daemon_runs(instance_.folder()))
        return false;
    use_own_agent();
    // It may have ended between switching the tables and storing the config, and what is stored counts.
    agent_->committer().undo_unfinished();
    if (agent_->reader().drift()["drift"]["found"])
        agent_->reactor().refresh();
    return true;
}

void Client::change(Request request, const std::function<bool()>& was_made) {
    constexpr std::chrono::minutes patience(5);
    try {
        send(std::move(request));
        return;
    } catch (const NoAnswer& silence) {
        log::warning(silence.what());
    }
    const auto deadline = std::chrono::steady_clock::now() + patience;
    std::optional<bool> verdict;
    std::string obstacle = "srv6d does not end";
    while (!verdict && std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        try {
            if (reconnect())
                verdict = was_made();
        } catch (const NoAnswer&) {
            continue; // its socket outlived it for a moment
        } catch (const Error& error) {
            obstacle = error.what();
            break;
        }
    }
    if (!verdict)
        throw Error(Error::Kind::host_cannot, "cannot tell which config is in force: " + obstacle);
    if (!*verdict)
        throw Error(Error::Kind::failed,
                    "srv6d went away before it made the change; the previous config is in force");
}

void Client::rollback(const Json& input) {
    const uint32_t before = get("/srv6ctl:history").value("current", 0U);
    change(invocation("rollback", input), [&] {
        get("/srv6ctl:drift"); // which waits for a commit that is under way
        const auto header = stored_header();
        return header.revision > before && header.origin.starts_with(user_name() + ": rollback to ");
    });
}

void Client::confirm() {
    const uint32_t before = get("/srv6ctl:history").value("current", 0U);
    change(invocation("confirm", {}), [&] {
        const auto header = stored_header();
        return header.revision == before && !header.unconfirmed;
    });
}

// Half a reset is neither the config before nor none, so it is finished.
void Client::reset(const Json& input) {
    change(invocation("reset", input), [&] {
        invoke("reset", input);
        return true;
    });
}

Response Client::answer(Request request, const BodyReceiver& receiver) {
    request.caller.name = user_name();
    auto response = agent_ ? handle(*agent_, request) : ask_daemon(socket_, std::move(request), receiver);
    if (response.status >= 300)
        throw error_from(response);
    return response;
}

std::string Client::send(Request request) {
    return answer(std::move(request)).body;
}

Json Client::get(const std::string& path) {
    auto wrapped = Json::parse(send({"GET", std::string(data_root) + path}));
    return wrapped.empty() ? wrapped : std::move(wrapped.front());
}

Json Client::get_routing(const std::string& path) {
    return get("/ietf-routing:routing/ietf-segment-routing:segment-routing" + path);
}

yang::Tree Client::config() {
    return agent_ ? agent_->reader().config().tree
                  : yang::Tree::from_json(get("?content=config").dump(), "srv6d's config");
}

yang::Tree Client::config(uint32_t revision) {
    return yang::Tree::from_json(invoke("get-revision", {{"revision", revision}})["config"],
                                 "revision " + std::to_string(revision));
}

void Client::apply(yang::Document document, const runtime::ChangeOptions& options) {
    if (agent_) {
        auto own_options = options;
        own_options.origin = user_name();
        agent_->committer().apply(std::move(document), own_options);
        return;
    }
    auto target = std::string(data_root) + (options.is_dry_run ? "?dry-run=true" : "?");
    if (options.confirm_timeout)
        target += "&confirm-timeout=" + std::to_string(options.confirm_timeout->count());
    const auto text = document.tree.to_json();
    Request request{.method = "PUT", .target = target, .body = json_object(data_member, text)};
    if (options.is_dry_run) {
        send(std::move(request));
        return;
    }
    change(std::move(request), [&] {
        return config().to_json() == text &&
               stored_header().unconfirmed.has_value() == options.confirm_timeout.has_value();
    });
}

Request Client::invocation(const std::string& name, const Json& input) {
    const Json body{{"srv6ctl:input", input.is_null() ? Json::object() : input}};
    return {.method = "POST", .target = "/restconf/operations/srv6ctl:" + name, .body = json_line(body)};
}

Json Client::invoke(const std::string& name, const Json& input) {
    const auto output = send(invocation(name, input));
    return output.empty() ? Json() : Json::parse(output).front();
}

void Client::follow(Request request, const Listener& listener) {
    const auto deliver = [&](const std::string& text) {
        const auto event = Json::parse(text);
        if (event.contains("ietf-restconf:errors"))
            throw error_from({500, text});
        return listener(event);
    };
    std::string pending;
    const auto response = answer(std::move(request), [&](std::string_view data) {
        pending += data;
        for (size_t end = pending.find('\n'); end != std::string::npos; end = pending.find('\n')) {
            const auto line = pending.substr(0, end);
            pending.erase(0, end + 1);
            if (line.starts_with(event_field) && !deliver(line.substr(event_field.size())))
                return false;
        }
        return listener({});
    });
    // An agent in this process gives the events themselves.
    bool goes_on = response.events != nullptr;
    while (goes_on)
        goes_on = listener({}) && std::ranges::all_of(response.events(), deliver);
}

// The change may have cut off the very session that made it, so the process leaves that session.
void Client::guard_deadline() {
    if (!agent_)
        return;
    const bool is_parent = checked(fork(), "start", "the process that waits for the deadline") > 0;
    if (is_parent)
        return;
    setsid();
    const int nowhere = open("/dev/null", O_RDWR);
    for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
        dup2(nowhere, standard);
    close_range(STDERR_FILENO + 1, ~0U, 0);
    for (bool is_waiting = true; is_waiting;) {
        std::this_thread::sleep_for(std::chrono::milliseconds(250));
        try {
            is_waiting = !daemon_listens(socket_) && agent_->committer().enforce_deadline();
        } catch (const std::exception&) { // such as a full disk, which may pass
            std::this_thread::sleep_for(std::chrono::seconds(5));
        }
    }
    _exit(0);
}

} // namespace srv6::api
