// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/process.h"

#include <csignal>
#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fmt/core.h>

#include "common/error.h"
#include "tests/bench/row.h"

namespace srv6::bench {

Process::Process(std::vector<std::string> words, Path log) : name_(words.front()), log_(std::move(log)) {
    std::vector<char*> arguments;
    for (auto& word : words)
        arguments.push_back(word.data());
    arguments.push_back(nullptr);
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    for (const int cpu : usable_cpus())
        CPU_SET(cpu, &cpus);
    const Fd output(
        checked(open(log_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), "open", log_.native()));

    id_ = static_cast<pid_t>(checked(fork(), "start", name_));
    if (id_ != 0)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sched_setaffinity(0, sizeof cpus, &cpus);
    dup2(output.get(), STDOUT_FILENO);
    dup2(output.get(), STDERR_FILENO);
    execv(arguments.front(), arguments.data());
    perror("cannot start");
    _exit(1);
}

Process::~Process() {
    kill(id_, SIGTERM);
    waitpid(id_, nullptr, 0);
}

void Process::require_running() const {
    siginfo_t ended{};
    checked(waitid(P_PID, id_, &ended, WEXITED | WNOHANG | WNOWAIT), "look at", name_);
    if (ended.si_pid != 0)
        throw Error(Error::Kind::failed, name_ + " ended:\n" + read_file(log_).value_or(""));
}

size_t Process::anonymous_bytes() const {
    return number_in(fmt::format("/proc/{}/status", id_), "RssAnon:") * 1024;
}

void run_command(const std::string& command, std::string_view input) {
    FILE* pipe = popen(command.c_str(), "w");
    require(pipe && fwrite(input.data(), 1, input.size(), pipe) == input.size() && pclose(pipe) == 0,
            command + " failed");
}

std::string output_of(const std::string& command) {
    FILE* pipe = popen(command.c_str(), "r");
    require(pipe != nullptr, "cannot start " + command);
    auto printed = read_all(fileno(pipe), command);
    require(pclose(pipe) == 0, command + " failed");
    return printed;
}

size_t number_in(const Path& file, std::string_view label) {
    const auto text = read_file(file).value_or("");
    const size_t at = text.find(label);
    return at == std::string::npos ? 0 : std::stoull(text.substr(at + label.size()));
}

const std::vector<int>& usable_cpus() {
    static const auto numbers = [] {
        cpu_set_t cpus;
        checked(sched_getaffinity(0, sizeof cpus, &cpus), "list", "the CPUs");
        std::vector<int> found;
        for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
            if (CPU_ISSET(cpu, &cpus))
                found.push_back(cpu);
        return found;
    }();
    return numbers;
}

void pin_to(int cpu) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    checked(sched_setaffinity(0, sizeof cpus, &cpus), "pin", "the benchmark to a CPU");
}

std::string on_spare_cpu() {
    return fmt::format("taskset -c {} ", usable_cpus().back());
}

} // namespace srv6::bench
