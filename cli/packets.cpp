// SPDX-License-Identifier: Apache-2.0
// What becomes of packets: trace and explain.
#include <csignal>
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "cli/commands.h"
#include "cli/pcapng.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

volatile std::sig_atomic_t is_interrupted = 0;

Json rpc_input(const Options& options) {
    Json input;
    for (const auto& [leaf, value] : options.input) {
        if (leaf == "segments" || leaf == "labels")
            input[leaf] = split(value, ',');
        else
            input[leaf] = value;
    }
    return input;
}

std::string step_text(const Json& step) {
    auto words = text(step["behavior"]);
    if (step.contains("sid"))
        words += ' ' + text(step["sid"]);
    if (step.contains("label"))
        words += " label " + text(step["label"]);
    if (step.contains("service"))
        words += (step.contains("sid") || step.contains("label") ? " service " : " from service ") +
                 text(step["service"]);
    if (step.contains("policy"))
        words += " policy " + text(step["policy"]);
    if (step.contains("segment-list"))
        words += " list " + text(step["segment-list"]);
    if (step.contains("sid") && step.contains("owner"))
        words += " of the kernel's";
    return printable(words);
}

std::string result_text(const Json& packet) {
    const auto result = text(packet["result"]);
    const auto& out = at(packet, {"out"});
    const auto way = printable(text(at(out, {"interface"})) +
                               (out.contains("next-hop") ? " via " + text(out["next-hop"]) : ""));
    if (result == "sent")
        return "sent on " + way;
    if (result == "dropped")
        return "dropped: " + text(at(packet, {"reason"})) + (out.is_null() ? "" : "; ICMP error on " + way);
    if (result == "passed" && packet.contains("reason"))
        return "on a seg6 route, and left to the kernel: " + text(packet["reason"]);
    if (result == "passed")
        return "not ours, left to the kernel";
    if (result == "delivered")
        return "delivered to this node";
    return "flooded or fragmented";
}

std::string fate_text(const Json& packet) {
    std::vector<std::string> parts;
    for (const auto& step : at(packet, {"step"}))
        parts.push_back(step_text(step));
    if (packet.contains("oam"))
        parts.emplace_back("O-flag copy");
    parts.push_back(result_text(packet));
    return join(parts, ", ");
}

std::string time_of_day(const std::string& timestamp) {
    constexpr size_t date_size = std::string_view("YYYY-MM-DDT").size();
    constexpr size_t time_size = std::string_view("hh:mm:ss.ffffff").size();
    return timestamp.substr(date_size, time_size);
}

std::string trace_line(const Json& packet) {
    const auto fate = fate_text(packet);
    return fmt::format("{} {} {}: {} => {}", time_of_day(text(packet["time"])), text(packet["hook"]),
                       printable(text(packet["in"]["interface"])), text(packet["in"]["summary"]),
                       packet["result"] == "dropped" ? coloured(fate, Colour::red) : fate);
}

void capture(PcapngWriter& writer, const Json& packet) {
    for (const std::string side : {"in", "out"})
        if (const auto& frame = at(packet, {side.c_str()}); !frame.is_null())
            writer.write({.interface = frame["interface"],
                          .is_outbound = side == "out",
                          .time = parse_time(packet["time"]),
                          .bytes = from_hex(text(frame["bytes"])).value_or(""),
                          .length = frame["length"],
                          .comment = fate_text(packet)});
}

} // namespace

int trace(const Options& options) {
    // It must end in good order, to put the plain programs back.
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE})
        std::signal(signal, [](int) { is_interrupted = 1; });
    std::optional<PcapngWriter> writer;
    bool has_started = false;
    size_t packets = 0;
    uint64_t lost = 0;
    Client(options.instance).follow(Client::invocation("trace", rpc_input(options)), [&](const Json& event) {
        if (!has_started) {
            has_started = true;
            if (!options.capture_file.empty())
                writer.emplace(options.capture_file);
            std::cerr << "tracing; Ctrl-C ends it\n";
        }
        const auto& packet = at(event, {"srv6ctl:output"});
        lost += count(at(packet, {"lost"}));
        if (packet.contains("in")) {
            packets++;
            if (writer)
                capture(*writer, packet);
            if (options.capture_file != "-")
                print_record(packet, options.format, [&] { return trace_line(packet); });
        }
        return std::cout.flush() && !is_interrupted && (options.count == 0 || packets < options.count);
    });
    std::cerr << fmt::format("{} packets traced, {} more missed\n", packets, lost);
    return 0;
}

int explain(const Options& options) {
    const auto packet = Client(options.instance).invoke("explain", rpc_input(options));
    if (is_data(options.format)) {
        print_data(packet, options.format);
        return 0;
    }
    const auto print_frame = [](const char* side, const Json& frame) {
        std::cout << fmt::format("{:<8}{}, {} bytes: {}\n", side, printable(text(frame["interface"])),
                                 text(frame["length"]), text(frame["summary"]));
    };
    print_frame("in", packet["in"]);
    for (const auto& step : at(packet, {"step"}))
        std::cout << fmt::format("{:<8}{}\n", "step", step_text(step));
    std::cout << fmt::format("{:<8}{}\n", "result", result_text(packet));
    if (packet.contains("description"))
        std::cout << fmt::format("{:<8}{}\n", "why", text(packet["description"]));
    if (packet.contains("out"))
        print_frame("out", packet["out"]);
    return 0;
}

} // namespace srv6::cli
