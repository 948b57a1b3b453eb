// SPDX-License-Identifier: Apache-2.0
#include "agent/store/store.h"

#include <algorithm>
#include <fcntl.h>
#include <fstream>
#include <set>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/store/names.h"
#include "common/error.h"
#include "common/log.h"
#include "common/text.h"

namespace srv6::store {
namespace {

constexpr size_t most_revisions = 50;
constexpr uintmax_t most_history_bytes = 256 << 20;
constexpr size_t most_change_bytes = 256 << 10;
constexpr const char* aside_folder = "damaged";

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
        throw Damaged(file, "cut short");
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

// Revision 0 if it is damaged.
Header header_if_whole(const Path& file) {
    try {
        return load_header(file);
    } catch (const Error&) {
        return {};
    }
}

uintmax_t size_of(const Path& file) {
    std::error_code error;
    const auto size = std::filesystem::file_size(file, error);
    return error ? 0 : size;
}

uintmax_t disk_use_of(const Path& file) {
    struct stat status{};
    return stat(file.c_str(), &status) == 0 ? status.st_blocks * S_BLKSIZE : 0;
}

bool is_full_disk(const Error& error) {
    return error.error_number() == ENOSPC || error.error_number() == EDQUOT;
}

Fd create_file(const Path& path, int flags) {
    return Fd(
        checked(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0600), "create", path.native()));
}

bool is_linked(const Fd& file) {
    struct stat status{};
    return fstat(file.get(), &status) == 0 && status.st_nlink > 0;
}

} // namespace

Store::Store(const Path& folder)
    : folder_(folder), file_(folder / "config.jsonl"), staged_(folder / "config.jsonl.new"),
      reserve_(folder / "undo.reserve"), history_(folder / "history") {}

// Whoever can open a file can lock it, so this is one that only writers can open. It goes with the config, so
// that a reset leaves nothing behind, and a writer that was waiting for it then makes a new one.
std::shared_ptr<void> Store::lock() const {
    make_directories(folder_.parent_path());
    if (mkdir(folder_.c_str(), 0750) < 0 && errno != EEXIST)
        throw Error::system("create", folder_.native(), errno);
    const auto path = folder_ / writers_lock;
    Fd file;
    do {
        file = create_file(path, 0);
        checked(flock(file.get(), LOCK_EX), "lock", path.native());
    } while (!is_linked(file));
    const auto release = [path, config = file_](Fd* held) {
        const std::unique_ptr<Fd> closed_last(held);
        if (access(config.c_str(), F_OK) < 0)
            unlink(path.c_str());
    };
    return {std::make_unique<Fd>(std::move(file)).release(), release};
}

std::string Store::version() const {
    const uint32_t base = header_if_whole(file_).base;
    return file_version(file_) + (base == 0 ? "" : file_version(file_of(base)));
}

Stored Store::load_whole(const Path& file) const {
    auto stored = load_file(file);
    if (stored.header.base == 0)
        return stored;
    const auto base_file = file_of(stored.header.base);
    const auto changes = nlohmann::json::parse(stored.config, nullptr, /*allow_exceptions=*/false);
    const auto is_change = [](const auto& each) {
        return each.is_array() && each.size() == 2 && each[0].is_string() && each[1].is_string();
    };
    if (!changes.is_array() || !std::ranges::all_of(changes, is_change))
        throw Damaged(file, "damaged in its second line");
    const auto lacks_base =
        fmt::format("a change to a revision whose {} is missing, damaged or another", base_file.native());
    if (const auto base = header_if_whole(base_file);
        base.revision == 0 || base.time != stored.header.base_time)
        throw Damaged(file, lacks_base);
    try {
        auto tree = yang::Tree::parse(load_file(base_file).config, base_file.native());
        for (const auto& change : changes)
            yang::replace(tree, {change[0], change[1]});
        stored.config = tree.to_json();
    } catch (const Error&) {
        throw Damaged(file, lacks_base);
    }
    stored.header.base = 0;
    return stored;
}

// A reset removes the history first, so this is not what one has left.
void Store::check_presence() const {
    if (!path_exists(file_) && !archived().empty())
        throw Damaged(file_, "missing, though its history is there");
}

Stored Store::load() const {
    check_presence();
    return load_whole(file_);
}

