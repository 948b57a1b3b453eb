// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/codings.h"

#include <array>
#include <memory>

#include <brotli/decode.h>
#define ZLIB_CONST
#include <zlib.h>

#include "agent/api/restconf.h"

namespace srv6::daemon {
namespace {

using Piece = std::array<uint8_t, 16384>;

// What zlib adds to a window size, for the header that a stream has.
constexpr int gzip_header = 16;
constexpr int gzip_or_zlib_header = 32;

api::Refusal not_in_its_coding() {
    return {400, "malformed-message", "the body did not arrive whole"};
}

z_stream stream_over(std::string_view input) {
    return {.next_in = reinterpret_cast<const Bytef*>(input.data()),
            .avail_in = static_cast<uInt>(input.size())};
}

std::string inflate_body(std::string_view body, size_t limit) {
    auto stream = stream_over(body);
    if (inflateInit2(&stream, MAX_WBITS + gzip_or_zlib_header) != Z_OK)
        throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_stream*)> owner(&stream, inflateEnd);
    std::string text;
    while (text.size() <= limit) {
        Piece piece;
        stream.next_out = piece.data();
        stream.avail_out = piece.size();
        int result = inflate(&stream, Z_NO_FLUSH);
        text.append(piece.data(), stream.next_out);
        if (result == Z_STREAM_END && stream.avail_in == 0)
            break;
        if (result == Z_STREAM_END)
            result = inflateReset(&stream); // RFC 1952 2.2: another member follows
        if (result != Z_OK)
            throw not_in_its_coding();
    }
    return text;
}

std::string unbrotli_body(std::string_view body, size_t limit) {
    const std::unique_ptr<BrotliDecoderState, void (*)(BrotliDecoderState*)> decoder(
        BrotliDecoderCreateInstance(nullptr, nullptr, nullptr), BrotliDecoderDestroyInstance);
    if (!decoder)
        throw std::bad_alloc();
    const auto* input = reinterpret_cast<const uint8_t*>(body.data());
    size_t input_left = body.size();
    std::string text;
    while (text.size() <= limit) {
        Piece piece;
        uint8_t* output = piece.data();
        size_t room = piece.size();
        const auto result =
            BrotliDecoderDecompressStream(decoder.get(), &input_left, &input, &room, &output, nullptr);
        text.append(piece.data(), output);
        if (result == BROTLI_DECODER_RESULT_SUCCESS)
            break;
        if (result != BROTLI_DECODER_RESULT_NEEDS_MORE_OUTPUT)
            throw not_in_its_coding();
    }
    return text;
}

} // namespace

std::string decode_body(std::string body, std::string_view coding, size_t limit) {
    if (body.empty())
        return body;
    if (coding == "gzip" || coding == "deflate")
        return inflate_body(body, limit);
    if (coding == "br")
        return unbrotli_body(body, limit);
    return body;
}

std::string gzip(std::string_view text) {
    constexpr int default_memory_level = 8;
    auto stream = stream_over(text);
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + gzip_header,
                     default_memory_level, Z_DEFAULT_STRATEGY) != Z_OK)
        throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_stream*)> owner(&stream, deflateEnd);
    // With this much room, one call does it all.
    std::string packed(deflateBound(&stream, text.size()), '\0');
    stream.next_out = reinterpret_cast<Bytef*>(packed.data());
    stream.avail_out = packed.size();
    deflate(&stream, Z_FINISH);
    packed.resize(stream.total_out);
    return packed;
}

} // namespace srv6::daemon
