// SPDX-License-Identifier: Apache-2.0
#include "agent/store/store.h"

#include <algorithm>
#include <fcntl.h>
#include <fstream>
#include <set>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/error.h"
#include "common/log.h"
#include "common/text.h"

namespace srv6::store {
namespace {

constexpr size_t most_revisions = 50;
constexpr uintmax_t most_history_bytes = 256 << 20;
constexpr size_t most_change_bytes = 256 << 10;

// Two lines of JSON, a header and the config or its changes, so that libyang can parse the large one
// directly.
Stored load_file(const Path& file) {
    const auto text = read_file(file);
    if (!text)
        return {};
    const auto lines = split(*text, '\n');
    auto header = Header::parse(lines[0], file);
    // The final newline leaves an empty third part.
    if (lines.size() != 3 || lines[1].empty())
        throw Error(Error::Kind::failed,
                    fmt::format("cannot read {}: it is cut short; restore it, or run 'srv6ctl reset'",
                                file.native()));
    return Stored{std::move(header), std::string(lines[1])};
}

Header load_header(const Path& file) {
    std::ifstream stream(file);
    if (!stream && errno == ENOENT)
        return {};
    if (!stream)
        throw Error::system("open", file.native(), errno);
    std::string line;
    std::getline(stream, line);
    return Header::parse(line, file);
}

} // namespace

Store::Store(const Path& folder)
    : folder_(folder), file_(folder / "config.jsonl"), staged_(folder / "config.jsonl.new"),
      history_(folder / "history") {}

// The lock is on the folder itself, so that reset has no file to leave behind.
Fd Store::lock() const {
    make_directories(folder_.parent_path());
    if (mkdir(folder_.c_str(), 0750) < 0 && errno != EEXIST)
        throw Error::system("create", folder_.native(), errno);
    auto fd = open_folder(folder_);
    checked(flock(fd.get(), LOCK_EX), "lock", folder_.native());
    return fd;
}

Stored Store::load_whole(const Path& file) const {
    auto stored = load_file(file);
    if (stored.header.base == 0)
        return stored;
    const auto base_file = file_of(stored.header.base);
    const auto base = load_file(base_file);
    const auto changes = nlohmann::json::parse(stored.config, nullptr, /*allow_exceptions=*/false);
    const auto is_change = [](const auto& each) {
        return each.is_array() && each.size() == 2 && each[0].is_string() && each[1].is_string();
    };
    if (base.header.revision == 0 || base.header.time != stored.header.base_time || !changes.is_array() ||
        !std::ranges::all_of(changes, is_change))
        throw Error(Error::Kind::failed, fmt::format("cannot read {}: it is damaged, or {} is missing or "
                                                     "another; restore both, or run 'srv6ctl reset'",
                                                     file.native(), base_file.native()));
    auto tree = yang::Tree::parse(base.config, base_file.native());
    for (const auto& change : changes)
        yang::replace(tree, {change[0], change[1]});
    stored.config = tree.to_json();
    stored.header.base = 0;
    return stored;
}

Stored Store::load() const {
    return load_whole(file_);
}

Stored Store::load(uint32_t revision) const {
    if (revision == 0)
        return {};
    for (const auto& file : {file_, file_of(revision)}) {
        if (load_header(file).revision != revision)
            continue;
        // A writer may have replaced the file since its header was read.
        auto stored = load_whole(file);
        if (stored.header.revision == revision)
            return stored;
    }
    throw Error(Error::Kind::usage,
                fmt::format("there is no revision {}; 'srv6ctl history' lists them", revision));
}

Header Store::header() const {
    return load_header(file_);
}

Path Store::file_of(uint32_t revision) const {
    return history_ / fmt::format("{}.jsonl", revision);
}

std::vector<uint32_t> Store::archived() const {
    std::vector<uint32_t> revisions;
    for (const Path name : list_directory(history_))
        if (const auto number = parse_number<uint32_t>(name.stem().native()))
            revisions.push_back(*number);
    std::ranges::sort(revisions);
    return revisions;
}

std::vector<Header> Store::history() const {
    std::vector<Header> headers;
    const auto current = header();
    for (const uint32_t revision : archived())
        if (revision < current.revision)
            headers.push_back(load_header(file_of(revision)));
    headers.push_back(current);
    std::erase_if(headers, [](const Header& each) { return each.revision == 0; });
    return headers;
}

// A second name for the current file, which takes no space and cannot be half written.
void Store::archive(uint32_t revision) const {
    make_directories(history_);
    for (const uint32_t other : archived()) // later ones are left if an old config.jsonl was restored
        if (other >= revision)
            unlink(file_of(other).c_str());
    checked(link(file_.c_str(), file_of(revision).c_str()), "create", file_of(revision).native());
    fsync(open_folder(history_).get());
}

void Store::stage(const Stored& stored) const {
    write_staged(stored.header, stored.config);
}

bool Store::stage(Header header, const yang::Replacement& change) const {
    const auto current = this->header();
    // The changes are a JSON array, which is extended as text so that it need not be parsed.
    std::string changes = "[";
    if (current.base != 0) {
        changes = load_file(file_).config;
        changes.back() = ','; // in place of the closing bracket
    }
    changes += nlohmann::json::array({change.path, change.json}).dump() + ']';
    if (changes.size() > most_change_bytes)
        return false;
    header.base = current.base == 0 ? current.revision : current.base;
    header.base_time = current.base == 0 ? current.time : current.base_time;
    write_staged(header, changes);
    return true;
}

void Store::write_staged(const Header& next, std::string_view content) const {
    if (const uint32_t current = header().revision; current == 0)
        remove_tree(history_); // what a reset that was cut short has left
    else if (current != next.revision)
        archive(current);
    const Fd fd(checked(open(staged_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), "create",
                        staged_.native()));
    write_all(fd.get(), fmt::format("{}\n{}\n", next.text(), content), staged_.native());
    checked(fsync(fd.get()), "write", staged_.native());
}

void Store::commit() const {
    checked(rename(staged_.c_str(), file_.c_str()), "replace", file_.native());
    fsync(open_folder(folder_).get());
    try {
        prune();
    } catch (const Error& error) { // the change stands
        log::warning("cannot prune the history", {{"error", error.what()}});
    }
}

// The last revision and a fallback stay, whatever their size. So does the base of any that stays.
void Store::prune() const {
    auto revisions = archived();
    size_t kept = 0;
    uintmax_t bytes = 0;
    // The current revision counts toward the limit, and is not among the archived ones.
    while (kept < revisions.size() && kept + 1 < most_revisions) {
        const uint32_t next_newest = revisions[revisions.size() - 1 - kept];
        std::error_code error;
        const auto size = std::filesystem::file_size(file_of(next_newest), error);
        if (!error)
            bytes += size;
        if (kept > 0 && bytes > most_history_bytes)
            break;
        kept++;
    }
    const auto surplus = std::span(revisions).first(revisions.size() - kept);
    if (surplus.empty())
        return;
    const uint32_t oldest_kept = revisions[surplus.size()];
    std::set<uint32_t> needed{header().base, load_header(file_of(oldest_kept)).base};
    if (const auto unconfirmed = header().unconfirmed)
        needed.insert({unconfirmed->fallback, load_header(file_of(unconfirmed->fallback)).base});
    for (const uint32_t revision : surplus)
        if (!needed.contains(revision))
            unlink(file_of(revision).c_str());
}

void Store::discard() const {
    unlink(staged_.c_str());
}

void Store::remove() const {
    discard();
    remove_tree(file_);
    remove_tree(history_);
}

} // namespace srv6::store
