/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* The one table of endpoint behaviors. docs/adding-a-behavior.md walks through a new row. */
#pragma once

enum behavior_trait {
	/* It goes on to a next segment, and so can have the CSID flavors. */
	TRAIT_ADVANCES = 1 << 0,
	/* Each of its identities also exists with the flavors PSP, USP and USD. */
	TRAIT_HAS_FLAVORS = 1 << 1,
	/* It removes the outer headers. */
	TRAIT_DECAPSULATES = 1 << 2,
	/* It takes a neighbour's ping from a link-local address. */
	TRAIT_ANSWERS_NEIGHBOURS = 1 << 3,
	/* The programs must be loaded with FEATURE_CIRCUITS, or FEATURE_LABELS. */
	TRAIT_NEEDS_CIRCUITS = 1 << 4,
	TRAIT_NEEDS_LABELS = 1 << 5,
	/* It floods or segments packets through the instance's veth pair. */
	TRAIT_NEEDS_OWN_LINK = 1 << 6,
	/* It hands packets to another behavior, or gets them from one. So run_behavior() has a case
	 * for it, which it does not take from this table.
	 */
	TRAIT_COOPERATES = 1 << 7,
	/* Its SID names a service. */
	TRAIT_IS_SERVICE = 1 << 8,
};

#define TRAITS_OF_END	  (TRAIT_ADVANCES | TRAIT_ANSWERS_NEIGHBOURS | TRAIT_COOPERATES)
#define TRAITS_OF_LAYER2  (TRAIT_DECAPSULATES | TRAIT_NEEDS_CIRCUITS)
#define TRAITS_OF_SERVICE (TRAIT_ADVANCES | TRAIT_COOPERATES | TRAIT_IS_SERVICE)

/* X(name, BPF function, traits, identities...)
 *
 * A row's position is its code, and its bit in a feature set. Only the agent reads the identities:
 * each is an intent::Behavior, and gives the name in configs, state, capabilities and metrics.
 */
