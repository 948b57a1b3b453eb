// SPDX-License-Identifier: Apache-2.0
#include "common/file.h"

#include <algorithm>
#include <array>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fmt/core.h>

#include "common/error.h"

namespace srv6 {

namespace fs = std::filesystem;

Fd::~Fd() {
    if (fd_ >= 0)
        close(fd_);
}

Fd duplicate(int fd) {
    return Fd(checked(fcntl(fd, F_DUPFD_CLOEXEC, 0), "duplicate", "a file descriptor"));
}

std::string read_all(int fd, std::string_view name, size_t limit) {
    std::string data;
    std::array<char, 65536> buffer;
    while (data.size() < limit) {
        const auto got = read(fd, buffer.data(), std::min(buffer.size(), limit - data.size()));
        if (got < 0 && errno == EINTR)
            continue;
        if (checked(got, "read", name) == 0)
            break;
        data.append(buffer.data(), got);
    }
    return data;
}

std::optional<std::string> read_file(const Path& path) {
    const Fd fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!fd && errno == ENOENT)
        return std::nullopt;
    checked(fd.get(), "open", path.native());
    return read_all(fd.get(), path.native());
}

void write_all(int fd, std::string_view data, std::string_view name) {
    while (!data.empty()) {
        const auto written = write(fd, data.data(), data.size());
        if (written < 0 && errno == EINTR)
            continue;
        data.remove_prefix(checked(written, "write", name));
    }
}

Fd open_folder(const Path& folder) {
    return Fd(checked(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "open", folder.native()));
}

std::string file_version(const Path& path) {
    struct stat file{};
    if (stat(path.c_str(), &file) < 0 && errno != ENOENT)
        throw Error::system("look at", path.native(), errno);
    return fmt::format("{:x}-{:x}-{:x}-{:x}", file.st_ino, file.st_size, file.st_mtim.tv_sec,
                       file.st_mtim.tv_nsec);
}

bool path_exists(const Path& path) {
    if (access(path.c_str(), F_OK) == 0)
        return true;
    if (errno != ENOENT && errno != ENOTDIR)
        throw Error::system("look at", path.native(), errno);
    return false;
}

void make_directories(const Path& path) {
    std::error_code error;
    fs::create_directories(path, error);
    if (error)
        throw Error::system("create", path.native(), error.value());
}

void remove_tree(const Path& path) {
    std::error_code error;
    fs::remove_all(path, error);
    if (error)
        throw Error::system("remove", path.native(), error.value());
}

std::vector<std::string> list_directory(const Path& path) {
    std::error_code error;
    std::vector<std::string> names;
    for (const auto& entry : fs::directory_iterator(path, error))
        names.push_back(entry.path().filename());
    if (error && error.value() != ENOENT)
        throw Error::system("list", path.native(), error.value());
    std::ranges::sort(names);
    return names;
}

} // namespace srv6
