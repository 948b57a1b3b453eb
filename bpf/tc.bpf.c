/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The complete path: all that XDP does, and what needs an skb. */
#include "core/base.h"

typedef struct __sk_buff context_t;
#define UNDER_XDP 0

#include "express/express.h"
#include "express/tc.h"
#include "follow/follow.h"
#include "ingress.h"
#include "observe/report.h"
#include "tc/bare.h"
#include "tc/deliver.h"
#include "tc/fragment.h"
#include "tc/held.h"
#include "tc/icmp.h"
#include "tc/own.h"
#include "tc/relay.h"
#include "tc/tags.h"

#define USUAL_HEADERS_LEN 256
/* One for each local segment in a row, and some for pulling. */
#define MAX_PASSES (MAX_SEGMENTS + 4)

/* What a pass takes the packet for. */
enum pass {
	PASS_ARRIVED,
	PASS_LOCAL,	   /* rewritten, for a destination on this node */
	PASS_ROUTED_ERROR, /* an ICMP error that cannot go back the way its cause came */
	PASS_RELAYED_ERROR,
};

/* Makes more of the packet readable: first what most headers fit in, then all that may be read. */
static __always_inline int pull_more(context_t *skb)
{
	__u32 linear = pkt_data_end(skb) - pkt_data(skb);
	__u32 wanted = linear < USUAL_HEADERS_LEN ? USUAL_HEADERS_LEN : MAX_HEADER_OFFSET;

	if (linear >= skb->len)
		return DROP_TRUNCATED;
	if (linear >= wanted)
		return DROP_HEADERS_TOO_DEEP;
	return bpf_skb_pull_data(skb, skb->len < wanted ? skb->len : wanted) ? DROP_REWRITE_FAILED
									     : RESTART;
}

static __always_inline __u32 noted_table(context_t *skb, int family)
{
	__u32 table4 = skb->cb[CB_TABLE4];
	__u32 table6 = skb->cb[CB_TABLE6];

	barrier_var(table4); /* the verifier allows no computed offset into the context */
	return (family == AF_INET ? table4 : table6) ?: RT_TABLE_MAIN;
}

static __always_inline int skb_family(context_t *skb)
{
	return skb->protocol == ethertype(AF_INET) ? AF_INET : AF_INET6;
}

/* For a packet from outside. UNUSUAL for one from the node itself. */
__subprog int run_pass(context_t *skb, __u32 epoch, int pass)
{
	const struct port *port = port_find(pkt_ifindex(skb), epoch);

	if (!port || !(port->flags & PORT_INGRESS))
		return PASS;
	if (pass != PASS_LOCAL && unlikely(pass != PASS_ARRIVED || port->flags & PORT_OWN_PAIR))
		return UNUSUAL;
	return ingress(skb, port, epoch, pass == PASS_LOCAL);
}

/* For an error that the program has made, and for what comes in on one of the node's own links. */
__subprog int run_own_pass(context_t *skb, __u32 epoch, int pass)
{
	const struct port *port = port_find(pkt_ifindex(skb), epoch);
	__u32 steering_table, table;

	if (!port)
		return DROP_INTERNAL;
	if (pass >= PASS_ROUTED_ERROR) {
		const struct presence *presence;

		table = noted_table(skb, skb_family(skb));
		if (pass == PASS_RELAYED_ERROR)
			return route_own(skb, skb_family(skb), table, OWN_RELAYED, epoch);
		presence = presence_find(PRESENCE_IN_TABLE | table, epoch);
		steering_table = presence ? presence->steering_table : table;
	} else if (port->flags & PORT_KERNEL_END) {
		return kernel_end_input(skb, epoch);
	} else {
		steering_table = port->table;
		table = port->table == RT_TABLE_MAIN ? TABLE_BY_RULES : port->table;
	}
	return send_own(skb, steering_table, table, epoch);
}

/* Whether this node pushed the packet's outer header, in an earlier pass. A segment that has come
 * in anew shows that only by its source.
 */
static __always_inline bool has_own_header(context_t *skb, __u32 epoch)
{
	union address src;

	if (skb->protocol != ethertype(AF_INET6))
		return false;
	return skb->cb[CB_HAS_PUSHED] ||
	       (!bpf_skb_load_bytes(skb, IPV6_AT(saddr), &src, sizeof(src)) &&
		address_equal(src, settings_of(epoch)->source));
}

