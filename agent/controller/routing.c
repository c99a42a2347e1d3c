// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The messages and timers of routing, who leads, and the model's file. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "routing.h"

#define USUAL_CLASSES \
	"1kbit,10kbit,30kbit,100kbit,300kbit,1mbit,3mbit,10mbit,30mbit,100mbit,300mbit,1gbit,3gbit,10gbit"
#define SAVE_EVERY (60 * NS_PER_S)
#define SAVE_RETRY_TIME (10 * NS_PER_S)
#define LEAST_PERIOD (10 * NS_PER_MS)
#define MOST_PERIOD (10 * NS_PER_S)
/* From a survey to the detours, for the readings to come in. */
#define MOST_PATIENCE (30 * NS_PER_MS)
#define NUMBER_LEN 24

static bool leads(const struct routing *routing)
{
	return !routing->outranked ||
	       now_ns() > routing->outranked + ROUTING_SILENCE;
}

/* Takes over `items`. */
static void tell(struct routing *routing, const char *node, const char *kind,
		 json_t *items)
{
	char subject[SUBJECT_LEN];

	snprintf(subject, sizeof(subject), SUBJECT_NODE "%s", node);
	controller_send(routing->controller, subject,
			routing_message(kind, items));
}

/* False if there is no map yet. An old one serves while a new one fails. */
static bool refresh_map(struct routing *routing)
{
	const struct fabric *fabric;
	struct tpp_error err;

	if (!routing->map_is_stale)
		return routing->map.network;
	routing->map_is_stale = false;
	if (controller_fabric(routing->controller, &fabric, &err) ||
	    map_update(&routing->map, fabric, &err))
		broker_complain(&err);
	return routing->map.network;
}

static int note_change(struct controller *controller,
		       const struct fabric *fabric, struct tpp_error *err)
{
	(void)fabric;
	(void)err;
	controller->routing->map_is_stale = true;
	controller->routing->health.stale = true;
	return 0;
}

const struct job routing_job = { "routing", note_change };

static void on_detours_due(void *arg)
{
	struct routing *routing = arg;
	bool searched = false;
	const char *node;
	json_t *want;

	json_object_foreach(routing->wants, node, want) {
		if (!json_array_size(json_object_get(want, "items")))
			continue;
		if (!searched)
			detours_round(routing->map.detours);
		searched = true;
		tell(routing, node, "detours",
		     map_detours(&routing->map, want));
	}
}

static void on_round(void *arg)
{
	struct routing *routing = arg;
	const struct map *map = &routing->map;

	if (!json_object_size(routing->wants))
		return;
	task_after(&routing->round, routing->period);
	if (!leads(routing) || !refresh_map(routing))
		return;
	for (uint32_t i = 0; i < map->switch_count; i++)
		tell(routing, map->network->nodes[map->by_id[i]].name, "survey",
		     map_survey(map, map->by_id[i]));
	task_after(&routing->detours_due,
		   MIN(routing->period / 2, MOST_PATIENCE));
}

void routing_save(void *arg)
{
	struct routing *routing = arg;
	uint64_t records = predictor_records(routing->predictor);
	struct tpp_error err;

	routing->saved_at = now_ns();
	if (!routing->model || records == routing->saved_records)
		return;
	if (!predictor_save(routing->predictor, routing->model, &err)) {
		routing->saved_records = records;
		return;
	}
	say("%s", err.message);
	/* The beat would not do: it stops with the last agent's wants. */
	task_after(&routing->save_due, SAVE_RETRY_TIME);
}

/* Forgets the agents that have gone quiet, and follows the shortest period. */
static void review_wants(struct routing *routing)
{
	uint64_t period = MOST_PERIOD, now = now_ns();
	const char *node;
	json_t *want;
	void *next;

	json_object_foreach_safe(routing->wants, next, node, want)
	{
		if (now > member_number(want, "came") + ROUTING_SILENCE)
			json_object_del(routing->wants, node);
		else
			period = MIN(period,
				     member_number(want, "period_us") * 1000);
	}
	period = MAX(period, LEAST_PERIOD);
	if (period < routing->period || !task_is_timed(&routing->round))
		task_after(&routing->round, 0);
	routing->period = period;
}

