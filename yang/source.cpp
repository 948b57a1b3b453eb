// SPDX-License-Identifier: Apache-2.0
#include "yang/source.h"

#include <algorithm>
#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <system_error>
#include <unistd.h>

#include <fmt/core.h>

#include "common/error.h"
#include "common/file.h"
#include "common/text.h"

namespace srv6::yang {
namespace {

using namespace std::string_view_literals;

// By its byte-order mark, or by the zeros around an ASCII first character (YAML 1.2 5.2).
const char* encoding_of(std::string_view text) {
    const auto zero = [&](size_t at) { return at < text.size() && text[at] == 0; };
    if (text.starts_with("\xff\xfe\0\0"sv) || (!zero(0) && zero(1) && zero(2) && zero(3)))
        return "UTF-32LE";
    if (zero(0) && zero(1))
        return "UTF-32BE";
    if (text.starts_with("\xff\xfe") || zero(1))
        return "UTF-16LE";
    if (text.starts_with("\xfe\xff") || zero(0))
        return "UTF-16BE";
    return "UTF-8";
}

void convert_to_utf8(std::string& text) {
    const char* encoding = encoding_of(text);
    if (std::ranges::all_of(text, [](char c) { return c > 0 && c < 0x7f; }))
        return;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (reinterpret_cast<intptr_t>(converter) == -1)
        throw SyntaxError{0, fmt::format("this system cannot read {}", encoding), "save the file as UTF-8"};
    // UTF-16 grows the most: two bytes may become three.
    std::string out(text.size() * 3 / 2 + 4, 0);
    char* from = text.data();
    char* to = out.data();
    size_t left = text.size();
    size_t room = out.size();
    iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
    out.resize(out.size() - room);
    text = std::move(out);
    if (left > 0)
        throw SyntaxError{text.size(), fmt::format("the text is not valid {}", encoding),
                          "save the file as UTF-8"};
}

void unify_line_ends(std::string& text) {
    size_t kept = text.find('\r');
    if (kept == std::string::npos)
        return;
    for (size_t at = kept; at < text.size(); at++) {
        const bool is_return = text[at] == '\r';
        if (is_return && text[at + 1] == '\n')
            continue;
        text[kept] = is_return ? '\n' : text[at];
        kept++;
    }
    text.resize(kept);
}

Error too_large(std::string_view name) {
    return {Error::Kind::invalid_config, fmt::format("{}:1:1: the document is larger than the limit of {} MB",
                                                     name, max_document_size >> 20)};
}

} // namespace

Source load_source(const std::string& path) {
    const std::string name = path == "-" ? "<stdin>" : printable(path);
    const Fd fd(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat file{};
    if (!fd || fstat(fd.get(), &file) < 0 || S_ISDIR(file.st_mode))
        throw Error(Error::Kind::usage, fmt::format("cannot read {}: {}", name,
                                                    std::generic_category().message(fd ? EISDIR : errno)));
    if (std::cmp_greater(file.st_size, max_document_size))
        throw too_large(name);
    Source source{name, read_all(fd.get(), name, max_document_size + 1)};
    if (source.text.size() > max_document_size)
        throw too_large(name);
    return source;
}

std::vector<std::string> configs_in(const std::string& folder) {
    std::vector<std::string> files;
    for (const auto& name : list_directory(folder))
        if (!name.starts_with('.') &&
            (name.ends_with(".yaml") || name.ends_with(".yml") || name.ends_with(".json")))
            files.push_back(Path(folder) / name);
    return files;
}

std::vector<std::string> config_files(const std::string& path) {
    std::error_code unknown;
    if (path == "-" || !std::filesystem::is_directory(path, unknown))
        return {path};
    auto files = configs_in(path);
    if (files.empty())
        throw Error(Error::Kind::invalid_config,
                    fmt::format("the folder {} has no .yaml, .yml or .json file", printable(path)));
    return files;
}

std::vector<Source> load_sources(const std::vector<std::string>& files) {
    std::vector<Source> sources;
    size_t size = 0;
    for (const auto& file : files) {
        sources.push_back(load_source(file));
        size += sources.back().text.size();
        if (size > max_document_size)
            throw too_large(sources.back().name);
    }
    return sources;
}

void normalize_text(std::string& text) {
    convert_to_utf8(text);
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    size_t start = 0;
    while (text.compare(start, byte_order_mark.size(), byte_order_mark) == 0)
        start += byte_order_mark.size();
    text.erase(0, start);
    unify_line_ends(text);
    const auto control =
        std::ranges::find_if(text, [](uint8_t c) { return c < ' ' && c != '\n' && c != '\t'; });
    if (control != text.end())
        throw SyntaxError{static_cast<size_t>(control - text.begin()),
                          fmt::format("the text has the control character 0x{:02x}", *control), "remove it"};
}

} // namespace srv6::yang