Stored Store::load(uint32_t revision) const {
    if (revision == 0)
        return {};
    for (const auto& file : {file_, file_of(revision)}) {
        // A damaged current revision must not keep the others from being read.
        if ((file == file_ ? header_if_whole(file) : load_header(file)).revision != revision)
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
    check_presence();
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
            headers.push_back(header_if_whole(file_of(revision)));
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

// The fallback and the bases, which the config with this header cannot do without.
std::set<uint32_t> Store::needed_by(const Header& header) const {
    std::set<uint32_t> needed{header.base};
    if (const auto& unconfirmed = header.unconfirmed)
        needed.insert({unconfirmed->fallback, header_if_whole(file_of(unconfirmed->fallback)).base});
    return needed;
}

// The oldest first.
std::vector<uint32_t> Store::dispensable(const Header& next) const {
    const auto current = header_if_whole(file_);
    auto needed = needed_by(current);
    needed.merge(needed_by(next));
    needed.insert(current.revision);
    auto revisions = archived();
    std::erase_if(revisions, [&](uint32_t each) { return needed.contains(each); });
    return revisions;
}

// Returns false if none can go. Revisions that are changes to it go with it.
bool Store::drop_oldest(const Header& next) const {
    const auto revisions = dispensable(next);
    if (revisions.empty())
        return false;
    const uint32_t oldest = revisions.front();
    log::warning("dropped an old revision, since the disk is full", {{"revision", std::to_string(oldest)}});
    for (const uint32_t revision : revisions)
        if (revision == oldest || header_if_whole(file_of(revision)).base == oldest)
            remove_tree(file_of(revision));
    return true;
}

void Store::check_room(const Header& next, size_t bytes) const {
    struct statvfs disk{};
    if (statvfs(folder_.c_str(), &disk) < 0 || disk.f_blocks == 0) // some file systems do not say
        return;
    uintmax_t room = disk.f_bfree * disk.f_frsize + (next.unconfirmed ? 0 : disk_use_of(reserve_));
    for (const uint32_t revision : dispensable(next))
        room += disk_use_of(file_of(revision));
    if (room < bytes)
        throw Error::system("write", staged_.native(), ENOSPC);
}

void Store::with_room(const Header& next, size_t bytes, const std::function<void()>& write) const {
    while (true) {
        try {
            write();
            return;
        } catch (const Error& error) {
            if (!is_full_disk(error))
                throw;
            discard();
            check_room(next, bytes); // so that no revision goes in vain
            const bool has_made_room =
                drop_oldest(next) || (!next.unconfirmed && unlink(reserve_.c_str()) == 0);
            if (!has_made_room)
                throw;
        }
    }
}

// Something else may fill the disk before the deadline, and the undo must then still be written.
void Store::reserve_room(const Unconfirmed& change) const {
    constexpr uintmax_t for_the_header = 16 << 10;
    const auto fallback = file_of(change.fallback);
    const auto bytes = size_of(fallback) + size_of(file_of(header_if_whole(fallback).base)) + for_the_header;
    if (const int error = posix_fallocate(create_file(reserve_, 0).get(), 0, static_cast<off_t>(bytes)))
        throw Error::system("keep room for undoing the change in", reserve_.native(), error);
}

void Store::write_beside(const Header& header, std::string_view content) const {
    const auto file = create_file(staged_, O_TRUNC);
    write_all(file.get(), fmt::format("{}\n{}\n", header.text(), content), staged_.native());
    checked(fsync(file.get()), "write", staged_.native());
}

void Store::write_staged(const Header& next, std::string_view content) const {
    const uint32_t current = header().revision;
    with_room(next, content.size(), [&] {
        if (current != 0 && current != next.revision)
            archive(current);
        if (next.unconfirmed && current != next.revision)
            reserve_room(*next.unconfirmed);
        write_beside(next, content);
    });
}

void Store::commit() const {
    checked(rename(staged_.c_str(), file_.c_str()), "replace", file_.native());
}

void Store::tidy() const {
    try {
        fsync(open_folder(folder_).get());
        if (!header().unconfirmed)
            remove_tree(reserve_);
        prune();
    } catch (const Error& error) { // the change stands
        log::warning("cannot prune the history", {{"error", error.what()}});
    }
}

void Store::restore(Header header, std::string_view config, uint32_t source) const {
    header.base = 0;
    const Header sparing_source{.unconfirmed = header.unconfirmed, .base = source};
    try {
        write_beside(header, config);
    } catch (const Error& error) {
        if (!is_full_disk(error))
            throw;
        remove_tree(file_); // of all that could make room, this is worth the least
        with_room(sparing_source, config.size(), [&] { write_beside(header, config); });
    }
    commit();
    tidy();
}

void Store::set_aside() const {
    const auto aside = folder_ / aside_folder;
    discard();
    remove_tree(aside);
    make_directories(aside);
    for (const auto& path : {history_, file_})
        if (path_exists(path))
            checked(rename(path.c_str(), (aside / path.filename()).c_str()), "move", path.native());
}

// The last revision and a fallback stay, whatever their size. So does the base of any that stays.
void Store::prune() const {
    auto revisions = archived();
    size_t kept = 0;
    uintmax_t bytes = 0;
    // The current revision counts toward the limit, and is not among the archived ones.
    while (kept < revisions.size() && kept + 1 < most_revisions) {
        const uint32_t next_newest = revisions[revisions.size() - 1 - kept];
        bytes += size_of(file_of(next_newest));
        if (kept > 0 && bytes > most_history_bytes)
            break;
        kept++;
    }
    const auto surplus = std::span(revisions).first(revisions.size() - kept);
    if (surplus.empty())
        return;
    const uint32_t oldest_kept = revisions[surplus.size()];
    auto needed = needed_by(header());
    needed.insert(header_if_whole(file_of(oldest_kept)).base);
    for (const uint32_t revision : surplus)
        if (!needed.contains(revision))
            unlink(file_of(revision).c_str());
}

void Store::discard() const {
    unlink(staged_.c_str());
}

void Store::remove() const {
    discard();
    for (const auto& path : {history_, file_, reserve_, folder_ / aside_folder})
        remove_tree(path);
}

} // namespace srv6::store
