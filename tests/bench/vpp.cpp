// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/vpp.h"

#include <fstream>
#include <sstream>
#include <thread>

#include <fmt/format.h>

namespace srv6::bench {
namespace {

using namespace std::chrono_literals;

constexpr const char* cli_socket = "/run/vpp.sock";
constexpr const char* script_file = "/run/vpp.script";
constexpr const char* capture_file = "/run/vpp.pcap";
constexpr uint64_t stream_packets = 1 << 19;
constexpr int vpp_rounds = 5;
// So that no one command of its CLI runs for long.
constexpr size_t commands_per_script = 1000;

std::string startup_options() {
    return fmt::format("unix {{ nodaemon runtime-dir /run cli-listen {} }} cpu {{ main-core {} }} "
                       "memory {{ main-heap-size 2G }} buffers {{ page-size default }} "
                       "statseg {{ size 256M socket-name /run/vpp-stats.sock }}",
                       cli_socket, usable_cpus().front());
}

std::vector<std::string> command_line(const Path& build) {
    const auto options = startup_options();
    std::vector<std::string> words{build / "bin/vpp"};
    for (const auto word : split(options, ' '))
        words.emplace_back(word);
    return words;
}

// The interface pgN stands for the rig's port N, with the same addresses.
std::vector<std::string> commands_for(const Router& router) {
    std::vector<std::string> commands;
    const auto add = [&](std::string_view format, const auto&... values) {
        commands.push_back(fmt::format(fmt::runtime(format), values...));
    };
    for (const int port : {core0, core1, ce0, svc0, svc1}) {
        add("create packet-generator interface pg{}", port);
        add("set interface mac address pg{0} 02:00:00:00:0{0}:01", port);
        add("set interface ip address pg{0} 2001:db8:{0}::1/64", port);
        add("set interface ip address pg{0} 192.168.{0}.1/24", port);
        add("set interface ip address pg{} 192.0.2.{}/30", port, port * 4 + 1);
        add("set interface state pg{} up", port);
    }
    for (const Port port : {core1, ce0})
        for (const int family : {AF_INET, AF_INET6})
            add("set ip neighbor pg{} {} {}", int{port}, gateway_address(family, port, 0).text(),
                mac_text(gateway_mac(port, 0)));
    add("set ip neighbor pg{0} {1} 02:00:00:00:0{0}:02", int{svc0}, Router::service_address);

    add("ip table add {}", tenant_table);
    add("ip6 table add {}", tenant_table);
    for (const auto& [prefix, table, port, gateway] : router.routes)
        add("ip route add {} table {} via {} pg{}", prefix.text(), table == main_table ? 0 : table,
            gateway_address(prefix.address.family, port, gateway).text(), int{port});

    for (const auto& sid : router.end_sids)
        add("sr localsid address {} behavior end", sid.text());
    for (const auto& sid : router.dt4_sids)
        add("sr localsid address {} behavior end.dt4 {}", sid.text(), tenant_table);
    for (const auto& sid : router.dt6_sids)
        add("sr localsid address {} behavior end.dt6 {}", sid.text(), tenant_table);
    add("sr localsid prefix {} behavior un 16", Router::micro_sid);
    add("sr localsid address {} behavior end.ad nh {} oif pg{} iif pg{}", Router::proxy_sid,
        Router::service_address, int{svc0}, int{svc1});

    // VPP names a policy by its binding SID.
    add("set sr encaps source addr 2001:db8:ff::1");
    for (size_t i = 0; i < router.policies.size(); i++)
        add("sr policy add bsid fc00:0:1:b::{:x} next {} encap", i, join(router.policies[i], " next "));
    for (const auto& rule : router.rules)
        add("sr steer l3 {} via bsid fc00:0:1:b::{:x}", rule.prefix.text(), rule.policy);
    return commands;
}

void write_capture(const Case& test) {
    struct FileHeader {
        uint32_t magic = 0xa1b2c3d4;
        uint16_t major_version = 2;
        uint16_t minor_version = 4;
        uint64_t reserved = 0;
        uint32_t longest_frame = 2048;
        uint32_t link_type = 1; // Ethernet
    };
    struct FrameHeader {
        uint64_t time;
        uint32_t captured_length;
        uint32_t length;
    };
    std::ofstream file(capture_file, std::ios::binary);
    file << bytes_of(FileHeader{});
    for (const auto& packet : test.flows) {
        const auto frame = frame_for(test.port, packet);
        const auto length = static_cast<uint32_t>(frame.size());
        file << bytes_of(FrameHeader{0, length, length}) << frame;
    }
    require(file.flush().good(), "cannot write VPP's frames");
}

// A line of `show runtime`.
struct GraphNode {
    std::string name;
    uint64_t packets = 0;
    double clocks_per_packet = 0;
};

// It leaves out headings, and processes, whose state is of two words.
std::vector<GraphNode> parse_runtime(const std::string& text) {
    std::vector<GraphNode> nodes;
    for (const auto line : split(text, '\n')) {
        std::istringstream fields{std::string(line)};
        GraphNode node;
        std::string state;
        uint64_t calls = 0;
        uint64_t suspends = 0;
        if (fields >> node.name >> state >> calls >> node.packets >> suspends >> node.clocks_per_packet)
            nodes.push_back(node);
    }
    return nodes;
}

} // namespace

Vpp::Vpp(const Path& build, const Router& router)
    : build_(build), process_(command_line(build), "/run/vpp.log") {
    const auto deadline = Clock::now() + 1min;
    do {
        require(Clock::now() < deadline, "VPP did not start");
        std::this_thread::sleep_for(200ms);
        process_.require_running();
    } while (!path_exists(cli_socket));
    configure(commands_for(router));

    constexpr std::string_view label = "Base frequency:"; // in GHz
    const auto cpu = ask("show cpu");
    require(cpu.find(label) != std::string::npos, "VPP does not tell the rate of its clock");
    clocks_per_ns_ = std::stod(cpu.substr(cpu.find(label) + label.size()));
}

std::string Vpp::ask(const std::string& command) const {
    process_.require_running();
    return output_of(fmt::format("{}{} -s {} {} < /dev/null", on_spare_cpu(),
                                 shell_word((build_ / "bin/vppctl").native()), cli_socket,
                                 shell_word(command)));
}

// A command that VPP refuses shows later, as packets that do not leave.
void Vpp::configure(const std::vector<std::string>& commands) const {
    for (size_t at = 0; at < commands.size(); at += commands_per_script) {
        const auto some =
            std::span(commands).subspan(at, std::min(commands_per_script, commands.size() - at));
        require((std::ofstream(script_file) << join(some, "\n") << '\n').flush().good(),
                "cannot write VPP's script");
        ask(fmt::format("exec {}", script_file));
    }
}

double Vpp::time_one_round(Port egress) const {
    ask("clear runtime");
    ask("packet-generator enable-stream flows");
    const auto deadline = Clock::now() + 1min;
    do {
        require(Clock::now() < deadline, "VPP's packet generator did not finish");
        std::this_thread::sleep_for(150ms);
    } while (ask("show packet-generator").find("Yes") != std::string::npos);

    const auto runtime = ask("show runtime");
    uint64_t sent = 0;
    double clocks = 0;
    for (const auto& node : parse_runtime(runtime)) {
        if (node.name == fmt::format("pg{}-tx", int{egress}))
            sent = node.packets;
        if (!node.name.starts_with("pg")) // those stand for the devices
            clocks += static_cast<double>(node.packets) * node.clocks_per_packet;
    }
    require(sent >= stream_packets, "VPP did not forward every packet:\n" + runtime);
    return clocks / clocks_per_ns_ / static_cast<double>(sent);
}

double Vpp::time(const Case& test, Port egress) const {
    write_capture(test);
    ask(fmt::format("packet-generator new {{ name flows pcap {} source pg{} node ethernet-input limit {} }}",
                    capture_file, int{test.port}, stream_packets));
    std::vector<double> times;
    for (int round = 0; round < vpp_rounds; round++)
        times.push_back(time_one_round(egress));
    ask("packet-generator delete flows");
    return median(times);
}

} // namespace srv6::bench
