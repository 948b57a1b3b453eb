// SPDX-License-Identifier: Apache-2.0
// Other programs that the benchmark runs.
#pragma once

#include <string>
#include <sys/types.h>
#include <vector>

#include "common/file.h"

namespace srv6::bench {

// A child that may use every CPU. It ends with this object, or with the benchmark.
class Process {
public:
    // All that it prints goes to `log`.
    Process(std::vector<std::string> words, Path log);
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process();

    // Throws, with the log, if it has ended.
    void require_running() const;
    size_t anonymous_bytes() const;

private:
    std::string name_;
    Path log_;
    pid_t id_;
};

// These take a line for the shell, and throw if it fails.
void run_command(const std::string& command, std::string_view input = "");
std::string output_of(const std::string& command);

// The number behind `label` in a file of /proc, or 0.
size_t number_in(const Path& file, std::string_view label);

// As they were at the first call.
const std::vector<int>& usable_cpus();
void pin_to(int cpu);
// Before a command, keeps it off the CPU that is measured, if there is another.
std::string on_spare_cpu();

} // namespace srv6::bench
