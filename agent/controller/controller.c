// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The controller's event loop, its view of the buckets, and its jobs. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include <systemd/sd-daemon.h>

#include "common/watchdog.h"
#include "controller.h"
#include "registry.h"
#include "routing.h"

#define QUEUE_GROUP "controllers"
#define CHECK_TIME NS_PER_S
#define RETRY_TIME (200 * NS_PER_MS)
/* Long enough for one run to cover a burst of reports. */
#define JOB_DELAY (50 * NS_PER_MS)
/* On a large fabric jobs rest this many times as long as they ran, within a limit. */
#define JOB_REST 3
#define MAX_JOB_DELAY (5 * NS_PER_S)
#define SILENCE (3 * CLUSTER_BEAT_MS * NS_PER_MS)

static const struct job *const jobs[] = { &switch_ids_job, &topology_job,
					  &reservations_job, &routing_job,
					  NULL };
static const char *const buckets[] = { BUCKET_REGISTRY, BUCKET_NODES,
				       BUCKET_TOPOLOGY, NULL };

const json_t *controller_registry(const struct controller *controller)
{
	return json_object_get(controller->registry.values, KEY_CURRENT);
}

int controller_fabric(struct controller *controller,
		      const struct fabric **fabric, struct tpp_error *err)
{
	if (!controller->fabric)
		controller->fabric = fabric_build(
			controller->reports.values,
			json_object_get(controller_registry(controller),
					"switches"));
	*fabric = controller->fabric;
	return *fabric ? 0 : out_of_memory(err);
}

bool controller_hears(const struct controller *controller, const char *node)
{
	uint64_t last =
		member_number(controller->heard, node) ?: controller->started;

	return now_ns() - last < SILENCE;
}

void controller_send(struct controller *controller, const char *subject,
		     json_t *message)
{
	char *text = json_dumps(message, JSON_COMPACT);
	struct tpp_error err;

	if (text && broker_publish(controller->broker, subject, text,
				   strlen(text), &err))
		broker_complain(&err);
	free(text);
	json_decref(message);
}

static int try_change(struct controller *controller, struct change *change,
		      struct tpp_error *err)
{
	json_t *stored, *edited = NULL;
	const struct fabric *fabric;
	int ret = bucket_get(controller->broker, BUCKET_REGISTRY, KEY_CURRENT,
			     &stored, &change->revision, err);

	if (!ret && stored)
		ret = cluster_check_registry(stored, err);
	if (!ret)
		ret = controller_fabric(controller, &fabric, err);
	if (!ret) {
		edited = stored ? json_deep_copy(stored) : registry_new();
		ret = edited ? 0 : out_of_memory(err);
	}
	if (!ret && change->edit)
		ret = change->edit(edited, fabric, change->arg, err);
	change->changed = !ret && !json_equal(edited, stored);
	if (change->changed && now_ns() > change->deadline)
		ret = tpp_fail(err, -EAGAIN, "the registry is busy");
	else if (change->changed)
		ret = bucket_put(controller->broker, BUCKET_REGISTRY,
				 KEY_CURRENT, edited, &change->revision, err);
	if (!ret && change->result)
		*change->result = json_incref(edited);
	json_decref(edited);
	json_decref(stored);
	return ret;
}

int controller_change(struct controller *controller, struct change *change,
		      struct tpp_error *err)
{
	int ret;

	if (!change->deadline)
		change->deadline = now_ns() + NS_PER_S;
	do
		ret = try_change(controller, change, err);
	while (ret == -ESTALE);
	return ret;
}

static void on_jobs_due(void *arg)
{
	struct controller *controller = arg;
	clock_t began = clock();

	for (size_t i = 0; jobs[i]; i++) {
		const struct fabric *fabric;
		struct tpp_error err;
		int ret = controller_fabric(controller, &fabric, &err) ?:
				  jobs[i]->run(controller, fabric, &err);

		if (!ret)
			continue;
		tpp_error_set(&err, 0, 0, "%s: %s", jobs[i]->name, err.message);
		if (ret != -ESTALE)
			broker_complain(&err);
		task_after(&controller->jobs_due, RETRY_TIME);
	}
	/* CPU time, since waiting for a broker that is away calls for no rest. */
	controller->jobs_took =
		(uint64_t)(clock() - began) * (NS_PER_S / CLOCKS_PER_SEC);
}

static void on_bucket_change(void *arg)
{
	struct controller *controller = arg;

	fabric_free(controller->fabric);
	controller->fabric = NULL;
	if (controller->serving && !task_is_timed(&controller->jobs_due))
		task_after(&controller->jobs_due,
			   MIN(MAX(JOB_REST * controller->jobs_took, JOB_DELAY),
			       MAX_JOB_DELAY));
}

