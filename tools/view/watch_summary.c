// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * tpp watch --summary: one series for each value at each switch and port.
 *
 * A switch is known by Switch:ID or Link:ID if the program reads one, else by
 * its place on the path. Count, mean and maximum are exact. The quantiles come
 * from a uniform sample of at most SAMPLES values, so memory stays bounded.
 */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/values.h"
#include "common/dict.h"
#include "watch.h"

#define MAX_SERIES 16384
#define SAMPLES 4096
#define BAR_WIDTH 24
/* A full bar is at least ten packets, or an idle path would look congested. */
#define BAR_LEAST_BYTES 15000.0
#define UNKNOWN (-1)

#define SWITCH_ID (TPP_SWITCH_BASE + TPP_SWITCH_ID)
#define OUTPUT_PORT (TPP_META_BASE + TPP_META_OUT_PORT)
#define LINK_ID (TPP_LINK_BASE + TPP_LINK_ID)

struct series {
	const char *name; /* from value_key(), so equal names are one pointer */
	int64_t switch_id, port, hop;
	enum tpp_unit unit;
	uint64_t count;
	double sum, max;
	double *samples;
};

/* Keyed by what comes before `unit`. */
static struct dict all = { .value_size = sizeof(struct series),
			   .max_count = MAX_SERIES };
static uint64_t left_out;
static double longest_queue;

static int by_key(const void *left, const void *right)
{
	const struct series *a = left, *b = right;

	return strcmp(a->name, b->name)			   ?:
		       cmp_int(a->switch_id, b->switch_id) ?:
		       cmp_int(a->hop, b->hop)		   ?:
		       cmp_int(a->port, b->port);
}

static struct series *find_series(const struct series *key)
{
	struct series *series =
		dict_obtain(&all, key, offsetof(struct series, unit));

	if (!series && all.count == MAX_SERIES)
		return NULL;
	series = cli_check_alloc(series);
	if (!series->samples) {
		*series = *key;
		series->samples = cli_resize(NULL, SAMPLES, sizeof(double));
	}
	return series;
}

static void add_value(struct series *key, const struct tpp_value *value)
{
	struct series *series;
	uint64_t slot;

	key->name = value_key(value);
	key->unit = value->unit;
	series = find_series(key);
	if (!series) {
		left_out++;
		return;
	}
	slot = series->count++;
	if (slot >= SAMPLES)
		slot = (uint64_t)(drand48() * (double)series->count);
	if (slot < SAMPLES)
		series->samples[slot] = value->value;
	series->sum += value->value;
	series->max = MAX(series->max, value->value);
}

static struct series locate(const struct tpp_hop *hop)
{
	const struct tpp_value *id = tpp_hop_find(hop, SWITCH_ID);
	const struct tpp_value *port = tpp_hop_find(hop, OUTPUT_PORT);
	const struct tpp_value *link = tpp_hop_find(hop, LINK_ID);
	struct series key = { .switch_id = UNKNOWN, .port = UNKNOWN };

	if (link) {
		key.switch_id = (int64_t)link->value >> 16;
		key.port = (int64_t)link->value & UINT16_MAX;
	}
	if (id)
		key.switch_id = id->word;
	if (port)
		key.port = port->word;
	key.hop = id || link ? UNKNOWN : (int64_t)hop->index;
	return key;
}

static void add_hop(const struct tpp_hop *hop)
{
	struct series key = locate(hop);
	bool measured = false;

	for (unsigned int i = 0; i < hop->count; i++) {
		const struct tpp_value *value = &hop->values[i];

		if (value->absent || value->address == SWITCH_ID ||
		    value->address == OUTPUT_PORT || value->address == LINK_ID)
			continue;
		add_value(&key, value);
		measured = true;
	}
	/* A program that reads only places still deserves a count of visits. */
	if (!measured && hop->count && !hop->values[0].absent)
		add_value(&key, &hop->values[0]);
}

void summary_add(const struct tpp_result *result)
{
	struct tpp_hop hop;

	for (unsigned int i = 0; !tpp_result_hop(result, i, &hop); i++) {
		names_hop(result, &hop);
		add_hop(&hop);
	}
}

static int by_size(const void *left, const void *right)
{
	return cmp_int(*(const double *)left, *(const double *)right);
}

static double mean(const struct series *series)
{
	return series->sum / (double)series->count;
}

static void show_bar(const struct series *series)
{
	char bar[BAR_WIDTH + 1] = "";
	double full = MAX(longest_queue, BAR_LEAST_BYTES);

	if (series->unit == TPP_UNIT_BACKLOG)
		memset(bar, '#', lround(mean(series) / full * BAR_WIDTH));
	out_string("", bar);
	out_text_only();
}

static void show_name(const struct series *series)
{
	if (series->switch_id != UNKNOWN &&
	    tpp_names_switch(names(), series->switch_id)) {
		out_string("name",
			   names_label(series->switch_id, MAX(series->port, 0))
				   .text);
	} else {
		out_null("name");
		out_json_only();
	}
}

static void show_series(struct series *series)
{
	size_t kept = MIN(series->count, SAMPLES);

	qsort(series->samples, kept, sizeof(double), by_size);
	out_object(NULL);
	show_name(series);
	out_string("value", series->name);
	out_uint_if("switch", series->switch_id != UNKNOWN, series->switch_id);
	out_uint_if("hop", series->hop != UNKNOWN, series->hop);
	if (series->hop == UNKNOWN)
		out_json_only();
	out_uint_if("port", series->port != UNKNOWN, series->port);
	if (series->port == UNKNOWN)
		out_json_only();
	out_uint("samples", series->count);
	show_measure("mean", series->unit, mean(series));
	show_measure("median", series->unit, series->samples[(kept - 1) / 2]);
	show_measure("p99", series->unit,
		     series->samples[(kept * 99 + 99) / 100 - 1]);
	show_measure("max", series->unit, series->max);
	show_bar(series);
	out_close();
}

void summary_show(void)
{
	struct series *sorted = cli_alloc(all.count, sizeof(*sorted));

	for (size_t i = 0; i < all.count; i++) {
		sorted[i] = *(struct series *)dict_value(&all, i);
		if (sorted[i].unit == TPP_UNIT_BACKLOG)
			longest_queue = MAX(longest_queue, mean(&sorted[i]));
	}
	qsort(sorted, all.count, sizeof(*sorted), by_key);
	if (left_out)
		cli_warn("the summary stops at %d rows; narrow it with --app",
			 MAX_SERIES);
	out_list(
		"summary",
		"No switch reported a value. Results appear on the receiving host.");
	for (size_t i = 0; i < all.count; i++) {
		show_series(&sorted[i]);
		free(sorted[i].samples);
	}
	out_close();
	free(sorted);
	dict_clear(&all);
}
