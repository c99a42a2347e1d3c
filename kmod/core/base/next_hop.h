/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Choosing the next hop of a routed fabric port, for whoever controls a datapath.
 * A route names only the port, so it can be followed only while all that the
 * kernel has resolved there is one MAC address.
 *
 * A census is begun, given each of the port's entries in the kernel's neighbour
 * tables, and ended. What we steer passes those tables by, so the caller then has
 * the kernel check the addresses in `check`, as if it had a packet for each.
 */
#ifndef TPP_CORE_NEXT_HOP_H
#define TPP_CORE_NEXT_HOP_H

#include <linux/neighbour.h>

#include "state.h"

/* A port with more entries is on a LAN, which we must not keep awake. */
#define TPP_CENSUS_MAX 8

#define TPP_NUD_RESOLVED                                                     \
	(NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_STALE | NUD_DELAY | \
	 NUD_PROBE)

/* All zeros at first. */
struct tpp_census {
	union tpp_next_hop found;
	bool ambiguous;
	__u32 entries;
	__u32 checks;
	union tpp_addr check[TPP_CENSUS_MAX];
	/*
	 * The addresses that the next hop last had. Linux forgets them when the link
	 * goes down, and nothing else may ever ask for them again.
	 */
	__u32 known;
	union tpp_addr addr[TPP_CENSUS_MAX], seen[TPP_CENSUS_MAX];
};

/* Whether the kernel leaves an entry in this state alone until it is used. */
static inline bool tpp_neighbour_rests(__u32 state)
{
	return !(state & ~(NUD_STALE | NUD_FAILED));
}

static inline void tpp_census_begin(struct tpp_census *census)
{
	census->found.word = 0;
	census->ambiguous = false;
	census->entries = census->checks = 0;
}

static inline void tpp_census_add(struct tpp_census *census,
				  const union tpp_addr *addr, const __u8 *mac,
				  __u32 state)
{
	union tpp_next_hop hop = { 0 };

	tpp_copy(&hop.mac, mac, sizeof(hop.mac));
	/* Multicast and broadcast addresses have entries too. */
	if (!(state & TPP_NUD_RESOLVED) || !hop.word || (mac[0] & 1))
		return;
	census->ambiguous |= census->entries && hop.word != census->found.word;
	census->found = hop;
	if (census->entries++ >= TPP_CENSUS_MAX)
		return;
	census->seen[census->entries - 1] = *addr;
	if (tpp_neighbour_rests(state))
		census->check[census->checks++] = *addr;
}

/* Returns the port's next hop; zero if it has none. */
static inline union tpp_next_hop tpp_census_end(struct tpp_census *census)
{
	if (census->ambiguous) {
		census->found.word = 0;
		/* Otherwise checking clears out a neighbour that has left. */
		if (census->entries > TPP_CENSUS_MAX)
			census->checks = 0;
	} else if (census->entries) {
		census->known = tpp_min(census->entries, TPP_CENSUS_MAX);
		tpp_copy(census->addr, census->seen, sizeof(census->addr));
	} else {
		census->checks = census->known;
		tpp_copy(census->check, census->addr, sizeof(census->check));
	}
	return census->found;
}

static inline void tpp_next_hop_store(struct tpp_port *port,
				      union tpp_next_hop hop)
{
	/* Every packet reads this cache line, so it is left clean if it can be. */
	if (port->next_hop.word != hop.word)
		tpp_once(port->next_hop.word) = hop.word;
}

#endif /* TPP_CORE_NEXT_HOP_H */
