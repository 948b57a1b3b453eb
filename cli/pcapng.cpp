// SPDX-License-Identifier: Apache-2.0
#include "cli/pcapng.h"

#include <fcntl.h>
#include <unistd.h>

#include "common/error.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

enum BlockType : uint32_t { section_header = 0x0a0d0d0a, interface_description = 1, enhanced_packet = 6 };
enum OptionCode : uint16_t { end_of_options = 0, opt_comment = 1, if_name = 2, epb_flags = 2 };

// In this machine's byte order, which the section header tells the reader.
template <typename... Numbers>
std::string fields(Numbers... numbers) {
    return (std::string(bytes_of(numbers)) + ...);
}

std::string padded(std::string bytes) {
    return bytes.append(-bytes.size() % 4, 0);
}

std::string pcapng_option(OptionCode code, const std::string& value) {
    const auto kept = value.substr(0, UINT16_MAX);
    return fields(code, static_cast<uint16_t>(kept.size())) + padded(kept);
}

} // namespace

PcapngWriter::PcapngWriter(const std::string& path)
    : name_(printable(path)),
      file_(checked(path == "-" ? dup(STDOUT_FILENO)
                                : open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600),
                    "create", name_)) {
    write_block(section_header, fields(uint32_t{0x1a2b3c4d}, uint16_t{1}, uint16_t{0}, int64_t{-1}));
}

void PcapngWriter::write_block(uint32_t type, const std::string& body) {
    const auto whole = body + pcapng_option(end_of_options, "");
    const auto size = static_cast<uint32_t>(whole.size() + 12);
    write_all(file_.get(), fields(type, size) + whole + fields(size), name_);
}

void PcapngWriter::write(const Frame& frame) {
    constexpr uint16_t ethernet = 1;
    const auto [interface, is_new] = interfaces_.emplace(frame.interface, interfaces_.size());
    if (is_new)
        write_block(interface_description,
                    fields(ethernet, uint16_t{0}, uint32_t{0}) + pcapng_option(if_name, frame.interface));
    const uint64_t microseconds = frame.time.time_since_epoch().count();
    write_block(enhanced_packet, fields(interface->second, static_cast<uint32_t>(microseconds >> 32),
                                        static_cast<uint32_t>(microseconds),
                                        static_cast<uint32_t>(frame.bytes.size()), frame.length) +
                                     padded(frame.bytes) + pcapng_option(opt_comment, frame.comment) +
                                     pcapng_option(epb_flags, fields(frame.is_outbound ? 2U : 1U)));
}

} // namespace srv6::cli
