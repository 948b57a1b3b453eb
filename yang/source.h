// SPDX-License-Identifier: Apache-2.0
// Loads the text of documents from files and folders.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace srv6::yang {

constexpr size_t max_document_size = size_t{256} << 20;

// A document's text, and the name that errors call it by.
struct Source {
    std::string name;
    std::string text;
};

// What stops a document from being read any further.
struct SyntaxError {
    size_t offset = 0;
    std::string cause;
    std::string fix;
};

// "-" is standard input.
Source load_source(const std::string& path);
// A folder's *.yaml, *.yml and *.json in the order of their names. Hidden ones are left out.
std::vector<std::string> configs_in(const std::string& folder);
// The file, or those of a folder. Throws if there are none.
std::vector<std::string> config_files(const std::string& path);
// Throws if they are too large together.
std::vector<Source> load_sources(const std::vector<std::string>& files);

// Turns the text into UTF-8 with no byte-order mark and with \n for line ends. Throws SyntaxError.
void normalize_text(std::string& text);

} // namespace srv6::yang
