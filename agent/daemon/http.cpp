// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/http.h"

#include <fmt/core.h>

#include "agent/log.h"
#include "common/text.h"

namespace srv6::daemon {
namespace {

using namespace std::chrono_literals;

constexpr size_t max_head = 64 << 10;
constexpr size_t max_readers_body = 1 << 20;

// RFC 8040 6.4. A comment tells the client that it is subscribed, and the server that it is still there.
void stream_events(EventSource source, httplib::Response& response) {
    response.set_chunked_content_provider("text/event-stream", [next = std::move(source), is_new = true](
                                                                   size_t, httplib::DataSink& sink) mutable {
        std::string text = ":\n\n";
        bool has_ended = false;
        try {
            for (const auto& event : std::exchange(is_new, false) ? std::vector<std::string>{} : next())
                text += "data: " + event + "\n\n";
        } catch (const std::exception& error) {
            text += "data: " + api::error_response(error).body + '\n';
            has_ended = true;
        }
        const bool is_written = sink.write(text.data(), text.size());
        if (has_ended)
            sink.done();
        return is_written;
    });
}

void fill_response(api::Response from, httplib::Response& response) {
    response.status = from.status;
    response.set_header("Cache-Control", "no-cache");
    for (const auto& [name, value] : from.headers)
        response.set_header(name, value);
    if (!from.body.empty())
        response.set_header("Content-Type", from.content_type);
    response.body = std::move(from.body);
    if (from.events)
        stream_events(std::move(from.events), response);
}

// httplib parses and writes HTTP. Its own sockets are not used: they have no bounds on a request's
// head or time, and do not tell who the client is.
class Session : public httplib::Server {
public:
    Session(Agent& agent, Connection& connection, const api::Caller& caller, size_t max_body)
        : agent_(agent), connection_(connection), caller_(caller), max_body_(max_body) {
        svr_sock_ = connection.socket(); // or it takes itself for stopped, and ends streams
        const auto with_body = [this](const auto& request, auto& response, const auto& reader) {
            receive(request, response, reader);
        };
        const std::string anything = R"([\s\S]*)";
        Post(anything, with_body).Put(anything, with_body).Patch(anything, with_body);
        set_pre_routing_handler(
            [this](const auto& request, auto& response) { return begin(request, response); });
        set_expect_100_continue_handler([this](const auto& request, auto& response) {
            return refuse_length(request, response) ? response.status : 100;
        });
        set_error_handler(
            HandlerWithResponse([this](const auto&, auto& response) { return explain_error(response); }));
        set_payload_max_length(max_body);
    }

    void run() {
        for (bool is_closed = false; !is_closed && is_in_step_;) {
            is_in_step_ = false;
            connection_.allow(max_head, 10s);
            const bool went_well =
                process_request(connection_, false, is_closed, [this](httplib::Request& request) {
                    connection_.allow(max_body_ * 2 + max_head, 600s); // with room for the framing of chunks
                    request.ranges.clear();
                    if (!request.has_header("Content-Length") && !request.has_header("Transfer-Encoding"))
                        request.set_header("Content-Length", "0");
                });
            is_in_step_ &= went_well;
        }
        connection_.linger();
    }

private:
    api::Refusal too_big() const {
        return {413, "too-big", fmt::format("the body is larger than the limit of {} bytes", max_body_)};
    }

    bool refuse_length(const httplib::Request& request, httplib::Response& response) const {
        const bool is_too_big = parse_number<size_t>(request.get_header_value("Content-Length")) > max_body_;
        if (is_too_big)
            fill_response(api::error_response(too_big()), response);
        return is_too_big;
    }

    HandlerResponse begin(const httplib::Request& request, httplib::Response& response) {
        if (refuse_length(request, response))
            return HandlerResponse::Handled;
        if ((request.method == "POST" || request.method == "PUT" || request.method == "PATCH") &&
            !request.is_multipart_form_data())
            return HandlerResponse::Unhandled;
        is_in_step_ = request.get_header_value("Content-Length") == "0";
        answer(request, "", response);
        return HandlerResponse::Handled;
    }

    // The limit is on what comes out, since a body may be chunked or compressed.
    void receive(const httplib::Request& request, httplib::Response& response,
                 const httplib::ContentReader& reader) {
        std::string body;
        is_in_step_ = reader(
            [&](const char* data, size_t size) { return body.append(data, size).size() <= max_body_; });
        if (is_in_step_)
            answer(request, std::move(body), response);
        else
            fill_response(api::error_response(
                              body.size() > max_body_ || connection_.is_over_limit()
                                  ? too_big()
                                  : api::Refusal(400, "malformed-message", "the body did not arrive whole")),
                          response);
    }

    void answer(const httplib::Request& from, std::string body, httplib::Response& response) {
        api::Request request{from.method, from.target, std::move(body), {}, caller_};
        for (auto [name, value] :
             std::vector<std::pair<std::string, std::string>>(from.headers.begin(), from.headers.end())) {
            std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
            auto& joined = request.headers[name];
            joined += (joined.empty() ? "" : ", ") + value;
        }
        auto result = api::handle(agent_, request);
        (request.only_reads() ? log::debug : log::info)("request",
                                                        {{"client", caller_.name},
                                                         {"method", request.method},
                                                         {"target", request.target},
                                                         {"status", std::to_string(result.status)}});
        fill_response(std::move(result), response);
    }

    HandlerResponse explain_error(httplib::Response& response) const {
        if (response.body.empty())
            fill_response(api::error_response(api::Refusal(
                              response.status, "malformed-message",
                              "the request is not valid HTTP, or its head is too long or too slow")),
                          response);
        if (!is_in_step_)
            response.set_header("Connection", "close");
        return HandlerResponse::Handled;
    }

    Agent& agent_;
    Connection& connection_;
    const api::Caller& caller_;
    size_t max_body_;
    bool is_in_step_ = true; // the last request was read to its end, so the next can be found
};

} // namespace

void serve_http(Agent& agent, Connection& connection, const api::Caller& caller, size_t max_body) {
    Session(agent, connection, caller,
            caller.access == api::Access::write ? max_body : std::min(max_body, max_readers_body))
        .run();
}

} // namespace srv6::daemon
