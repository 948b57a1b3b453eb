#include "agent/store/store.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/error.h"

namespace srv6::store {
namespace {

nlohmann::json to_json(const compile::Allocations& allocations) {
    auto services = nlohmann::json::object();
    for (const auto& [name, function] : allocations.services)
        services[name] = {{"locator", function.locator}, {"value", function.value}};
    return {{"services", services}, {"last", allocations.last}};
}

compile::Allocations allocations_from(const nlohmann::json& data) {
    compile::Allocations allocations;
    for (const auto& [name, function] : data.at("services").items())
        allocations.services[name] = {function.at("locator"), function.at("value")};
    for (const auto& [locator, function] : data.at("last").items())
        allocations.last[locator] = function;
    return allocations;
}

Fd open_folder(const Path& folder) {
    return Fd(checked(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "open", folder.native()));
}

} // namespace

Store::Store(const Path& folder)
    : folder_(folder), file_(folder / "config.jsonl"), staged_(folder / "config.jsonl.new") {}

// The lock is on the folder itself, so that reset has no file to leave behind.
Fd Store::lock() const {
    make_directories(folder_.parent_path());
    if (mkdir(folder_.c_str(), 0750) < 0 && errno != EEXIST)
        throw Error::system("create", folder_.native(), errno);
    auto fd = open_folder(folder_);
    checked(flock(fd.get(), LOCK_EX), "lock", folder_.native());
    return fd;
}

// Two lines of JSON, a header and the config, so that libyang can parse the large one directly.
std::optional<Stored> Store::load() const {
    const auto text = read_file(file_);
    if (!text)
        return std::nullopt;
    const auto header_end = text->find('\n');
    try {
        const auto header = nlohmann::json::parse(text->substr(0, header_end));
        const int version = header.at("format-version");
        if (version > format_version)
            throw Error(
                Error::Kind::host_cannot,
                fmt::format("cannot read {}: it has format version {}, and this release knows {}; upgrade "
                            "srv6ctl, or run 'srv6ctl reset'",
                            file_.native(), version, format_version));
        return Stored{text->substr(header_end + 1, text->size() - header_end - 2),
                      allocations_from(header.at("allocations"))};
    } catch (const nlohmann::json::exception& error) {
        throw Error(Error::Kind::failed,
                    fmt::format("cannot read {}: it is damaged ({}); restore it, or run 'srv6ctl reset'",
                                file_.native(), error.what()));
    }
}

std::string Store::version() const {
    struct stat file{};
    if (stat(file_.c_str(), &file) < 0 && errno != ENOENT)
        throw Error::system("look at", file_.native(), errno);
    return fmt::format("{:x}-{:x}-{:x}-{:x}", file.st_ino, file.st_size, file.st_mtim.tv_sec,
                       file.st_mtim.tv_nsec);
}

void Store::stage(const Stored& stored) const {
    const nlohmann::json header{{"format-version", format_version},
                                {"allocations", to_json(stored.allocations)}};
    const Fd fd(checked(open(staged_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640), "create",
                        staged_.native()));
    write_all(fd.get(), header.dump() + "\n" + stored.config + "\n", staged_.native());
    checked(fsync(fd.get()), "write", staged_.native());
}

void Store::commit() const {
    checked(rename(staged_.c_str(), file_.c_str()), "replace", file_.native());
    fsync(open_folder(folder_).get());
}

void Store::discard() const {
    unlink(staged_.c_str());
}

void Store::remove() const {
    discard();
    remove_tree(file_);
}

} // namespace srv6::store
