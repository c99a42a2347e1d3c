/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Changing the list of lookups, for whoever controls a datapath. */
#ifndef TPP_CORE_LOOKUPS_H
#define TPP_CORE_LOOKUPS_H

#include "state.h"

/*
 * Returns NULL, or the sentence for the extended ack. A packet that meets a list
 * half changed may be given the wrong route, until the version has changed.
 */
static inline const char *tpp_lookup_store(struct tpp_switch *sw,
					   struct tpp_lookup *list,
					   const struct tpp_lookup *lookup)
{
	struct tpp_stage *routes = &sw->stages[TPP_STAGE_ROUTE];

	if (lookup->index >= TPP_MAX_LOOKUPS || lookup->count > TPP_MAX_LOOKUPS)
		return "there may be at most 256 lookups";
	if (lookup->src_len > 128 || lookup->dst_len > 128 ||
	    (lookup->flags & ~TPP_LOOKUP_F_ALL))
		return "the lookup has an unknown flag, or a prefix of more than 128 bits";
	list[lookup->index] = *lookup;
	tpp_publish(sw->lookups, lookup->count);
	tpp_publish(routes->version, routes->version + 1);
	return NULL;
}

#endif /* TPP_CORE_LOOKUPS_H */
