// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Sends this box's histories, drops and sketches to tpp-collector. A message
 * goes when it is full or a tenth of a second old; and one goes every second,
 * with the sketches' changes and the counts that show any loss.
 */
#include <unistd.h>

#include "collector.h"
#include "history/sketcher.h"
#include "netstate/netstate.h"
#include "notes.h"

#define FLUSH_DELAY (100 * NS_PER_MS)
#define BEAT_PERIOD NS_PER_S

struct collector_config {
	char socket[STREAM_SOCKET_LEN];
	char name[SENDER_NAME_LEN];
	uint64_t buffer;
	uint64_t sketch_interval; /* 0 for no sketches */
	bool histories;
	bool processes;
};

struct collector {
	struct collector_config config;
	struct task flush, beat;
	struct sketcher sketcher;
	struct exporter exporter;
	struct notes notes;
	int told; /* the exporter's error, as last logged */
};

extern const struct app_ops collector_app_ops;

#define FIELD(member) .offset = offsetof(struct collector_config, member)
static const struct doc_key keys[] = {
	{ "socket", doc_string, FIELD(socket), .max = STREAM_SOCKET_LEN - 1 },
	{ "name", doc_string, FIELD(name), .max = SENDER_NAME_LEN - 1 },
	{ "histories", doc_bool, FIELD(histories) },
	{ "processes", doc_bool, FIELD(processes) },
	{ "sketch_interval", doc_time, FIELD(sketch_interval), .min = NS_PER_S,
	  .max = 86400 * NS_PER_S },
	{ "buffer", doc_size, FIELD(buffer), .min = 256 << 10,
	  .max = 256 << 20 },
	{ 0 },
};

static int collector_parse(struct doc *doc, const yaml_node_t *node, void *out)
{
	struct collector_config *config = out;

	*config = (struct collector_config){ .socket = STREAM_DEFAULT_SOCKET,
					     .buffer = 16 << 20,
					     .histories = true,
					     .processes = true };
	gethostname(config->name, sizeof(config->name) - 1);
	return doc_mapping(doc, node, keys, config);
}

static void take(struct collector *c, const struct tpp_record *record,
		 uint64_t clock_offset)
{
	bool dropped = record->kind == TPP_RECORD_DROPPED;
	struct history history;

	if (record->kind <= TPP_RECORD_ECHO)
		notes_result(&c->notes, record);
	/* The receiver reports a packet, so its echo would be a second time. */
	if ((!dropped && record->kind != TPP_RECORD_RECEIVED) ||
	    history_from_record(&history, record, record->time + clock_offset))
		return;
	if (dropped || c->config.histories)
		exporter_history(&c->exporter, &history);
	if (!dropped && c->config.sketch_interval &&
	    !history_decode(&history) && !sketcher_add(&c->sketcher, &history))
		warn_limited("collector: sketching only the first %d links",
			     SKETCHER_MAX_LINKS);
}

static void collector_results(void *state, const void *records, size_t len,
			      uint64_t lost)
{
	uint64_t clock_offset = wall_clock() - now_ns();
	struct collector *c = state;

	c->exporter.sender.missed += lost;
	for_each_record(record, records, len)
		take(c, record, clock_offset);
	if (c->exporter.at && !task_is_timed(&c->flush))
		task_after(&c->flush, FLUSH_DELAY);
}

static void collector_net_change(void *state, const struct net_change *change)
{
	notes_net_change(&((struct collector *)state)->notes, change);
}

static void collector_name_learnt(void *state, uint32_t id, uint32_t port)
{
	notes_name_learnt(&((struct collector *)state)->notes, id, port);
}

bool collector_runs(const struct app_env *env)
{
	return app_state(env, &collector_app_ops);
}

void collector_note_call(const struct app_env *env,
			 const struct note_flow *flow,
			 const struct note_flow *call)
{
	struct collector *c = app_state(env, &collector_app_ops);
	struct note note = { .kind = NOTE_CALL, .flow = *flow, .call = *call };

	if (c)
		notes_add(&c->notes, &note);
}

/* Only the caller's box knows what address a translated flow was for. */
static void collector_signal(void *state, const struct tpp_record *record)
{
	const struct app_env *env = ((struct collector *)state)->notes.env;
	struct note_flow flow = note_flow_of(record), call = flow;
	const struct flow_ends *made;

	if (record->kind != TPP_RECORD_TRANSLATED)
		return;
	made = translations_find(&env->netstate->translations, record);
	if (!made)
		return;
	memcpy(call.src, made->src, sizeof(call.src));
	memcpy(call.dst, made->dst, sizeof(call.dst));
	call.sport = made->sport;
	call.dport = made->dport;
	collector_note_call(env, &flow, &call);
}

static void on_flush(void *arg)
{
	struct collector *c = arg;

	if (c->exporter.at)
		exporter_flush(&c->exporter);
}

static void on_beat(void *arg)
{
	struct collector *c = arg;
	int error;

	sketcher_send(&c->sketcher);
	exporter_flush(&c->exporter);
	error = c->exporter.error;
	if (error && error != c->told)
		warn_limited(
			"collector: cannot send to %s: %s; 'tpp history --senders' counts what is lost",
			c->config.socket,
			error == EAGAIN ? "it is too slow" : strerror(error));
	c->told = error;
	notes_beat(&c->notes, false);
	task_after(&c->beat, BEAT_PERIOD);
}

static void finish(struct collector *c)
{
	sketcher_stop(&c->sketcher);
	if (c->exporter.at || c->exporter.fd >= 0)
		exporter_flush(&c->exporter);
	exporter_disconnect(&c->exporter);
}

static int collector_reconfigure(void *state, const void *settings,
				 struct tpp_error *err)
{
	const struct collector_config *config = settings;
	struct collector *c = state;

	(void)err;
	finish(c);
	c->config = *config;
	memcpy(c->exporter.socket, config->socket, sizeof(config->socket));
	memcpy(c->exporter.sender.name, config->name, sizeof(config->name));
	c->exporter.buffer = config->buffer;
	sketcher_start(&c->sketcher, &c->exporter, config->sketch_interval);
	c->notes.processes = config->processes && config->histories;
	notes_beat(&c->notes, true);
	task_after(&c->beat, 0);
	return 0;
}

static void collector_stop(void *state)
{
	struct collector *c = state;

	finish(c);
	notes_stop(&c->notes);
	task_stop(&c->flush);
	task_stop(&c->beat);
}

static int collector_start(void *state, const struct app_env *env,
			   struct tpp_error *err)
{
	struct collector *c = state;

	exporter_start(&c->exporter);
	sketcher_start(&c->sketcher, &c->exporter, 0);
	notes_start(&c->notes, env, &c->exporter);
	task_timer(&c->flush, env->base, on_flush, c);
	task_timer(&c->beat, env->base, on_beat, c);
	return app_take_signals(env, err);
}

const struct app_ops collector_app_ops = {
	.section = "collector",
	.state_size = sizeof(struct collector),
	.config_size = sizeof(struct collector_config),
	.parse = collector_parse,
	.start = collector_start,
	.reconfigure = collector_reconfigure,
	.results = collector_results,
	.signal = collector_signal,
	.net_change = collector_net_change,
	.name_learnt = collector_name_learnt,
	.stop = collector_stop,
};
