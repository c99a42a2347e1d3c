/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A limit on what the probes of all peers may take together. A peer whose probes
 * do not fit is simply not wrapped to, so the limit costs results and no packets.
 */
#ifndef TPP_CORE_PROBE_BUDGET_H
#define TPP_CORE_PROBE_BUDGET_H

#include "probe.h"

#define TPP_PROBE_SHARE 100 /* one part in so many, of the slowest port */
/* Bytes a second that keep one peer alive, which even the slowest port gets. */
#define TPP_LEAST_PROBE_RATE 2500ULL
#define TPP_LEAST_PROBE_BURST (2ULL * TPP_MAX_PROBE_LEN)
/*
 * A scan meets thousands of addresses that will never answer, through links that
 * may be far slower than our own. Past this, each gets only its small probe.
 */
#define TPP_STRANGER_RATE 50000ULL
#define TPP_STRANGER_BURST 250000ULL

struct tpp_probe_budget {
	__u64 capacity; /* of the slowest port, in bit/s; 0 if none is known */
	struct tpp_token_bucket all, strangers;
};

/* The prober zeroes `capacity` before a round, and calls this for each port. */
static inline void tpp_budget_port(struct tpp_probe_budget *budget,
				   const struct tpp_port *port)
{
	if (port->role > TPP_ROLE_FABRIC || !port->capacity)
		return;
	if (!budget->capacity || port->capacity < budget->capacity)
		budget->capacity = port->capacity;
}

/* Takes out of `plan` what cannot be afforded. Returns how many probes that was. */
static inline __u32 tpp_budget_trim(struct tpp_probe_budget *budget,
				    const struct tpp_peer_key *key,
				    const struct tpp_peer *peer, __u64 now,
				    struct tpp_probe_plan *plan)
{
	__u64 rate = tpp_div(budget->capacity ?: TPP_UNKNOWN_CAPACITY,
			     8ULL * TPP_PROBE_SHARE);
	__u32 planned = plan->count, withheld = 0;

	rate = tpp_max(rate, TPP_LEAST_PROBE_RATE);
	plan->count = 0;
	for (__u32 i = 0; i < planned; i++) {
		struct tpp_probe_kind kind = plan->probe[i];
		__u64 bytes =
			TPP_ETH_LEN +
			tpp_max(kind.size,
				tpp_probe_least(tpp_addr_is4(&key->remote),
						kind.carrier));

		/* Those can wait until it has answered. */
		if ((kind.size || kind.carrier == TPP_CARRIER_TCP) &&
		    tpp_peer_silent(peer, now) &&
		    !tpp_tokens_take(&budget->strangers, bytes,
				     TPP_STRANGER_RATE, TPP_STRANGER_BURST,
				     now))
			continue;
		if (tpp_tokens_take(&budget->all, bytes, rate,
				    tpp_max(rate / 2, TPP_LEAST_PROBE_BURST),
				    now))
			plan->probe[plan->count++] = kind;
		else
			withheld++;
	}
	return withheld;
}

#endif /* TPP_CORE_PROBE_BUDGET_H */
