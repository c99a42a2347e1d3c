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
	uint8_t proto, from_server, level, zero;
};

struct row {
	struct set_node node;
	struct key key;
	uint32_t flows;
	double durations;
	uint32_t in_class[];
};

struct table {
	struct rate_classes classes;
	int levels;
	struct set rows;
};

static struct key key_of(const struct flow_start *flow, enum level level)
{
	bool from_server = flow->sport < flow->dport;
	struct key key = { .level = level };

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
static struct prediction ask(void *state, const struct flow_start *flow)
{
	struct prediction prediction = { .duration_ns = NS_PER_S };
	const struct table *table = state;

	for (int level = ALL; level < table->levels; level++) {
		const struct key key = key_of(flow, level);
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

static void learn(void *state, const struct flow_record *record)
{
	struct table *table = state;

	for (int level = ALL; level < table->levels; level++) {
		const struct key key = key_of(&record->start, level);
		struct row *row = cli_check_alloc(set_get(&table->rows, &key));

		row->flows++;
		row->in_class[rate_class(&table->classes, flow_rate(record))]++;
		row->durations += duration_log(record->duration_ns);
	}
}

struct learner flow_table_new(const struct rate_classes *classes,
			      bool by_port_and_host)
{
	struct table *table = cli_alloc(1, sizeof(*table));

	set_init(&table->rows, offsetof(struct row, in_class[classes->count]),
		 sizeof(struct key));
	table->classes = *classes;
	table->levels = by_port_and_host ? LEVELS : ALL + 1;
	return (struct learner){ ask, learn, table };
}

void flow_table_free(struct learner *table)
{
	struct table *state = table->state;

	set_clear(&state->rows);
	free(state);
}
