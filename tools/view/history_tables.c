// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Path changes, senders' losses, and the rows of a user's SQL. */
#include <errno.h>

#include <tpp/units.h>

#include "base/text.h"
#include "cli/cli.h"
#include "history/history_print.h"
#include "history_tables.h"
#include "store/changes.h"

/* A table is laid out in memory, while JSON goes out a row at a time. */
#define MAX_TABLE_ROWS 10000
#define MAX_EVENTS 100000
/* How long before or after a change of path an event may have caused it. */
#define CAUSE_SLACK NS_PER_S

/* What explains changes of path. */
struct causes {
	struct legend names;
	struct cause {
		uint64_t time;
		uint32_t switch_id;
		char *text;
	} * events;
	size_t count;
};

static void show_time(const char *key, uint64_t time)
{
	char text[TIME_TEXT_LEN];

	out_uint(key, time / 1000);
	out_as("%s", time_text(time, text));
}

static void show_path_names(const char *key, const struct legend *names,
			    const char *links, uint64_t time)
{
	char text[HISTORY_MAX_HOPS * TPP_LABEL_LEN] = "", label[TPP_LABEL_LEN];
	struct text words = { text, sizeof(text), 0 };
	struct history path;
	bool named = false;

	history_read_links(&path, links);
	for (unsigned int i = 0; i < path.hop_count; i++) {
		const uint32_t *of = path.hops[i].of;
		size_t len = strcspn(links, " ");

		if (legend_label(names, of[HOP_SWITCH], of[HOP_OUT_PORT], time,
				 label))
			named = true;
		else
			snprintf(label, sizeof(label), "%.*s", (int)len, links);
		tpp_text_add(&words, "%s%s", i ? " " : "", label);
		links += len + !!links[len];
	}
	/* The text has the names in place of the numbers just given. */
	if (named)
		out_as("%s", text);
	out_string(key, named ? text : NULL);
	out_json_only();
}

/* The first event at the switch that sent the flow another way. */
static const char *cause_of(const struct causes *causes,
			    const struct change *change)
{
	for (size_t i = 0; i < causes->count; i++) {
		const struct cause *event = &causes->events[i];

		if (event->switch_id == change->at &&
		    event->time + CAUSE_SLACK >= change->began &&
		    event->time <= change->ended + CAUSE_SLACK)
			return event->text;
	}
	return NULL;
}

static int keep_event(const struct note *note, void *arg)
{
	struct causes *causes = arg;

	if (causes->count % 1024 == 0)
		causes->events =
			cli_resize(causes->events, causes->count + 1024,
				   sizeof(*causes->events));
	causes->events[causes->count++] =
		(struct cause){ note->time, note->switch_id,
				cli_format("%s", note->text) };
	if (causes->count < MAX_EVENTS)
		return 0;
	cli_warn("only the first %d events are looked at; narrow the time",
		 MAX_EVENTS);
	return E2BIG;
}

static void show_change(const struct change *change, void *arg)
{
	const struct causes *causes = arg;
	char text[FLOW_TEXT_LEN];

	out_object(NULL);
	show_time("time_us", change->began);
	out_string("flow", flow_text(&change->flow, text));
	out_string("from", change->from);
	show_path_names("from_names", &causes->names, change->from,
			change->began);
	out_string("to", change->to);
	show_path_names("to_names", &causes->names, change->to, change->ended);
	out_uint_if("switch", change->at != HISTORY_UNKNOWN, change->at);
	out_string("name", legend_text(&causes->names, NOTE_SWITCH, change->at,
				       0, change->began));
	out_uint("converged_us", (change->ended - change->began) / 1000);
	out_uint("detours", change->detours);
	out_uint("drops", change->drops);
	out_bool("settled", change->settled);
	out_string("event", cause_of(causes, change));
	out_close();
}

int history_show_changes(struct store *store, const struct query *query,
			 uint64_t settle)
{
	struct causes causes = { 0 };
	struct tpp_error err;
	int ret =
		legend_load(&causes.names, store, NOTES_OF_NAMES, query, &err);

	if (!ret)
		ret = store->ops->notes(store, NOTES_OF_EVENTS, query,
					keep_event, &causes, &err);
	out_list("changes", "no flow changed its path");
	if (ret >= 0)
		ret = changes_find(store, query, settle, show_change, &causes,
				   &err);
	for (size_t i = 0; i < causes.count; i++)
		free(causes.events[i].text);
	free(causes.events);
	legend_clear(&causes.names);
	return out_end_list(ret, &err);
}

