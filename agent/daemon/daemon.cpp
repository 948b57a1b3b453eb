// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/daemon.h"

#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include <systemd/sd-daemon.h>

#include "agent/daemon/attempt.h"
#include "agent/daemon/caretaker.h"
#include "agent/daemon/refresher.h"
#include "agent/daemon/server.h"
#include "agent/host/watcher.h"
#include "agent/routing/keeper.h"
#include "agent/store/names.h"
#include "common/log.h"

namespace srv6::daemon {
namespace {

// Blocks them first, so that threads started later do too.
Fd take_signals() {
    sigset_t signals{};
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGIO, SIG_IGN); // from the lease on a followed file
    return Fd(checked(signalfd(-1, &signals, SFD_CLOEXEC), "wait for", "signals"));
}

Fd become_only_daemon(const Path& folder) {
    const auto created = store::Store(folder).lock();
    const auto path = folder / store::daemon_lock;
    Fd lock(checked(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600), "open", path.native()));
    if (flock(lock.get(), LOCK_EX | LOCK_NB) < 0)
        throw Error(Error::Kind::host_cannot, "another srv6d already runs on " + folder.native());
    return lock;
}

// Half of systemd's watchdog timeout, in milliseconds; -1 if it has none.
int watchdog_period() {
    uint64_t microseconds = 0;
    if (sd_watchdog_enabled(0, &microseconds) <= 0)
        return -1;
    const uint64_t milliseconds = microseconds / 1000;
    return static_cast<int>(milliseconds / 2) + 1;
}

// Failover runs on this thread, and should not queue for a CPU behind a read or an apply. The threads that
// were started before keep their priority. Without CAP_SYS_NICE, this one does too.
void raise_priority() {
    constexpr int niceness = -15;
    setpriority(PRIO_PROCESS, gettid(), niceness);
}

void react(const host::Changes& changes, runtime::Sentinel& sentinel, Refresher& refresher) {
    runtime::Sentinel::Verdict verdict{.refresh = Refresher::Urgency::at_once};
    attempt("cannot tell the programs of a change", [&] { verdict = sentinel.react(changes); });
    refresher.request_refresh(verdict.refresh);
    if (verdict.needs_repair)
        refresher.request_repair();
    if (changes.neighbours || changes.are_incomplete)
        refresher.note_neighbours();
}

} // namespace

void run(const Options& options) {
    const auto signals = take_signals();
    options.instance.enter();
    const auto folder = options.instance.folder();
    const auto only = become_only_daemon(folder);

    host::Prober prober;
    host::Watcher watcher; // before the first look at the host, so that no change falls between
    const Fd copy_resized(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "create", "an eventfd"));
    routing::Keeper keeper({.tables_that_matter = [&](const auto& tables) { watcher.hear_only(tables); },
                            .wanted_bytes_changed = [&] { eventfd_write(copy_resized.get(), 1); }},
                           std::chrono::seconds(options.audit_seconds));
    runtime::Sentinel sentinel(folder / "bpf", prober);
    runtime::Agent agent(folder, {.prober = &prober, .keeper = &keeper, .sentinel = &sentinel});
    Server server(agent, options);
    Caretaker caretaker(agent, options);
    Refresher refresher(agent, std::chrono::seconds(options.audit_seconds));
    const auto refresh_at_once = [&] { refresher.request_refresh(Refresher::Urgency::at_once); };
    const auto isis_follower = agent.reactor().follow_isis(refresh_at_once);
    server.start();
    raise_priority();
    log::info("serving", {{"version", SRV6_VERSION}, {"socket", options.instance.socket()}});
    sd_notify(0, "READY=1");

    const int watchdog = watchdog_period();
    std::array<pollfd, 5> waits{{{signals.get(), POLLIN},
                                 {watcher.fds()[0], POLLIN},
                                 {watcher.fds()[1], POLLIN},
                                 {prober.fd(), POLLIN},
                                 {copy_resized.get(), POLLIN}}};
    const pollfd& signal_wait = waits[0];
    const pollfd& prober_wait = waits[3];
    const pollfd& resize_wait = waits[4];
    while (true) {
        poll(waits.data(), waits.size(), watchdog);
        if (signalfd_siginfo taken{};
            signal_wait.revents != 0 && read(signals.get(), &taken, sizeof taken) > 0) {
            if (taken.ssi_signo != SIGHUP)
                break;
            caretaker.request_reload();
        }
        react(watcher.take_changes(), sentinel, refresher);
        if (prober_wait.revents != 0 && prober.work()) {
            attempt("cannot tell the programs of a change", [&] { sentinel.react_to_probes(); });
            refresh_at_once();
        }
        if (eventfd_t times = 0; resize_wait.revents != 0 && eventfd_read(copy_resized.get(), &times) == 0)
            refresh_at_once();
        if (watchdog > 0)
            sd_notify(0, "WATCHDOG=1");
    }
    sd_notify(0, "STOPPING=1");
    log::info("stopping; forwarding goes on");
}

} // namespace srv6::daemon
