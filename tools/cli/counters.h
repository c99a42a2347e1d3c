/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A reading of the datapath's named counters. */
#ifndef TOOLS_COUNTERS_H
#define TOOLS_COUNTERS_H

#include <tpp/tpp.h>

struct counters {
	struct tpp_counter_info *items; /* the caller frees this */
	size_t count;
};

int counters_read(struct tpp_client *client, struct counters *counters,
		  struct tpp_error *err);

/* 0 if the datapath has no such counter. */
uint64_t counters_value(const struct counters *counters, const char *name);

/* "" for a counter of a newer datapath. */
const char *counter_meaning(const char *name);

/* The counter's name for an enum tpp_skip; NULL for one of a newer datapath. */
const char *skip_name(unsigned int why);
/* Prints those of the bits in `skips` as the list `why`. */
void show_skips(uint32_t skips);

#endif /* TOOLS_COUNTERS_H */
