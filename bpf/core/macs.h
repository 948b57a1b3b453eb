/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The MACs that a bridge has learned. */
#pragma once

#include "core/frame.h"

#define NO_CIRCUIT     0xffffffffU
#define MAC_NOTE_ORDER 12

/* What this CPU has just found of a MAC in the shared table. That takes three hash lookups and the
 * time, so it is trusted for an eighth of a second, unless a MAC moves or the config changes.
 */
struct mac_note {
	__u64 mac;
	__u32 bridge;
	__u32 version;	     /* see mac_version() */
	__u64 learned_until; /* jiffies */
	union address learned_from;
	__u64 found_until;
	__u32 circuit;
};

PERCPU_ARRAY(mac_notes, struct mac_note, 1 << MAC_NOTE_ORDER);
__u32 mac_moves SEC(".data.mac_moves");

/* mac_moves and the epoch only grow, so their sum changes when either does. */
static __always_inline __u32 mac_version(__u32 epoch)
{
	return READ_ONCE(mac_moves) + epoch;
}

/* Keeps the first six bytes of a word that was read from a frame: one MAC address. */
static __always_inline __u64 mac_in(__u64 word)
{
	return word & bpf_cpu_to_be64(~0ULL << 16);
}

static __always_inline struct mac_note *mac_note_at(__u32 bridge, __u64 mac)
{
	return array_at(&mac_notes,
			(bpf_be64_to_cpu(mac) >> 16 ^ (__u64)bridge << 48) * GOLDEN_RATIO_64 >>
				(64 - MAC_NOTE_ORDER));
}

static __always_inline bool is_note_of(const struct mac_note *note, __u32 bridge, __u64 mac,
				       __u32 version)
{
	return note && note->mac == mac && note->bridge == bridge && note->version == version;
}

/* Returns this CPU's note of a MAC. If the slot has another's, or an old one, it is emptied first.
 */
static __always_inline struct mac_note *mac_note_take(__u32 bridge, __u64 mac, __u32 version)
{
	struct mac_note *note = mac_note_at(bridge, mac);

	if (note && !is_note_of(note, bridge, mac, version))
		*note = (struct mac_note){.mac = mac, .bridge = bridge, .version = version};
	return note;
}

static __always_inline __u64 mac_note_deadline(void)
{
	return bpf_jiffies64() + CONSTANT(hz) / 8;
}

/* `source` is that of an Ethernet header. */
static __always_inline bool mac_was_just_learned(__u32 bridge, const void *source,
						 union address from, __u32 epoch)
{
	__u64 mac = mac_in(*(const word64 *)source);
	const struct mac_note *note = mac_note_at(bridge, mac);

	return is_note_of(note, bridge, mac, mac_version(epoch)) &&
	       address_equal(note->learned_from, from) && bpf_jiffies64() < note->learned_until;
}

static __always_inline __u32 place_find(struct place *place, __u32 epoch)
{
	const __u32 *index;

	place->generation = epoch & 1;
	index = bpf_map_lookup_elem(&places, place);
	return index ? *index : NO_CIRCUIT;
}

static __always_inline struct mac_key mac_key(__u32 bridge, const void *mac)
{
	struct mac_key key = {.bridge = bridge};

	*(word32 *)key.mac = *(const word32 *)mac;
	((word16 *)key.mac)[2] = ((const word16 *)mac)[2];
	return key;
}

static __always_inline bool is_group_mac(const void *mac)
{
	return *(const __u8 *)mac & 1;
}

static __always_inline bool same_place(const struct place *a, const struct place *b)
{
	return a->owner == b->owner && a->kind == b->kind && a->vlan == b->vlan &&
	       address_equal(a->address, b->address);
}

/* Writes only when the place changes, or a few times a second: every CPU reads these entries. */
static __always_inline void mac_learn(__u32 bridge, const void *source, struct learned_mac *here,
				      union address from, __u32 epoch)
{
	struct mac_key key = mac_key(bridge, source);
	struct learned_mac *known;
	struct mac_note *note;

	if (is_group_mac(key.mac) || is_dry_run())
		return;
	note = mac_note_take(bridge, mac_in(*(const word64 *)source), mac_version(epoch));
	if (note) {
		note->learned_from = from;
		note->learned_until = mac_note_deadline();
	}
	known = bpf_map_lookup_elem(&macs, &key);
	here->seen = bpf_ktime_get_coarse_ns();
	here->place.generation = 0;
	if (known && same_place(&known->place, &here->place)) {
		if (here->seen - known->seen > NSEC_PER_SEC / 4)
			known->seen = here->seen;
		return;
	}
	bpf_map_update_elem(&macs, &key, here, BPF_ANY);
	if (known)
		__sync_fetch_and_add(&mac_moves, 1);
}

/* The circuit of this bridge that a MAC was last seen on, unless that has aged out. */
__subprog __u32 mac_lookup(const struct circuit *from, __u64 mac, __u32 epoch)
{
	__u32 version = mac_version(epoch);
	const struct learned_mac *known;
	const struct circuit *circuit;
	struct mac_note *note;
	struct mac_key key;
	struct place place;
	__u32 index;

	if (!from)
		return NO_CIRCUIT;
	key = mac_key(from->bridge, &mac);
	known = bpf_map_lookup_elem(&macs, &key);
	if (!known || known->seen + from->ageing * NSEC_PER_SEC < bpf_ktime_get_coarse_ns())
		return NO_CIRCUIT;
	place = known->place;
	index = place_find(&place, epoch);
	circuit = index == NO_CIRCUIT ? NULL : table_at(&circuits, index, epoch);
	if (!circuit || circuit->bridge != from->bridge)
		return NO_CIRCUIT;
	note = mac_note_take(from->bridge, mac, version);
	if (note) {
		note->circuit = index;
		note->found_until = mac_note_deadline();
	}
	return index;
}

/* Returns the circuit of a frame's destination, or NO_CIRCUIT. `word` is the frame's first 8 bytes.
 */
static __always_inline __u32 mac_find(const struct circuit *from, __u64 word, __u32 epoch)
{
	__u64 mac = mac_in(word);
	const struct mac_note *note;

	if (is_group_mac(&mac))
		return NO_CIRCUIT;
	note = mac_note_at(from->bridge, mac);
	if (is_note_of(note, from->bridge, mac, mac_version(epoch)) &&
	    bpf_jiffies64() < note->found_until)
		return note->circuit;
	return mac_lookup(from, mac, epoch);
}
