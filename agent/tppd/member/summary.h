/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The built-in aggregator 'summary': the count, least, mean and greatest of
 * each value, for each place. A place is a Switch:ID and, if the program reads
 * that too, an output port. Without Switch:ID it is a position in the path.
 */
#ifndef CLUSTER_SUMMARY_H
#define CLUSTER_SUMMARY_H

#include <jansson.h>

#include <tpp/client.h>

#include "common/set.h"
#include "names/names.h"

#define SUMMARY_MAX_PLACES 1024

struct summary {
	struct set places;
	uint64_t results;
};

void summary_init(struct summary *summary);
/* False if some or all of the result had to be left out. */
bool summary_add(struct summary *summary, const struct tpp_record *record);
/* Returns what has been gathered, or NULL for nothing, and starts afresh. */
json_t *summary_take(struct summary *summary, const struct tpp_names *names);

#endif /* CLUSTER_SUMMARY_H */