/* clang-format off */
#define BEHAVIORS(X) \
	X(END, end, TRAITS_OF_END | TRAIT_HAS_FLAVORS, \
	  {.identity = "End", .container = "end"}, \
	  {.identity = "End.T", .container = "end-t", .parameters = tables}) \
	X(END_X, end_x, TRAITS_OF_END | TRAIT_HAS_FLAVORS, \
	  {.identity = "End.X", .container = "end-x", .parameters = paths}) \
	/* An End.X with a path that has segments runs as this one too. */ \
	X(END_B6, end_b6, TRAITS_OF_END, \
	  {.identity = "End.B6.Encaps", .container = "end-b6-encaps", .parameters = binding}, \
	  {.identity = "End.B6.Encaps.Red", .container = "end-b6-encaps", .parameters = binding, \
	   .reduced = true}) \
	X(END_DT, end_dt_or_steer, TRAIT_DECAPSULATES | TRAIT_COOPERATES, \
	  {.identity = "End.DT4", .container = "end-dt4", .parameters = tables, \
	   .flags = SID_TAKES_IPV4}, \
	  {.identity = "End.DT6", .container = "end-dt6", .parameters = tables, \
	   .flags = SID_TAKES_IPV6}, \
	  {.identity = "End.DT46", .container = "end-dt46", .parameters = tables, \
	   .flags = SID_TAKES_IPV4 | SID_TAKES_IPV6}) \
	X(END_DX, end_dx, TRAIT_DECAPSULATES | TRAIT_COOPERATES, \
	  {.identity = "End.DX4", .container = "end-dx4", .parameters = paths, \
	   .flags = SID_TAKES_IPV4}, \
	  {.identity = "End.DX6", .container = "end-dx6", .parameters = paths, \
	   .flags = SID_TAKES_IPV6}) \
	X(END_DX2, end_l2, TRAITS_OF_LAYER2, \
	  {.identity = "End.DX2", .container = "end-dx2", .parameters = l2_port}) \
	X(END_DX2V, end_l2, TRAITS_OF_LAYER2, \
	  {.identity = "End.DX2V", .container = "end-dx2v", .parameters = l2_table}) \
	X(END_DT2U, end_l2, TRAITS_OF_LAYER2 | TRAIT_NEEDS_OWN_LINK, \
	  {.identity = "End.DT2U", .container = "end-dt2u", .parameters = l2_table}) \
	X(END_DT2M, end_l2, TRAITS_OF_LAYER2 | TRAIT_NEEDS_OWN_LINK, \
	  {.identity = "End.DT2M", .container = "end-dt2m", .parameters = l2_table, \
	   .flags = SID_TAKES_ARGUMENT}) \
	X(END_AS_AD, end_as_ad, TRAITS_OF_SERVICE, \
	  {.identity = "End.AS", .container = "static-proxy", .parameters = service, \
	   .behaviour = "static-proxy", .service_flags = SERVICE_STATIC}, \
	  {.identity = "End.AD", .container = "dynamic-proxy", .parameters = service, \
	   .behaviour = "dynamic-proxy"}) \
	X(END_AM, end_am, TRAITS_OF_SERVICE, \
	  {.identity = "End.AM", .container = "masquerading-proxy", .parameters = service, \
	   .behaviour = "Masquerading-proxy", \
	   .service_flags = SERVICE_TAKES_IPV6 | SERVICE_MASQUERADES}, \
	  {.identity = "End.AM_NAT", .container = "masquerading-proxy", .parameters = service, \
	   .behaviour = "Masquerading-NAT-proxy", \
	   .service_flags = SERVICE_TAKES_IPV6 | SERVICE_MASQUERADES | SERVICE_NAT}, \
	  {.identity = "End.AM_CACHE", .container = "masquerading-proxy", .parameters = service, \
	   .behaviour = "Masquerading-caching-proxy", \
	   .service_flags = SERVICE_TAKES_IPV6 | SERVICE_MASQUERADES | SERVICE_CACHES}, \
	  {.identity = "End.AM_NAT_CACHE", .container = "masquerading-proxy", .parameters = service, \
	   .behaviour = "Masquerading-NAT-caching-proxy", \
	   .service_flags = SERVICE_TAKES_IPV6 | SERVICE_MASQUERADES | SERVICE_NAT | SERVICE_CACHES}) \
	X(END_AN, end_an, TRAITS_OF_SERVICE, \
	  {.identity = "End.AN", .container = "sr-aware", .parameters = service, \
	   .behaviour = "sr-aware", .service_flags = SERVICE_TAKES_IPV6 | SERVICE_SR_AWARE}) \
	X(END_BM, end_bm, TRAIT_ADVANCES | TRAIT_NEEDS_LABELS, \
	  {.identity = "End.BM", .container = "end-bm", .parameters = binding}) \
	X(END_MAP, end_map, 0, \
	  {.identity = "End.MAP", .container = "end-map", .parameters = mobile, \
	   .flags = SID_TAKES_ARGUMENT}) \
	X(END_LIMIT, end_limit, 0, \
	  {.identity = "End.Limit", .container = "end-limit", .parameters = mobile, \
	   .flags = SID_TAKES_ARGUMENT}) \
	X(END_GTP6_D, end_gtp6_d, TRAIT_NEEDS_OWN_LINK, \
	  {.identity = "End.M.GTP6.D", .container = "end-m-gtp6-d", .parameters = mobile, \
	   .flags = SID_TAKES_ARGUMENT}, \
	  {.identity = "End.M.GTP6.Di", .container = "end-m-gtp6-di", .parameters = mobile, \
	   .flags = SID_TAKES_ARGUMENT}) \
	X(END_GTP6_E, end_gtp6_e, TRAIT_NEEDS_OWN_LINK, \
	  {.identity = "End.M.GTP6.E", .container = "end-m-gtp6-e", .parameters = mobile, \
	   .flags = SID_TAKES_ARGUMENT}) \
	X(END_GTP4_E, end_gtp4_e, TRAIT_NEEDS_OWN_LINK, \
	  {.identity = "End.M.GTP4.E", .container = "end-m-gtp4-e", .parameters = mobile, \
	   .flags = SID_TAKES_ARGUMENT}) \
	X(END_B6_INSERT, end_b6_insert, TRAIT_NEEDS_OWN_LINK, \
	  {.identity = "End.B6.Insert", .container = "end-b6-insert", .parameters = binding})
/* clang-format on */

enum behavior {
#define X(name, ...) BEHAVIOR_##name,
	BEHAVIORS(X)
#undef X
	BEHAVIOR_COUNT
};

/* The compiler folds the rows into one constant. */
static inline int behavior_has(unsigned int behavior, enum behavior_trait trait)
{
	unsigned int having = 0;

#define X(name, function, traits, ...) having |= ((traits) & trait ? 1U : 0U) << BEHAVIOR_##name;
	BEHAVIORS(X)
#undef X
	return having >> behavior & 1;
}
