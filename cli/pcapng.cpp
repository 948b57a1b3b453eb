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
    constexpr size_t alignment = 4;
    bytes.append((alignment - bytes.size() % alignment) % alignment, '\0');
    return bytes;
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
    constexpr uint32_t byte_order_magic = 0x1a2b3c4d;
    constexpr uint16_t major_version = 1;
    constexpr uint16_t minor_version = 0;
    constexpr int64_t unknown_section_length = -1;
    write_block(section_header,
                fields(byte_order_magic, major_version, minor_version, unknown_section_length));
}

void PcapngWriter::write_block(uint32_t type, const std::string& body) {
    constexpr size_t framing_size = 3 * sizeof(uint32_t); // the type, and the size at both ends
    const auto whole = body + pcapng_option(end_of_options, "");
    const auto size = static_cast<uint32_t>(whole.size() + framing_size);
    write_all(file_.get(), fields(type, size) + whole + fields(size), name_);
}

void PcapngWriter::write(const Frame& frame) {
    constexpr uint16_t ethernet = 1;
    constexpr uint16_t reserved = 0;
    constexpr uint32_t no_snap_length = 0;
    constexpr uint32_t inbound = 1;
    constexpr uint32_t outbound = 2;
    const auto [interface, is_new] = interfaces_.emplace(frame.interface, interfaces_.size());
    if (is_new)
        write_block(interface_description,
                    fields(ethernet, reserved, no_snap_length) + pcapng_option(if_name, frame.interface));
    const uint64_t microseconds = frame.time.time_since_epoch().count();
    write_block(enhanced_packet,
                fields(interface->second, static_cast<uint32_t>(microseconds >> 32),
                       static_cast<uint32_t>(microseconds), static_cast<uint32_t>(frame.bytes.size()),
                       frame.length) +
                    padded(frame.bytes) + pcapng_option(opt_comment, frame.comment) +
                    pcapng_option(epb_flags, fields(frame.is_outbound ? outbound : inbound)));
}

} // namespace srv6::cli
