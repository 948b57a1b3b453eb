// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/installer.h"

#include <algorithm>
#include <bit>

#include <fmt/core.h>

#include "agent/compile/compiler.h"
#include "agent/compile/owners.h"
#include "agent/compile/paths.h"
#include "agent/host/neighbours.h"
#include "agent/host/routes.h"
#include "agent/routing/keeper.h"
#include "agent/runtime/sentinel.h"
#include "common/error.h"
#include "common/log.h"
#include "common/text.h"

namespace srv6::runtime {
namespace {

// From this many SIDs on, one of them can be patched. With fewer, a whole install takes only milliseconds.
constexpr size_t many_sids = 1000;

bool same_xdp_egress(const host::Host& a, const host::Host& b) {
    return std::ranges::equal(a.links, b.links, [&](const auto& x, const auto& y) {
        return compile::sends_xdp(x.second, a) == compile::sends_xdp(y.second, b);
    });
}

void refuse_obstacles(const compile::Plan& plan) {
    if (!plan.obstacles.empty())
        throw Error(Error::Kind::host_cannot, join(plan.obstacles, "\n"));
}

void refuse_taken_link(const compile::Plan& plan, const host::Host& host) {
    if (plan.has_own_link && host.own_link_is_taken)
        throw Error(Error::Kind::host_cannot, fmt::format("the interface {} belongs to something else, such "
                                                          "as another instance in this namespace; remove it",
                                                          host::kernel_end));
}

// Attaching resets the queues of hardware, so that is tried only where it is bound to be refused.
bool is_harmless_to_try_xdp(const host::Link& link) {
    return link.xdp_program == 0 && (!link.kind.empty() || (link.xdp && !link.xdp->runs));
}

} // namespace

Installer::Installer(const Path& folder, DaemonParts daemon)
    : alias_(fmt::format("srv6ctl instance {:016x}", stable_hash(folder.native()))), prober_(daemon.prober),
      keeper_(daemon.keeper), sentinel_(daemon.sentinel), dataplane_(folder / "bpf"), isis_(folder) {}

host::Host Installer::look_at_host(const intent::Intent& intent) const {
    auto host = host::take_snapshot(compile::routed_targets(intent));
    host.is_watched = prober_ != nullptr;
    isis_.report(intent, host);
    if (intent.mpls.is_used) {
        host.routes =
            host::routes_to(compile::labelled_prefixes(intent, compile::surroundings(intent, host)), host);
        host.link_local_macs = host::link_local_macs();
    }
    if (prober_)
        host.silent = prober_->silent();
    auto attached = dataplane_.attached();
    for (auto& [name, link] : host.links)
        if (link.xdp_program != 0 && !attached[link.ifindex].xdp)
            link.foreign_xdp = fmt::format("{} (id {})", in_quotes(loader::program_name(link.xdp_program)),
                                           link.xdp_program);
    // A veth of that name with no alias is the remains of a crash, and so no one else's.
    if (const auto* present = host.find(host::kernel_end))
        host.own_link_is_taken = !owns(present) && (present->kind != "veth" || !present->alias.empty());
    return host;
}

// The alias comes from the state folder's path, which a container may see as another. So a link that has
// this instance's programs attached is its own too.
bool Installer::owns(const host::Link* own_link) const {
    return own_link && (own_link->alias == alias_ || dataplane_.attached().contains(own_link->ifindex));
}

bool Installer::ensure_links(const compile::Plan& plan, const host::Host& host) {
    if (!plan.has_own_link)
        return false;
    refuse_taken_link(plan, host);
    const bool is_missing = !host.is_up(host::kernel_end) || !owns(host.find(host::kernel_end));
    if (is_missing)
        host::create_own_link(alias_);
    host::turn_own_offload_off();
    const bool made_netfilter_links = host::create_netfilter_links(plan.netfilter_tables, host);
    return is_missing || made_netfilter_links;
}

void Installer::settle_held() const {
    host::Answers answers;
    dataplane_.settle_held([&](unsigned ifindex, int family, const abi::address& neighbour) {
        switch (answers.of({ifindex, Address::from_bytes(family, &neighbour)})) {
        case host::Answer::given:
            return loader::Resolution::answered;
        case host::Answer::missed:
            return loader::Resolution::failed;
        default:
            return loader::Resolution::pending;
        }
    });
}

bool Installer::must_resize_copy() const {
    return keeper_ && keeper_->wanted_bytes() != 0 && keeper_->wanted_bytes() != copy_bytes_;
}

routing::Status Installer::route_copy() const {
    return keeper_ ? keeper_->status() : routing::Status{.problem = "srv6d is not running"};
}

// The config must not fail for want of memory that only speed needs.
loader::CommitReport Installer::commit_resized(const loader::Tables& tables, const loader::StateSlots& slots,
                                               const std::function<void()>& before_switch) {
    if (!must_resize_copy())
        return dataplane_.commit(tables, slots, before_switch);
    try {
        dataplane_.set_copy_bytes(keeper_->wanted_bytes());
        return dataplane_.commit(tables, slots, before_switch);
    } catch (const Error& error) {
        log::error("cannot resize the copy of the routes", {{"error", error.what()}});
        keeper_->do_without_growth();
        dataplane_.set_copy_bytes(copy_bytes_);
        return dataplane_.commit(tables, slots, before_switch);
    }
}

// What a daemon has said of failures would never be taken back.
void Installer::forget_daemon() const {
    auto signals = dataplane_.signals();
    signals.set_outages({});
    signals.set_failed_links({});
    dataplane_.notes().remove(loader::Notes::watched);
}

void Installer::note_refusals_of_xdp(std::span<const loader::Attachment> attachments) {
    auto attached = dataplane_.attached();
    refused_xdp_.clear();
    for (const auto& each : attachments)
        if (each.xdp != loader::XdpUse::never && !attached[each.ifindex].xdp)
            refused_xdp_.insert(each.ifindex);
}

void Installer::commit(const intent::Intent& intent, const compile::Plan& plan, const host::Host& host,
                       Obstacles obstacles, loader::CommitReport& report) {
    patcher_.reset();
    settle_held(); // before the commit can give the held packets' counters to other owners
    auto slots = dataplane_.slots();
    auto tables = compile::compile(intent, plan, host, slots);
    if (obstacles == Obstacles::tolerate)
        for (auto& attachment : tables.attachments)
            attachment.xdp = std::min(attachment.xdp, loader::XdpUse::if_possible);
    auto interests = sentinel_ ? compile::interests_of(intent, host, tables) : compile::Interests{};
    const auto done = commit_resized(tables, slots, [&] {
        if (sentinel_)
            sentinel_->add(interests);
    });
    if (sentinel_) {
        prober_->keep_only(compile::liveness_probes(intent));
        sentinel_->keep_only(std::move(interests));
        dataplane_.notes().add(loader::Notes::watched);
    } else {
        forget_daemon();
    }
    note_refusals_of_xdp(tables.attachments);
    if (keeper_) {
        auto array = dataplane_.route_copy(done.program_set);
        copy_bytes_ = std::bit_floor(array.value_size());
        keeper_->serve(compile::copy_needs(intent, tables), std::move(array),
                       dataplane_.followed_counters(done.program_set));
    }
    report.entries_written += done.entries_written;
    report.links_changed += done.links_changed;
    if (done.links_changed > 0 && done.program_set == program_set_ && tables.attachments == attachments_)
        mended_ = done.loaded_programs ? loader::missing_pins
                                       : "a program was detached from an interface, or replaced";
    program_set_ = done.program_set;
    attachments_ = tables.attachments;
    has_own_link_ = plan.has_own_link;
    if (prober_ && tables.sids.size() >= many_sids)
        patcher_ = dataplane_.sid_patcher(std::move(tables), slots);
}

bool Installer::patch(const intent::Intent& part, const compile::Allocations& allocations,
                      const intent::Locator& locator, uint32_t function, const intent::Sid* before) {
    if (!patcher_)
        return false;
    sentinel_->add(compile::interests_of(part));
    const auto host = look_at_host(part);
    const auto plan = compile::make_plan(part, allocations, host);
    const auto depends_on_it = [&](const compile::ServicePlan& service) {
        return !service.has_sid || (service.locator == &locator && service.sid_number == function);
    };
    if (!plan.obstacles.empty() || (plan.has_own_link && !has_own_link_) || !plan.netfilter_tables.empty() ||
        std::ranges::any_of(plan.services, depends_on_it))
        return false;

    auto patcher = std::move(patcher_); // a failure leaves it unusable, so it is put back only on success
    const auto tables = compile::compile(part, plan, host, patcher->slots());
    const auto covers = compile::masked_address(locator.prefix);
    const auto& locators = tables.settings.locators;
    const auto found =
        std::ranges::find(locators, bytes_of(covers), [](const auto& each) { return bytes_of(each.covers); });
    const auto index = found - locators;
    sentinel_->add(compile::interests_of(part, host, tables));
    dataplane_.notes().add(loader::Notes::patched);
    const auto written = patcher->replace(tables, abi::sid_id(index, function));
    if (!written)
        return false;
    const auto* after = locator.find(function);
    if (before && (!after || after->behavior->identity != before->behavior->identity))
        patcher->release_counter(compile::sid_owner(locator, *before));
    patcher_ = std::move(patcher);
    last_change_ = {.entries_written = *written};
    installed_for_.reset();
    is_patched_ = true;
    return true;
}

void Installer::forget_what_is_installed() {
    patcher_.reset();
    installed_for_.reset();
}

void Installer::install(const intent::Intent& intent, const compile::Allocations& allocations,
                        Obstacles obstacles) {
    installed_for_.reset();
    loader::CommitReport report;
    installed_for_ = install_on_host(intent, allocations, obstacles, report);
    last_change_ = report;
    is_installed_ = true;
    is_patched_ = false;
}

host::Host Installer::install_on_host(const intent::Intent& intent, const compile::Allocations& allocations,
                                      Obstacles obstacles, loader::CommitReport& report) {
    if (sentinel_) {
        prober_->add_probes(compile::liveness_probes(intent), dataplane_.notes().silent_probes());
        sentinel_->add(compile::interests_of(intent));
    }
    auto host = look_at_host(intent);
    if (prober_)
        prober_->aim(host);
    auto plan = compile::make_plan(intent, allocations, host);
    mended_.reset();
    if (obstacles == Obstacles::refuse) {
        refuse_obstacles(plan);
        isis_.configure(intent, host,
                        /*must_take=*/true); // FRR may refuse, which must come before the switch
    }
    if (ensure_links(plan, host)) {
        host = look_at_host(intent);
        plan = compile::make_plan(intent, allocations, host);
    }

    // Labels need the own link, so its owner is the one instance that keeps neighbours resolved.
    if (owns(host.find(host::kernel_end)) &&
        host::keep_resolved(compile::labelled_gateways(intent, plan, host)))
        host.link_local_macs = host::link_local_macs();

    // Routes lead into the own link only while the programs are on it.
    const auto* own_link = owns(host.find(host::kernel_end)) ? host.find(host::kernel_end) : nullptr;
    if (own_link && !plan.has_own_link)
        host::set_own_routes(*own_link, {});
    // But they lead into a netfilter link before its ports stop steering, or packets would leave bare.
    const auto filtering = compile::netfilter_routing(intent, plan, host);
    host::add_netfilter_routing(filtering);
    commit(intent, plan, host, obstacles, report);
    if (own_link) {
        host::remove_netfilter_routing_but(filtering);
        host::remove_netfilter_links_but(plan.netfilter_tables, host);
    }
    if (own_link && plan.has_own_link)
        host::set_own_routes(*own_link, compile::own_routes(intent, host));
    else if (own_link)
        host::remove_own_link(*own_link);

    isis_.configure(intent, host, /*must_take=*/false);

    // Attaching XDP can make an interface able to send XDP frames, which the tables must then say.
    if (report.links_changed > 0) {
        auto after = look_at_host(intent);
        if (!same_xdp_egress(host, after)) {
            commit(intent, compile::make_plan(intent, allocations, after), after, obstacles, report);
            return after;
        }
    }
    return host;
}

std::vector<loader::Attachment> Installer::check(const intent::Intent& intent,
                                                 const compile::Allocations& allocations) const {
    const auto host = look_at_host(intent);
    const auto plan = compile::make_plan(intent, allocations, host);
    refuse_obstacles(plan);
    refuse_taken_link(plan, host);
    std::vector<loader::Attachment> doubtful;
    for (const auto& each : plan.interfaces)
        if (each.xdp == loader::XdpUse::required && is_harmless_to_try_xdp(*each.link))
            doubtful.push_back({each.link->ifindex, each.name, each.xdp});
    return doubtful;
}

void Installer::try_xdp(std::span<const loader::Attachment> attachments) const {
    auto attached = dataplane_.attached();
    for (const auto& each : attachments)
        if (!attached[each.ifindex].xdp)
            loader::try_xdp(each);
}

host::Host Installer::host_of_tables(const intent::Intent& intent) const {
    if (installed_for_) // what the host did since then is the next refresh's work
        return *installed_for_;
    auto host = look_at_host(intent);
    if (is_in_daemon() || !dataplane_.notes().has(loader::Notes::watched))
        return host;
    host.is_watched = true;
    const auto silent = dataplane_.notes().silent_probes();
    for (const auto& probe : compile::liveness_probes(intent))
        if (silent.contains(probe.name()))
            host.silent.insert(probe);
    return host;
}

std::vector<std::string> Installer::drift(const intent::Intent& intent, const compile::Plan& plan,
                                          const host::Host& host) const {
    auto slots = dataplane_.slots();
    auto tables = compile::compile(intent, plan, host, slots);
    // A foreign program and a driver that refuses are no drift, and `status` names them.
    for (auto& attachment : tables.attachments)
        if (host.links.at(attachment.name).foreign_xdp || refused_xdp_.contains(attachment.ifindex))
            attachment.xdp = loader::XdpUse::never;
    auto found = dataplane_.drift(tables, slots);
    if (plan.has_own_link && !host::has_own_routes(compile::own_routes(intent, host)))
        found.emplace_back("the routes or the rule for the node's own traffic differ from the config");
    if (!plan.netfilter_tables.empty() &&
        host::present_netfilter_routing() != compile::netfilter_routing(intent, plan, host))
        found.emplace_back("the routes or the rules for netfilter differ from the config");
    return found;
}

void Installer::clear_caches(const intent::Intent& intent, const compile::Allocations& allocations,
                             const std::optional<std::string>& name) {
    dataplane_.check_namespace();
    const auto bindings = compile::bind_services(intent, allocations);
    const auto slots = dataplane_.slots().caches;
    std::vector<uint32_t> cleared;
    for (size_t i = 0; i < bindings.size(); i++) {
        const auto& service = intent.services[i];
        if (name && service.name != name)
            continue;
        if (const auto slot = slots.find(compile::cache_owner(service, bindings[i])))
            cleared.push_back(*slot);
    }
    if (name && cleared.empty())
        throw Error(Error::Kind::usage,
                    fmt::format("there is no service {} with a cache; see 'srv6ctl show services'",
                                in_quotes(*name)));
    dataplane_.clear_caches(cleared);
}

void Installer::remove() {
    patcher_.reset();
    dataplane_.check_namespace();
    is_installed_ = false;
    if (prober_)
        prober_->keep_only({});
    if (keeper_)
        keeper_->stop_serving();
    const auto host = host::take_snapshot({});
    isis_.configure({}, host, /*must_take=*/false);
    const auto* own_link = host.find(host::kernel_end);
    if (owns(own_link) || (!own_link && dataplane_.is_loaded())) {
        host::remove_netfilter_routing_but({});
        host::remove_netfilter_links_but({}, host);
    }
    if (owns(own_link)) {
        host::keep_resolved({});
        host::remove_own_link(*own_link);
    }
    dataplane_.remove();
    if (sentinel_)
        sentinel_->keep_only({});
    installed_for_.reset();
    last_change_.reset();
}

} // namespace srv6::runtime
