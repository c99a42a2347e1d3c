// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp sketch: how many sources and destinations used each link. */
#include <math.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "store/link_sketches.h"
#include "store/search.h"
#include "view/stored.h"

#define DEFAULT_SPAN (60 * NS_PER_S)

static int show_link(const struct sketch *sketch, void *arg)
{
	static const char *const keys[] = { "sources", "destinations" };
	uint64_t time = MIN(sketch->end, wall_clock());
	char label[TPP_LABEL_LEN];
	bool full = false;

	out_object(NULL);
	out_string("name", legend_label(arg, sketch->switch_id, sketch->port,
					time, label));
	if (!((struct legend *)arg)->count)
		out_json_only();
	out_uint("switch", sketch->switch_id);
	out_uint("port", sketch->port);
	for (int side = 0; side < SKETCH_SIDES; side++) {
		long estimate = lround(sketch_estimate(sketch->bits[side]));

		out_uint(keys[side], estimate);
		if (sketch_is_full(sketch->bits[side])) {
			out_as("over %ld", estimate);
			full = true;
		}
	}
	if (out_json) {
		out_bool("full", full);
		out_uint("start_us", sketch->start / 1000);
		out_uint("end_us", sketch->end / 1000);
	}
	out_close();
	return 0;
}

static int show_sketches(void)
{
	struct query query = { 0 };
	struct legend names = { 0 };
	struct tpp_error err;
	struct store *store;
	int status = stored_open(&store, &query);
	uint64_t end = query.until ?: wall_clock();

	if (status)
		return status;
	if (!query.since && end > DEFAULT_SPAN)
		query.since = end - DEFAULT_SPAN;
	out_list(
		"links",
		"no sketch covers that time; give tppd's 'collector' section a sketch_interval");
	status = out_end_list(
		legend_load(&names, store, NOTES_OF_NAMES, &query, &err) ?:
			link_sketches(store, &query, show_link, &names, &err),
		&err);
	legend_clear(&names);
	store_close(store);
	return status;
}

COMMAND(sketch) = {
	.name = "sketch",
	.summary =
		"estimate the distinct sources and destinations on each link",
	.help = "The estimates come from the counts that tppd sends to a collector at regular\n"
		"intervals. Every interval that overlaps the chosen time is included, which by\n"
		"default is the last minute.",
	.options = stored_options,
	.run = show_sketches,
};