/* Returns SENT, ROUTE_ERROR, or anything else if no error is sent. */
static __always_inline int report(context_t *skb, __u32 epoch, int outcome, int pass)
{
	bool is_ours = pass == PASS_LOCAL && has_own_header(skb, epoch);
	__u32 subject = subject_of(skb, outcome & ABOUT_INNER || is_ours);
	bool needs_route = outcome & (ABOUT_INNER | TELL_BY_ROUTE) && !is_ours;
	__u64 from = skb->ifindex;

	if (!subject || skb->pkt_type == PACKET_BROADCAST || skb->pkt_type == PACKET_MULTICAST)
		return PASS;
	/* RFC 2473 7.1 and 8.2: the sender is told what fits, or that there is no way. */
	if (is_ours && !(outcome & ABOUT_INNER)) {
		__u8 reason = outcome & OUTCOME_CODE;

		if (reason == DROP_TOO_BIG)
			outcome -= (int)(packet_offset(subject) - ETH_HLEN) << OUTCOME_INFO_SHIFT;
		else if (reason != DROP_NO_ROUTE && reason != DROP_ROUTE_REJECTS)
			return PASS;
	}
	if (outcome & TELL_BY_ROUTE)
		skb->cb[CB_TABLE6] = RT_TABLE_MAIN;
	if (needs_route)
		from = PRESENCE_IN_TABLE | noted_table(skb, (int)(subject >> PACKET_FAMILY_SHIFT));
	TRY(icmp_build_error(skb, outcome, subject, presence_find(from, epoch), epoch));
	return needs_route ? ROUTE_ERROR : send_back(skb, epoch);
}

static __always_inline int split(context_t *skb, __u32 epoch, int outcome, int pass)
{
	__u32 offset = packet_offset(subject_of(skb, outcome & ABOUT_INNER));

	if (pkt_is_gso(skb) ||
	    (settings_of(epoch)->dataplane_end && pkt_hides_checksum(skb, offset)))
		return send_for_segmenting(skb, pass == PASS_LOCAL, epoch);
	if (pass == PASS_LOCAL)
		skb->mark = MARK_REWRITTEN;
	return fragment(skb, offset, outcome_info(outcome));
}

/* Acts on the outcomes that only tc can. */
static __always_inline int complete(context_t *skb, __u32 epoch, int outcome, int pass)
{
	switch (outcome & OUTCOME_CODE) {
	case DEFER:
		return pull_more(skb);
	case UNTAG:
		return untag(skb);
	case HELD:
		return pass < PASS_ROUTED_ERROR ? hold(skb, epoch) : SENT;
	case SPLIT:
		return split(skb, epoch, outcome, pass);
	case SEGMENT:
		return send_for_segmenting(skb, pass == PASS_LOCAL, epoch);
	case ECHO:
		TRY(icmp_build_echo_reply(skb, outcome_info(outcome)));
		return send_back(skb, epoch) == SENT ? SENT : DROP_NO_ROUTE;
	default:
		return outcome;
	}
}

/* Turns whatever a pass ended with into SENT, CONSUMED, RESTART, an error that needs a route, or a
 * counted drop.
 */
__subprog int finish_pass(context_t *skb, __u32 epoch, int outcome, int pass)
{
	struct wire_size size;
	int reported;

	outcome = complete(skb, epoch, outcome, pass);
	if (!is_drop(outcome) || pass >= PASS_ROUTED_ERROR)
		return outcome;
	size = pkt_wire_size(skb, skb->len - ETH_HLEN);
	reported = outcome & WITH_ICMP ? report(skb, epoch, outcome, pass) : PASS;
	/* No helper can turn a tunnel's GSO packet into an error. Its segments each get one. */
	if (reported == DROP_REWRITE_FAILED && pkt_is_gso(skb) &&
	    send_for_segmenting(skb, pass == PASS_LOCAL, epoch) == SENT)
		return SENT;
	count(outcome & OUTCOME_CODE, size);
	note_drop(outcome & OUTCOME_CODE);
	return reported == SENT || reported == ROUTE_ERROR ? reported : outcome;
}

/* For a packet that is about to be passed on. Returns SENT, AGAIN, PASS or a counted drop. What XDP
 * leaves comes by here too, so only this counts what is left to the kernel.
 */
__subprog int follow_or_pass(context_t *skb, __u32 epoch)
{
	int outcome = follow_kernel(skb, epoch);

	if (outcome == DEFER && pull_more(skb) == RESTART)
		outcome = follow_kernel(skb, epoch);
	if (outcome == DEFER)
		outcome = LEAVE(HEADER);
	if (is_drop(outcome)) {
		count_frame(skb, outcome & OUTCOME_CODE);
		note_drop(outcome & OUTCOME_CODE);
	} else if (outcome_info(outcome)) {
		count_frame(skb, COUNTER_LEFT(outcome_info(outcome)));
		note_left(outcome_info(outcome));
	}
	return outcome & OUTCOME_CODE;
}

