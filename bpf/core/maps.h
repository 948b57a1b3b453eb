/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The maps that the agent fills or reads. The loader sizes those with no max_entries. */
#pragma once

#include "core/constants.h"

#define DEFINE_MAP(name, map_type, key_type, value_type, entries, flags) \
	struct {                                                         \
		__uint(type, map_type);                                  \
		__type(key, key_type);                                   \
		__type(value, value_type);                               \
		__uint(max_entries, entries);                            \
		__uint(map_flags, flags);                                \
	} name SEC(".maps")

#define SHARED_ARRAY(name, value, entries) \
	DEFINE_MAP(name, BPF_MAP_TYPE_ARRAY, __u32, value, entries, BPF_F_MMAPABLE)
#define PERCPU_ARRAY(name, value, entries) \
	DEFINE_MAP(name, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, value, entries, 0)
#define KEYED_TABLE(name, map_type, key, value) \
	DEFINE_MAP(name, map_type, key, value, 0, BPF_F_NO_PREALLOC)

/* The switch. Bit 0 selects the generation, and any change empties the per-CPU caches. This and the
 * settings are variables, each in a map of its own, since those need no lookup.
 */
__u32 current_epoch SEC(".data.epoch");

/* Tables: each holds both generations. */
struct settings settings[2] SEC(".data.settings");
SHARED_ARRAY(ports, struct port, 0);
SHARED_ARRAY(sids, struct sid, 0);
SHARED_ARRAY(labels, struct label, 0);
SHARED_ARRAY(paths, struct path, 0);
SHARED_ARRAY(policies, struct policy, 0);
SHARED_ARRAY(rules, struct rule, 0);
SHARED_ARRAY(circuits, struct circuit, 0);
SHARED_ARRAY(services, struct service, 0);
KEYED_TABLE(port_overflow, BPF_MAP_TYPE_HASH, struct id_key, struct port);
KEYED_TABLE(sid_overflow, BPF_MAP_TYPE_HASH, struct id_key, struct sid);
KEYED_TABLE(label_overflow, BPF_MAP_TYPE_HASH, struct id_key, struct label);
KEYED_TABLE(presences, BPF_MAP_TYPE_HASH, struct id_key, struct presence);
KEYED_TABLE(numbers, BPF_MAP_TYPE_HASH, struct id_key, __u32);
KEYED_TABLE(places, BPF_MAP_TYPE_HASH, struct place, __u32);
/* Global data needs no lookup. The loader puts arrays of the real sizes in the place of these. */
__u64 prefixes SEC(".data.prefixes");

/* The copy of the kernel's routing, which only the daemon writes. */
__u64 routes SEC(".data.routes");
/* By CPU, and then by followed_route.counter. */
SHARED_ARRAY(followed_counters, struct counter, 0);
/* By path: see first_leaf(). */
DEFINE_MAP(path_leaves, BPF_MAP_TYPE_ARRAY, __u32, __u64, 0, 0);

/* State: belongs to no generation. */
/* By CPU. A per-CPU array would cost a pointer for each entry, and so a second cache miss. */
SHARED_ARRAY(counters, struct counter, 0);
SHARED_ARRAY(proxy_caches, struct proxy_cache, 0);
DEFINE_MAP(flows, BPF_MAP_TYPE_LRU_HASH, struct flow_key, struct learned_flow, 0, 0);
DEFINE_MAP(chains, BPF_MAP_TYPE_LRU_HASH, __u64, struct chain, 0, 0);
DEFINE_MAP(macs, BPF_MAP_TYPE_LRU_HASH, struct mac_key, struct learned_mac, 0, 0);
SHARED_ARRAY(held, struct held, 1 << HELD_ORDER);
struct outages outages SEC(".data.outages");
struct failed_links failed_links SEC(".data.failed_links");
/* The token bucket of ICMP errors: RFC 4443 2.4 (f). */
__u64 icmp_full_at SEC(".data.icmp_full_at");

static __always_inline void *array_at(void *map, __u32 index)
{
	return bpf_map_lookup_elem(map, &index);
}
