// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>

#include "cli/cli.h"
#include "common/set.h"
#include "flow_table.h"

/* Each level is the one before, and more. */
enum level {
	ALL,
	PORT,
	SERVER,
	BOTH_HOSTS,
	LEVELS
};

/* The server is taken to be the end with the lower port. */
struct key {
	uint8_t server[16], client[16];
	uint16_t port;
	uint8_t proto, from_server, level;
	int8_t stage;
};

struct row {
	struct set_node node;
	struct key key;
	uint32_t flows;
	double durations;
	double in_class[];
};

struct table {
	struct rate_classes classes;
	int levels;
	bool by_bytes;
	struct set rows;
};

static struct key key_of(const struct flow_start *flow, enum level level,
			 int stage)
{
	bool from_server = flow->sport < flow->dport;
	struct key key = { .level = level, .stage = (int8_t)stage };

	if (level >= PORT) {
		key.proto = flow->proto;
		key.port = from_server ? flow->sport : flow->dport;
		key.from_server = from_server;
	}
	if (level >= SERVER)
		memcpy(key.server, from_server ? flow->src : flow->dst, 16);
	if (level >= BOTH_HOSTS)
		memcpy(key.client, from_server ? flow->dst : flow->src, 16);
	return key;
}

/* A tie between classes is left to the less alike flows. */
static struct prediction look_up(const struct table *table,
				 const struct flow_start *flow, int stage,
				 struct prediction prediction)
{
	for (int level = ALL; level < table->levels; level++) {
		const struct key key = key_of(flow, level, stage);
		const struct row *row = set_find(&table->rows, &key);

		if (!row)
			break;
		for (unsigned int i = 0; i < table->classes.count; i++)
			if (row->in_class[i] > row->in_class[prediction.class])
				prediction.class = i;
		prediction.duration_ns =
			duration_from_log(row->durations / row->flows);
	}
	return prediction;
}

static struct prediction ask(void *state, const struct flow_start *flow)
{
	return look_up(state, flow, -1,
		       (struct prediction){ .duration_ns = NS_PER_S });
}

static struct prediction ask_again(void *state, const struct flow_start *flow,
				   int stage)
{
	return look_up(state, flow, stage, ask(state, flow));
}

static void vote(struct table *table, const struct flow_record *record,
		 int stage, double bytes)
{
	unsigned int class = rate_class(&table->classes, flow_rate(record));

	for (int level = ALL; level < table->levels; level++) {
		const struct key key = key_of(&record->start, level, stage);
		struct row *row = cli_check_alloc(set_get(&table->rows, &key));

		row->flows++;
		row->in_class[class] += table->by_bytes ? bytes : 1;
		row->durations += duration_log(record->duration_ns);
	}
}

static void learn(void *state, const struct flow_record *record)
{
	vote(state, record, -1, (double)record->bytes);
	for (int stage = 0; stage <= flow_stage(record->packets); stage++)
		vote(state, record, stage, flow_stage_bytes(record, stage));
}

struct learner flow_table_new(const struct rate_classes *classes,
			      enum table_kind kind)
{
	struct table *table = cli_alloc(1, sizeof(*table));

	set_init(&table->rows, offsetof(struct row, in_class[classes->count]),
		 sizeof(struct key));
	table->classes = *classes;
	table->levels = kind == TABLE_MAJORITY ? ALL + 1 : LEVELS;
	table->by_bytes = kind == TABLE_BY_BYTES;
	return (struct learner){ ask, ask_again, learn, table };
}

void flow_table_free(struct learner *table)
{
	struct table *state = table->state;

	set_clear(&state->rows);
	free(state);
}