struct event_list {
	struct search *search;
	size_t count;
};

static int show_event(const struct note *note, void *arg)
{
	uint32_t port = note->kind == NOTE_LINK ? note->number : 0;
	struct history at = { .record.time = note->time, .hop_count = 1 };
	struct event_list *list = arg;
	char label[TPP_LABEL_LEN];

	at.hops[0].of[HOP_SWITCH] = note->switch_id;
	at.hops[0].of[HOP_OUT_PORT] = port;
	if (!search_path_matches(list->search, &at))
		return 0;
	if (list->count++ == MAX_EVENTS)
		return E2BIG;
	out_object(NULL);
	show_time("time_us", note->time);
	out_string(
		"name",
		legend_label(&list->search->notes, note->switch_id, port, note->time, label) ?:
			note->box);
	out_nonzero("switch", note->switch_id);
	out_string("kind", note_kind_name(note->kind));
	out_uint("number", note->number);
	out_string("event", note->text);
	out_close();
	return 0;
}

int history_show_events(struct store *store, struct search *search)
{
	struct event_list list = { search, 0 };
	struct tpp_error err;
	int ret = legend_load(&search->notes, store, NOTES_OF_NAMES,
			      &search->query, &err);

	out_list(
		"events",
		"no event is stored; give the switches' tppd a 'collector' section");
	if (!ret)
		ret = store->ops->notes(store, NOTES_OF_EVENTS, &search->query,
					show_event, &list, &err);
	if (ret == E2BIG)
		ret = tpp_fail(
			&err, -E2BIG,
			"there are over %d events; narrow them with --since or --switch",
			MAX_EVENTS);
	return out_end_list(ret, &err);
}

static int show_sender(const struct sender *sender, void *arg)
{
	(void)arg;
	out_object(NULL);
	out_string("name", sender->name);
	out_uint("offered", sender->offered);
	out_uint("stored", sender->stored);
	out_uint("lost", sender->offered > sender->stored ?
				 sender->offered - sender->stored :
				 0);
	out_uint("missed", sender->missed);
	show_time("time_us", sender->time);
	out_close();
	return 0;
}

int history_show_senders(struct store *store)
{
	struct tpp_error err;

	out_list("senders",
		 "no agent has reported; give tppd a 'collector' section");
	return out_end_list(store->ops->senders(store, show_sender, NULL, &err),
			    &err);
}

/* Keys must outlast the query, and differ even if columns are named alike. */
struct table {
	char *keys[STORE_MAX_COLUMNS];
	size_t rows;
};

static char *unique_key(const struct cell *cells, size_t column)
{
	for (size_t i = 0; i < column; i++)
		if (!strcmp(cells[i].column, cells[column].column))
			return cli_format("%s#%zu", cells[i].column,
					  column + 1);
	return cli_format("%s", cells[column].column);
}

static void show_cell(const char *key, const struct cell *cell)
{
	if (!cell->is_number) {
		out_string(key, cell->text);
		return;
	}
	if (cell->text[strspn(cell->text, "0123456789")])
		out_double(key, strtod(cell->text, NULL));
	else
		out_uint(key, strtoull(cell->text, NULL, 10));
	out_as("%s", cell->text);
}

static int show_row(const struct cell *cells, size_t count, void *arg)
{
	struct table *table = arg;

	if (!out_json && table->rows++ == MAX_TABLE_ROWS)
		return E2BIG;
	if (!out_json)
		out_object(NULL);
	for (size_t i = 0; i < count; i++) {
		table->keys[i] = table->keys[i] ?: unique_key(cells, i);
		show_cell(table->keys[i], &cells[i]);
	}
	if (out_json)
		out_flush();
	else
		out_close();
	return ferror(stdout) ? EIO : 0;
}

int history_show_sql(struct store *store, const char *sql, uint64_t timeout)
{
	struct table table = { 0 };
	struct tpp_error err;
	int ret;

	if (!out_json) {
		out_list("rows", "no rows");
	}
	ret = store->ops->sql(store, sql, timeout, show_row, &table, &err);
	if (!out_json)
		out_close();
	if (ret == E2BIG)
		ret = tpp_fail(
			&err, -E2BIG,
			"a table takes at most %d rows; add LIMIT, or use --json",
			MAX_TABLE_ROWS);
	ret = out_status(ret, &err);
	out_flush();
	for (size_t i = 0; i < STORE_MAX_COLUMNS; i++)
		free(table.keys[i]);
	return ret;
}