static void on_beat(void *arg)
{
	struct routing *routing = arg;
	char text[NUMBER_LEN];
	struct tpp_error err;

	review_wants(routing);
	if (now_ns() > routing->saved_at + SAVE_EVERY ||
	    !json_object_size(routing->wants))
		routing_save(routing);
	if (!json_object_size(routing->wants))
		return;
	task_after(&routing->beat, ROUTING_BEAT_MS * NS_PER_MS);
	if (broker_publish(
		    routing->controller->broker, SUBJECT_LEADER, text,
		    snprintf(text, sizeof(text), "%" PRIu64, routing->number),
		    &err))
		broker_complain(&err);
}

static void on_rival(const struct broker_message *message, void *arg)
{
	struct routing *routing = arg;
	char text[NUMBER_LEN] = "";

	memcpy(text, message->data, MIN(message->len, sizeof(text) - 1));
	if (strtoull(text, NULL, 10) < routing->number)
		routing->outranked = message->arrived;
}

static void take_want(struct routing *routing, const char *node, json_t *want)
{
	json_object_set_new(want, "came", json_integer((json_int_t)now_ns()));
	json_object_set(routing->wants, node, want);
	if (!task_is_timed(&routing->beat))
		task_after(&routing->beat, 0);
	if (leads(routing))
		tell(routing, node, "routes", json_array());
}

/* Every controller hears the same hosts, and so gives the same answer. */
static void share_links(struct routing *routing, const char *node)
{
	json_t *items = health_shares_answer(&routing->health,
					     routing->controller, node);

	if (items)
		tell(routing, node, "health", items);
}

static void take_routing(struct routing *routing, const char *node,
			 json_t *value, const struct broker_message *message)
{
	if (routing_is(value, "want"))
		take_want(routing, node, value);
	else if (routing_is(value, "readings"))
		map_take_readings(&routing->map, node, value, message->arrived);
	else if (routing_is(value, "ended"))
		placing_learn(routing, value);
	else if (routing_is(value, "ask") && leads(routing))
		tell(routing, node, "routes", placing_answer(routing, value));
}

static void on_message(const struct broker_message *message, void *arg)
{
	const char *node = message->subject + strlen(SUBJECT_ROUTING);
	struct routing *routing = arg;
	json_t *value;

	if (!routing->controller->serving ||
	    !json_object_get(routing->controller->reports.values, node))
		return;
	value = json_loadb(message->data, message->len, 0, NULL);
	if (routing_is(value, "health"))
		share_links(routing, node);
	else if (refresh_map(routing))
		take_routing(routing, node, value, message);
	json_decref(value);
}

static int open_model(struct routing *routing,
		      const struct routing_settings *settings,
		      struct tpp_error *err)
{
	struct rate_classes classes = { 0 };
	const struct rate_classes *saved;
	int ret = rate_classes_parse(settings->classes ?: USUAL_CLASSES,
				     &classes, err);

	if (ret)
		return tpp_fail(err, ret, "--classes: %s", err->message);
	ret = settings->model ? predictor_load(&routing->predictor,
					       settings->model, err) :
				-ENOENT;
	if (ret)
		return ret == -ENOENT ? predictor_new(&routing->predictor,
						      &classes, err) :
					ret;
	saved = predictor_classes(routing->predictor);
	if (settings->classes &&
	    (saved->count != classes.count ||
	     memcmp(saved->bounds, classes.bounds,
		    (classes.count - 1) * sizeof(*classes.bounds)) != 0))
		return tpp_fail(
			err, -EINVAL,
			"%s has learnt other classes; leave --classes out, or name a new file",
			settings->model);
	routing->saved_records = predictor_records(routing->predictor);
	return 0;
}

int routing_new(struct routing **routing,
		const struct routing_settings *settings, struct tpp_error *err)
{
	static struct routing only = { .map_is_stale = true };

	*routing = &only;
	only.model = settings->model;
	only.saved_at = now_ns();
	arc4random_buf(&only.number, sizeof(only.number));
	return open_model(&only, settings, err);
}

int routing_start(struct routing *routing, struct controller *controller,
		  struct tpp_error *err)
{
	routing->controller = controller;
	routing->wants = json_object();
	task_timer(&routing->round, controller->loop.base, on_round, routing);
	task_timer(&routing->detours_due, controller->loop.base, on_detours_due,
		   routing);
	task_timer(&routing->beat, controller->loop.base, on_beat, routing);
	task_timer(&routing->save_due, controller->loop.base, routing_save,
		   routing);
	if (!routing->wants)
		return out_of_memory(err);
	return broker_subscribe(controller->broker, SUBJECT_LEADER, NULL, on_rival, routing, err) ?:
		       broker_subscribe(controller->broker, SUBJECT_ROUTING "*",
					NULL, on_message, routing, err);
}
