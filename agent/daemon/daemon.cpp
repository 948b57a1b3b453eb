#include "agent/daemon/daemon.h"

#include <condition_variable>
#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/signalfd.h>

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "agent/agent.h"
#include "agent/daemon/server.h"
#include "agent/host/watcher.h"

namespace srv6::daemon {
namespace {

// Blocks them first, so that threads started later do too.
Fd stop_signals() {
    sigset_t signals{};
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    std::signal(SIGPIPE, SIG_IGN);
    return Fd(checked(signalfd(-1, &signals, SFD_CLOEXEC), "wait for", "signals"));
}

Fd become_only_daemon(const Path& folder) {
    const auto created = store::Store(folder).lock();
    const auto path = folder / "srv6d.lock";
    Fd lock(checked(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600), "open", path.native()));
    if (flock(lock.get(), LOCK_EX | LOCK_NB) < 0)
        throw Error(Error::Kind::host_cannot, "another srv6d already runs on " + folder.native());
    return lock;
}

// The daemon outlives any one failure: what is in force keeps forwarding.
template <typename Action>
bool attempt(Action action) {
    try {
        action();
        return true;
    } catch (const Error& error) {
        spdlog::error("{}", error.what());
        return false;
    }
}

// Refreshes on a thread of its own, so that the kernel's events are acted on meanwhile.
class Refresher {
public:
    Refresher(Agent& agent, bool is_due)
        : is_due_(is_due), thread_([this, &agent](const std::stop_token& stop) { work(agent, stop); }) {}

    void request() {
        const std::lock_guard guard(mutex_);
        is_due_ = true;
        wake_.notify_one();
    }

private:
    void work(Agent& agent, const std::stop_token& stop) {
        std::unique_lock lock(mutex_);
        while (wake_.wait(lock, stop, [&] { return is_due_; }) && !stop.stop_requested()) {
            is_due_ = false;
            lock.unlock();
            const bool worked = attempt([&] { agent.refresh(); });
            lock.lock();
            if (!worked) {
                wake_.wait_for(lock, stop, std::chrono::seconds(1), [] { return false; });
                is_due_ = true;
            }
        }
    }

    std::mutex mutex_;
    std::condition_variable_any wake_;
    bool is_due_;
    std::jthread thread_;
};

} // namespace

void run(const Options& options) {
    spdlog::set_default_logger(spdlog::stderr_logger_mt("srv6d"));
    spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %l %v");
    const auto signals = stop_signals();
    options.instance.enter();
    const auto folder = options.instance.folder();
    const auto only = become_only_daemon(folder);

    host::Prober prober;
    Agent agent(folder, &prober);
    host::Watcher watcher; // before the first look at the host, so that no change falls between
    if (!options.config_path.empty())
        attempt([&] { agent.apply(yang::read_document(yang::load_source(options.config_path))); });
    attempt([&] { agent.dataplane().set_failed_links({}); });
    Refresher refresher(agent, !attempt([&] { agent.refresh(); }));
    const Server server(agent, options.instance.socket());
    spdlog::info("serving {}", options.instance.socket().native());

    std::array<pollfd, 4> waits{{{signals.get(), POLLIN},
                                 {watcher.fds()[0], POLLIN},
                                 {watcher.fds()[1], POLLIN},
                                 {prober.fd(), POLLIN}}};
    while (waits[0].revents == 0) {
        poll(waits.data(), waits.size(), -1);
        const auto changes = watcher.take_changes();
        attempt([&] {
            if (changes.links)
                agent.dataplane().set_failed_links(watcher.failed_links());
            if (changes.next_hops)
                agent.dataplane().forget_routes();
        });
        if ((waits[3].revents != 0 && prober.work()) || changes.links ||
            (changes.routes && agent.follows_routes()))
            refresher.request();
    }
    spdlog::info("stopping; forwarding goes on");
}

} // namespace srv6::daemon
