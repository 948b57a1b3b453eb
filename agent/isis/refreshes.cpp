// SPDX-License-Identifier: Apache-2.0
#include "agent/isis/refreshes.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/text.h"

namespace srv6::isis {
namespace {

// An LSP's checksum makes two sums over its bytes 0 modulo 255 (ISO 8473, annex C). So the part that the
// sequence number and the checksum have in those sums follows from all the other bytes, and stays the same
// for as long as they do.
std::string digest_of(const Stamp& stamp) {
    constexpr unsigned modulus = 255;
    const uint64_t bytes = uint64_t{stamp.sequence} << 16 | stamp.checksum;
    unsigned sum = 0;
    unsigned weighted_sum = 0;
    for (int shift = 40; shift >= 0; shift -= 8) {
        sum += bytes >> shift & 0xff;
        weighted_sum += sum;
    }
    return fmt::format(" {} {}", sum % modulus, weighted_sum % modulus);
}

struct Row {
    std::string_view before; // the id, the mark of an own LSP, and the length
    Stamp stamp;
    std::string_view bits; // attached, partition and overload
};

// r1.00-00    *    123   0x00000002  0x1234    1100    0/0/0
std::optional<Row> parse_row(std::string_view line) {
    constexpr size_t checksum_after = std::string_view("0x00000002  ").size();
    constexpr size_t lifetime_after = std::string_view("0x1234").size();
    const size_t checksum_at = line.rfind("0x");
    if (checksum_at == std::string_view::npos || checksum_at < checksum_after ||
        line.size() < checksum_at + lifetime_after)
        return std::nullopt;
    const auto number = [&](size_t at, int base) {
        return static_cast<uint32_t>(std::strtoul(std::string(line.substr(at)).c_str(), nullptr, base));
    };
    // A purged one has its time in brackets, which reads as 0.
    return Row{.before = line.substr(0, checksum_at - checksum_after),
               .stamp = {.sequence = number(checksum_at - checksum_after, 16),
                         .checksum = number(checksum_at, 16),
                         .lifetime = number(checksum_at + lifetime_after, 10)},
               .bits = line.substr(line.rfind(' ') + 1)};
}

} // namespace

std::string contents_digest(const std::string& list) {
    std::string digest;
    for (const auto line : split(list, '\n')) {
        if (const auto row = parse_row(line))
            digest.append(row->before)
                .append(digest_of(row->stamp))
                .append(row->stamp.lifetime == 0 ? " purged " : " ")
                .append(row->bits);
        else
            digest.append(line);
    }
    return digest;
}

void Refreshes::note(const std::string& list) {
    std::map<std::string, Stamp> stamps;
    for (const auto line : split(list, '\n'))
        if (const auto row = parse_row(line))
            stamps[std::string(split(row->before, ' ').front()) + digest_of(row->stamp)] = row->stamp;
    const std::lock_guard guard(mutex_);
    stamps_ = std::move(stamps);
}

Stamp Refreshes::of(const Lsp& lsp, uint32_t age) const {
    const Stamp as_read{.sequence = lsp.sequence,
                        .checksum = lsp.checksum,
                        .lifetime = lsp.lifetime - std::min(lsp.lifetime, age)};
    const std::lock_guard guard(mutex_);
    const auto latest = stamps_.find(lsp.printed_id + digest_of(as_read));
    return latest == stamps_.end() ? as_read : latest->second;
}

} // namespace srv6::isis
