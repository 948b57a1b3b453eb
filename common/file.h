// SPDX-License-Identifier: Apache-2.0
// File descriptors, files and folders. What fails throws an Error.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace srv6 {

using Path = std::filesystem::path;

// Owns a file descriptor.
class Fd {
public:
    Fd() = default;
    explicit Fd(long fd) : fd_(static_cast<int>(fd)) {}
    Fd(Fd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    Fd& operator=(Fd&& other) noexcept {
        std::swap(fd_, other.fd_);
        return *this;
    }
    ~Fd();

    int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }

private:
    int fd_ = -1;
};

// Another descriptor of the same file, which is closed on exec.
Fd duplicate(int fd);

// Stops after `limit` bytes.
std::string read_all(int fd, std::string_view name, size_t limit = SIZE_MAX);
// Nothing if the file does not exist.
std::optional<std::string> read_file(const Path& path);
void write_all(int fd, std::string_view data, std::string_view name);

Fd open_folder(const Path& folder);
// A text that changes with the file's inode, size or time of modification. A missing file has one too.
std::string file_version(const Path& path);
bool path_exists(const Path& path);
void make_directories(const Path& path);
void remove_tree(const Path& path);
// Sorted, and empty if the folder does not exist.
std::vector<std::string> list_directory(const Path& path);

} // namespace srv6