static void on_alive(const struct broker_message *message, void *arg)
{
	const char *node = message->subject + strlen(SUBJECT_ALIVE);
	struct controller *controller = arg;

	if (json_object_get(controller->reports.values, node))
		json_object_set_new(controller->heard, node,
				    json_integer(message->arrived));
}

static int create_buckets(struct controller *controller, struct tpp_error *err)
{
	struct change create = { 0 };

	for (size_t i = 0; buckets[i]; i++) {
		int ret = bucket_create(controller->broker, buckets[i],
					controller->replicas, err);

		if (ret)
			return ret;
	}
	return controller_change(controller, &create, err);
}

/* Requests are taken only once every report has been read. */
static int begin_serving(struct controller *controller, struct tpp_error *err)
{
	int ret =
		broker_subscribe(controller->broker, SUBJECT_CONTROL "*.*",
				 QUEUE_GROUP, requests_answer, controller, err);

	if (ret)
		return ret;
	controller->serving = true;
	controller->started = now_ns();
	on_bucket_change(controller);
	say("ready: nodes %zu", json_object_size(controller->reports.values));
	sd_notify(0, "READY=1");
	watchdog_start(controller->loop.base);
	return 0;
}

static void give_up(struct controller *controller, const struct tpp_error *err)
{
	say("%s", err->message);
	controller->status = EXIT_FAILURE;
	event_base_loopbreak(controller->loop.base);
}

/*
 * While announcements come in order none has been missed, and the rest of a burst
 * is better awaited than fetched with a round trip for each.
 */
static int check_reports(struct controller *controller, struct tpp_error *err)
{
	static uint64_t checked;
	int ret = 0;

	if (!controller->serving || controller->reports.sequence == checked)
		ret = bucket_watch_check(&controller->reports, err);
	checked = controller->reports.sequence;
	return ret;
}

static void on_check(void *arg)
{
	struct controller *controller = arg;
	struct tpp_error err, ignored;
	int ret = controller->serving ? 0 : create_buckets(controller, &err);

	if (!ret)
		ret = bucket_watch_check(&controller->registry, &err) ?:
			      check_reports(controller, &err);
	if (ret == -ENOENT || (!ret && !controller_registry(controller)))
		create_buckets(controller, &ignored);
	if (broker_is_lost(controller->broker, &err) ||
	    (!ret && !controller->serving && begin_serving(controller, &err)))
		give_up(controller, &err);
	else if (ret)
		broker_complain(&err);
	task_after(&controller->check, ret ? RETRY_TIME : CHECK_TIME);
}

static void on_signal(int number, void *arg)
{
	struct controller *controller = arg;
	struct broker_file file;
	struct tpp_error err;

	if (number == SIGHUP &&
	    broker_file_load(&file, controller->broker_path, &err)) {
		say("%s", err.message);
		say("reload failed; the old connection stays");
		return;
	}
	if (number == SIGHUP)
		controller->status = CONTROLLER_RELOAD;
	event_base_loopbreak(controller->loop.base);
}

static void on_readable(void *broker)
{
	broker_dispatch(broker);
}

static int start(struct controller *controller, struct tpp_error *err)
{
	struct broker *broker = controller->broker;
	const struct bucket_watch watch = { broker, .changed = on_bucket_change,
					    .arg = controller };
	int ret = loop_open(&controller->loop, 0, err);
	struct event_base *base = controller->loop.base;

	controller->heard = json_object();
	if (ret || !controller->heard)
		return out_of_memory(err);
	controller->registry = controller->reports = watch;
	controller->registry.bucket = BUCKET_REGISTRY;
	controller->reports.bucket = BUCKET_NODES;
	task_timer(&controller->check, base, on_check, controller);
	task_timer(&controller->jobs_due, base, on_jobs_due, controller);
	task_after(&controller->check, 0);
	return task_read(&controller->readable, base, broker_fd(broker), on_readable, broker, err) ?:
		       routing_start(controller->routing, controller, err) ?:
		       bucket_watch_start(&controller->registry, err)	   ?:
		       bucket_watch_start(&controller->reports, err)	   ?:
		       broker_subscribe(broker, SUBJECT_ALIVE "*", NULL,
					on_alive, controller, err);
}

int controller_run(const char *path, const struct broker_file *file,
		   unsigned int replicas, struct routing *routing)
{
	static struct controller controller = {
		.loop = { on_signal, .arg = &controller }
	};
	struct tpp_error err;

	signal(SIGHUP, SIG_IGN);
	controller.broker_path = path;
	controller.replicas = replicas;
	controller.routing = routing;
	controller.broker = broker_await(file, "tpp-controller");
	if (start(&controller, &err)) {
		say("%s", err.message);
		return EXIT_FAILURE;
	}
	event_base_dispatch(controller.loop.base);
	routing_save(routing);
	return controller.status;
}
