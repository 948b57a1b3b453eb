/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* How the processing of a packet can end. Part of the ABI. */
#pragma once

/* A reason's position is its counter: append, never reorder. */
/* clang-format off */
#define DROP_REASONS(X) \
	X(TRUNCATED, "truncated", "The packet is shorter than its headers say") \
	X(BAD_IP_HEADER, "bad-ip-header", "Wrong version, length or checksum in an IP header") \
	X(BAD_SRH, "bad-srh", "Last Entry or Segments Left points outside the SRH") \
	X(BAD_ROUTING_TYPE, "bad-routing-type", "A routing header with segments left is no SRH") \
	X(BAD_OPTION, "bad-option", "An IPv6 option is malformed, or unknown and not to be skipped") \
	X(HEADERS_TOO_DEEP, "headers-too-deep", "More extension headers than the limits allow") \
	X(FRAGMENT, "fragment", "The outer packet is a fragment, and ends at a SID") \
	X(UNKNOWN_SID, "unknown-sid", "In a locator, but no SID and no address of the node") \
	X(NOT_LAST_SEGMENT, "not-last-segment", "Segments are left at a decapsulating SID") \
	X(UPPER_LAYER, "upper-layer", "The SID does not take this payload") \
	X(HOP_LIMIT, "hop-limit", "The TTL or hop limit ran out") \
	X(TOO_BIG, "too-big", "The packet would exceed the MTU") \
	X(NO_ROUTE, "no-route", "The table has no route that forwards the packet") \
	X(ROUTE_REJECTS, "route-rejects", "The route is blackhole, unreachable or prohibit") \
	X(ROUTE_ENCAPSULATES, "route-encapsulates", "The route is a kernel lightweight tunnel") \
	X(FORWARDING_OFF, "forwarding-off", "The forwarding sysctl is off") \
	X(NO_PATH, "no-path", "The SID or policy has no usable path") \
	X(SERVICE_DOWN, "service-down", "The service is down, or its interface is missing") \
	X(CACHE_EMPTY, "cache-empty", "From a service, with no encapsulation cached") \
	X(CONGESTION, "congestion", "Outer ECN is CE, and the inner packet is not ECN-capable") \
	X(LOCAL_LOOP, "local-loop", "Too many segments in a row are local") \
	X(REWRITE_FAILED, "rewrite-failed", "The kernel refused to resize or write the packet") \
	X(INTERNAL, "internal", "A table entry is missing") \
	X(SEC_1, "sec-1", "From an external interface, with an address in the SID space") \
	X(SEC_2, "sec-2", "To a local SID, from outside the domain's addresses") \
	X(UNKNOWN_VLAN, "unknown-vlan", "The VLAN table has no entry for the frame") \
	X(FILTERED_FRAME, "filtered-frame", "A bridge has nowhere to send it but where it came from") \
	X(FLOW_UNKNOWN, "flow-unknown", "From a per-flow service, and of no flow that went to it") \
	X(NO_SRH, "no-srh", "At End.AM, and no SRH has a place for the rest of the CSID container") \
	X(UNKNOWN_LABEL, "unknown-label", "The label is in the SRGB or SRLB, or under ours, and is not bound") \
	X(NO_NEIGHBOUR, "no-neighbour", "The next hop did not answer ARP or neighbour discovery") \
	X(BAD_GTP, "bad-gtp", "A malformed UDP or GTP-U header, or a payload of another PDU session type") \
	X(RATE_LIMIT, "rate-limit", "Its group at End.Limit is over its rate") \
	X(MARTIAN, "martian", "No router may forward a packet with this source or destination") \
	X(GTP_CONTROL, "gtp-control", "A GTP-U control message, for a SID that is no address of the node") \
	X(ADDRESS_CLASH, "address-clash", "On its way through netfilter, Linux would take it for the node's own") \
	X(HOP_BY_HOP, "hop-by-hop", "An SRH is to be inserted, and the packet has hop-by-hop options")
/* clang-format on */

/* What a step of processing returns. All but OK end it. */
enum outcome {
	OK,	  /* go on with the next step */
	SENT,	  /* redirected to a device */
	AGAIN,	  /* rewritten, and its new destination is this node */
	CONSUMED, /* copies went on in its place */
	PASS,	  /* not ours */
	DEFER,	  /* cannot be finished as it is: XDP leaves it to tc, and tc pulls in more of it */
	DECAPSULATE, /* USD: the SID turns out to be the end of the tunnel */
	BYPASS,	     /* not for the service: the SID acts as End */
	/* Only tc acts on these. */
	RESTART,     /* changed, and still for the same SID */
	SEGMENT,     /* a GSO packet that must be taken apart first */
	SPLIT,	     /* IPv4 that is too big, and may be fragmented */
	ECHO,	     /* a ping of a SID, which is to be answered */
	ROUTE_ERROR, /* replaced by an ICMP error, which needs a route */
	UNUSUAL,     /* not for the express way, and unchanged */
	HELD,	     /* handed to the kernel, which has yet to resolve its neighbour */
	UNTAG,	     /* its priority tag must go first */
	BEFORE_DROPS = UNTAG,
#define X(id, name, text) DROP_##id,
	DROP_REASONS(X)
#undef X
};

/* The first counters are indexed by outcome; the agent hands out the rest. */
#define FIXED_COUNTERS 128
