// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/http.h"

#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/chunk_encode.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <fmt/core.h>

#include "agent/daemon/codings.h"
#include "common/log.h"

namespace srv6::daemon {
namespace {

namespace http = boost::beast::http;
using Parser = http::request_parser<http::string_body>;
using Head = http::response<http::empty_body>;

constexpr size_t max_head = 64 << 10;
constexpr size_t max_target = 8 << 10;
constexpr size_t max_readers_body = 1 << 20;
constexpr std::chrono::seconds longest_head(10);
constexpr std::chrono::seconds longest_body(600);
constexpr unsigned http_1_1 = 11;

// RFC 9110 5.3: fields of one name are one list.
std::map<std::string, std::string> headers_of(const http::fields& fields) {
    std::map<std::string, std::string> headers;
    for (const auto& field : fields) {
        std::string name(field.name_string());
        std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
        auto& list = headers[name];
        if (!list.empty())
            list += ", ";
        list += std::string(field.value());
    }
    return headers;
}

// Prometheus asks for this, and metrics shrink to a tenth.
void compress_text(const api::Request& request, api::Response& response) {
    const bool is_text = response.content_type.starts_with("text/") && !response.body.empty();
    if (!is_text || request.header("accept-encoding").find("gzip") == std::string::npos)
        return;
    response.body = gzip(response.body);
    response.headers["Content-Encoding"] = "gzip";
}

class Session {
public:
    Session(runtime::Agent& agent, Connection& connection, const api::Caller& caller, size_t max_body)
        : agent_(agent), connection_(connection), caller_(caller), max_body_(max_body) {
        unparsed_.reserve(max_head);
    }

    void run() {
        while (keeps_alive_ && !write_error_)
            serve_request();
        connection_.linger();
    }

private:
    api::Refusal too_big() const {
        return {413, "too-big", fmt::format("the body is larger than the limit of {} bytes", max_body_)};
    }

    // False if the client went away, or stayed idle, before it began a request.
    bool read_head(Parser& parser) {
        connection_.allow(max_head, longest_head);
        parser.header_limit(max_head);
        parser.body_limit(UINT64_MAX);
        Connection::ErrorCode error;
        http::read_header(connection_, unparsed_, parser, error);
        if (error && parser.got_some())
            throw api::Refusal(400, "malformed-message",
                               "the request is not valid HTTP, or its head is too long or too slow");
        if (error)
            return false;
        if (parser.get().target().size() > max_target)
            throw api::Refusal(414, "malformed-message",
                               fmt::format("the path and query are longer than {} bytes", max_target));
        // RFC 9112 6.3: the end of such a body cannot be found.
        if (parser.get().count(http::field::transfer_encoding) > 0 && !parser.chunked())
            throw api::Refusal(400, "malformed-message", "the only transfer coding is chunked");
        return true;
    }

    std::string read_body(Parser& parser) {
        auto& message = parser.get();
        const std::string coding(message[http::field::content_encoding]); // before a trailer can add one
        if (parser.content_length().value_or(0) > max_body_)
            throw too_big();
        if (boost::beast::iequals(message[http::field::expect], "100-continue"))
            write_head(Head(http::status::continue_, http_1_1));
        connection_.allow(max_body_ * 2 + max_head, longest_body); // with room for the framing of chunks
        parser.body_limit(max_body_);
        Connection::ErrorCode error;
        if (!parser.is_done())
            http::read(connection_, unparsed_, parser, error);
        if (error == http::error::body_limit || (error && connection_.is_over_limit()))
            throw too_big();
        if (error)
            throw api::Refusal(400, "malformed-message", "the body did not arrive whole");
        auto body = decode_body(std::move(message.body()), coding, max_body_);
        if (body.size() > max_body_)
            throw too_big();
        return body;
    }

    void serve_request() {
        Parser parser;
        const auto& message = parser.get();
        api::Request request{.caller = caller_};
        // After a request that was not read to its end, the next one cannot be found.
        keeps_alive_ = false;
        try {
            if (!read_head(parser))
                return;
            request.method = std::string(message.method_string());
            request.target = std::string(message.target());
            request.headers = headers_of(message);
            request.body = read_body(parser);
        } catch (const api::Refusal& refusal) {
            write_response(request, api::error_response(refusal));
            return;
        }
        knows_chunks_ = message.version() >= http_1_1;
        keeps_alive_ = knows_chunks_ && message.keep_alive();

        auto response = api::handle(agent_, request);
        const auto write_log = request.only_reads() ? log::debug : log::info;
        write_log("request", {{"client", caller_.name},
                              {"method", request.method},
                              {"target", request.target},
                              {"status", std::to_string(response.status)}});
        write_response(request, std::move(response));
    }

    void write_response(const api::Request& request, api::Response response) {
        compress_text(request, response);
        write_head(head_of(response));
        if (request.method == "HEAD" || write_error_)
            return;
        if (response.events)
            write_events(response.events);
        else
            boost::asio::write(connection_, boost::asio::buffer(response.body), write_error_);
    }

    Head head_of(const api::Response& response) const {
        Head head(static_cast<http::status>(response.status), http_1_1);
        head.keep_alive(keeps_alive_);
        head.set(http::field::cache_control, "no-cache");
        for (const auto& [name, value] : response.headers)
            head.set(name, value);
        if (response.events) {
            head.set(http::field::content_type, "text/event-stream");
            head.chunked(knows_chunks_);
            return head;
        }
        if (!response.body.empty())
            head.set(http::field::content_type, response.content_type);
        head.content_length(response.body.size());
        return head;
    }

    void write_head(const Head& head) {
        http::response_serializer<http::empty_body> serializer(head);
        http::write_header(connection_, serializer, write_error_);
    }

    // RFC 8040 6.4. A comment tells the client that it is subscribed, and the server that it is still there.
    void write_events(const runtime::EventSource& next_events) {
        const std::string comment = ":\n\n";
        write_piece(comment);
        try {
            while (!write_error_) {
                auto text = comment;
                for (const auto& event : next_events())
                    text += "data: " + event + "\n\n";
                write_piece(text);
            }
        } catch (const std::exception& error) {
            write_piece(comment + "data: " + api::error_response(error).body + '\n');
        }
        if (knows_chunks_ && !write_error_)
            boost::asio::write(connection_, http::make_chunk_last(), write_error_);
    }

    void write_piece(const std::string& text) {
        if (knows_chunks_)
            boost::asio::write(connection_, http::make_chunk(boost::asio::buffer(text)), write_error_);
        else
            boost::asio::write(connection_, boost::asio::buffer(text), write_error_);
    }

    runtime::Agent& agent_;
    Connection& connection_;
    const api::Caller& caller_;
    size_t max_body_;
    // It may hold the start of the next request. Its limit is also that of a chunk's header and of a trailer.
    boost::beast::flat_buffer unparsed_{max_head};
    Connection::ErrorCode write_error_;
    bool keeps_alive_ = true;
    bool knows_chunks_ = true; // false for a client of HTTP/1.0
};

} // namespace

void serve_http(runtime::Agent& agent, Connection& connection, const api::Caller& caller, size_t max_body) {
    if (caller.access != api::Access::write)
        max_body = std::min(max_body, max_readers_body);
    Session(agent, connection, caller, max_body).run();
}

} // namespace srv6::daemon
