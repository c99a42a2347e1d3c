// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp stats: the named counters. */
#include "cli/cli.h"
#include "cli/counters.h"
#include "cli/session.h"

static bool all;

static const struct option_spec options[] = {
	OPT_FLAG("all", &all,
		 "show counters that are zero too, as JSON always does"),
	OPT_END
};

/* A script looks a counter up by name; a person wants to know its meaning. */
static void show_counter(const struct tpp_counter_info *counter)
{
	if (out_json) {
		out_uint(counter->name, counter->value);
	} else if (counter->value || all) {
		out_object(NULL);
		out_string("counter", counter->name);
		out_uint("value", counter->value);
		out_string("meaning", counter_meaning(counter->name));
		out_close();
	}
}

static int stats(void)
{
	struct counters counters;
	struct tpp_error err;
	int result = counters_read(session(), &counters, &err);

	if (out_json)
		out_object("counters");
	else
		out_list("counters", "Every counter is zero.");
	for (size_t i = 0; i < counters.count; i++)
		show_counter(&counters.items[i]);
	out_close();
	/* The counters' names are keys, which must last until this. */
	if (!result)
		out_flush();
	free(counters.items);
	return out_status(result, &err);
}

COMMAND(stats) = {
	.name = "stats",
	.summary = "show the datapath's counters, and what each one means",
	.options = options,
	.run = stats,
};
