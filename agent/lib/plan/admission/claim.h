/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A request for a reservation: which packets it claims, and whether it may. */
#ifndef TUNEMAN_CLAIM_H
#define TUNEMAN_CLAIM_H

#include <tpp/filter.h>

#include "demand.h"

struct claim {
	struct demand_text text; /* first, for its keys' offsets */
	char filter[TPP_MAX_FILTER_LEN];
	uint64_t packet;
	bool ipv6;
	struct tpp_match match; /* the filter, with both addresses */
};

/*
 * `request` has the options of `tpp reserve add`, as text. The first of these
 * only reads each value, and unless `whole` lets any be missing.
 */
int claim_read_terms(struct claim *claim, const json_t *request, bool whole,
		     struct tpp_error *err);
int claim_read(struct claim *claim, const json_t *request,
	       const struct network *network, struct tpp_error *err);
/* These two take a reservation as it is stored. */
int claim_check_permitted(const json_t *registry, const json_t *stored,
			  struct tpp_error *err);
bool claim_overlaps(const struct claim *claim, const json_t *stored);

#endif /* TUNEMAN_CLAIM_H */