static __always_inline enum pass first_pass(context_t *skb)
{
	skb->cb[CB_PRIORITY_TAG] = 0;
	skb->cb[CB_HAS_PUSHED] = false;
	if (likely(skb->mark != MARK_REWRITTEN))
		return PASS_ARRIVED;
	skb->mark = 0;
	return PASS_LOCAL;
}

static __always_inline bool is_icmpv6(context_t *skb)
{
	const struct ipv6hdr *ipv6 = pkt_at(skb, ETH_HLEN, IPV6_HLEN);

	return skb->protocol == ethertype(AF_INET6) && ipv6 && ipv6->nexthdr == IPPROTO_ICMPV6;
}

/* What is rare has subprogs that are called from here, since run_pass() has no stack to spare. */
static __always_inline int whole_pass(context_t *skb, __u32 epoch, enum pass pass)
{
	int outcome;

	if (HAS(STEERING) && unlikely(is_icmpv6(skb)) && pass == PASS_ARRIVED)
		TRY(relay_too_big(skb, epoch));
	outcome = run_pass(skb, epoch, pass);
	if (unlikely(outcome == UNUSUAL))
		return run_own_pass(skb, epoch, pass);
	if (outcome == PASS && skb->protocol == ethertype(AF_INET6))
		return remove_spent_srh(skb, epoch);
	return outcome;
}

static __always_inline int run_passes(context_t *skb, __u32 epoch)
{
	enum pass pass = first_pass(skb);

	for (int i = 0; i < MAX_PASSES; i++) {
		int outcome = whole_pass(skb, epoch, pass);

		if (outcome > PASS)
			outcome = finish_pass(skb, epoch, outcome, pass);
		if (HAS(FOLLOWING) && outcome == PASS && pass <= PASS_LOCAL)
			outcome = follow_or_pass(skb, epoch);
		if (outcome == PASS && pass == PASS_ARRIVED)
			retag(skb);
		if (outcome == AGAIN)
			pass = PASS_LOCAL;
		else if (outcome == ROUTE_ERROR)
			pass = PASS_ROUTED_ERROR;
		else if (outcome == RELAY)
			pass = PASS_RELAYED_ERROR;
		else if (outcome != RESTART)
			return outcome;
	}
	finish_pass(skb, epoch, DROP_LOCAL_LOOP, pass);
	return DROP_LOCAL_LOOP;
}

/* Returns SENT, PASS, UNUSUAL or a counted drop. */
__subprog int run_express(context_t *skb, __u32 epoch)
{
	int outcome = express(skb, epoch);

	if (unlikely(is_drop(outcome)))
		count_frame(skb, outcome & OUTCOME_CODE);
	return outcome;
}

/* follow_or_pass() after the express way. A packet that is now for a configured SID takes the whole
 * way. */
static __always_inline int follow_or_unusual(context_t *skb, __u32 epoch)
{
	int outcome = follow_or_pass(skb, epoch);

	if (likely(outcome != AGAIN))
		return outcome;
	skb->mark = MARK_REWRITTEN;
	return UNUSUAL;
}

/* Without the copy, most packets would only try the express way in vain. */
static __always_inline bool may_go_express(context_t *skb, __u32 epoch)
{
	return !IS_OBSERVED && !pkt_is_gso(skb) && !pkt_detached_tag_len(skb) &&
	       skb->mark != MARK_REWRITTEN && copy_is_live(epoch);
}

/* Has next to no stack, since every chain of calls starts here. */
SEC("tc")
int srv6ctl_tc(struct __sk_buff *skb)
{
	__u32 epoch = READ_ONCE(current_epoch);
	int outcome = HAS(BARE_PORTS) ? frame_if_bare(skb, epoch) : OK;

	if (unlikely(outcome != OK))
		return outcome == PASS ? TC_ACT_UNSPEC : TC_ACT_SHOT;
	observe_arrival(skb);
	outcome = may_go_express(skb, epoch) ? run_express(skb, epoch) : UNUSUAL;
	if (HAS(FOLLOWING) && outcome == PASS)
		outcome = follow_or_unusual(skb, epoch);
	if (outcome == UNUSUAL)
		outcome = run_passes(skb, epoch);
	observe_outcome(skb, outcome);
	if (outcome == SENT)
		return TC_ACT_REDIRECT;
	/* CONSUMED is shot too: tcx takes TC_ACT_STOLEN for "next". */
	return outcome == PASS ? TC_ACT_UNSPEC : TC_ACT_SHOT;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
