// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts the collector's parts, answers signals, and stops them again. */
#include <sys/stat.h>

#include <systemd/sd-daemon.h>

#include "cluster/broker.h"
#include "common/program.h"
#include "common/watchdog.h"
#include "intake.h"
#include "receiver.h"
#include "service.h"

/*
 * Between machines, each box's collector forwards its agent's messages to one NATS
 * subject, and those that store share it as a queue group. NATS keeps nothing, so
 * what finds no collector is lost, and counted as such.
 */
#define SUBJECT "tpp.histories"
#define QUEUE_GROUP "tpp-collectors"

struct service {
	struct collector_settings *settings;
	const char *path;
	struct loop loop;
	struct task commit, broker_ready;
	struct store *store;
	struct intake intake;
	struct receiver *receiver;
	struct broker *broker; /* NULL without a broker file */
};

int service_load(struct collector_settings *settings, const char *path)
{
	struct tpp_error err;
	int ret = collector_settings_load(settings, path, &err);

	if (ret)
		say_of_file(path, &err);
	return ret;
}

static void reload(struct service *service)
{
	struct netwatch old = service->settings->watch;
	struct collector_settings fresh;

	if (service_load(&fresh, service->path)) {
		say("reload failed; the old rules stay");
	} else {
		service->settings->watch = fresh.watch;
		say("reloaded: rules %zu; other changes need a restart",
		    fresh.watch.count);
		fresh.watch = old;
	}
	collector_settings_free(&fresh);
}

static void on_signal(int number, void *arg)
{
	struct service *service = arg;

	if (number == SIGHUP)
		reload(service);
	else
		event_base_loopbreak(service->loop.base);
}

static void on_commit(void *arg)
{
	struct service *service = arg;

	intake_commit(&service->intake);
	task_after(&service->commit, service->store->ops->commit_period);
}

static void on_message(const void *message, size_t len, void *arg)
{
	struct service *service = arg;
	struct tpp_error err;

	if (service->store)
		intake_message(&service->intake, message, len);
	else if (broker_publish(service->broker, SUBJECT, message, len, &err))
		broker_complain(&err);
}

static void on_forwarded(const struct broker_message *message, void *service)
{
	on_message(message->data, message->len, service);
}

/* When messages wait, and after a second without any. */
static void on_broker(void *arg)
{
	struct service *service = arg;
	struct tpp_error err;

	if (!service->broker_ready.timed_out)
		broker_dispatch(service->broker);
	else if (broker_is_lost(service->broker, &err))
		event_base_loopbreak(service->loop.base);
}

static int follow_broker(struct service *service, struct tpp_error *err)
{
	int ret =
		task_read(&service->broker_ready, service->loop.base,
			  broker_fd(service->broker), on_broker, service, err);

	task_after(&service->broker_ready, NS_PER_S);
	if (ret || service->settings->forward)
		return ret;
	return broker_subscribe(service->broker, SUBJECT, QUEUE_GROUP,
				on_forwarded, service, err);
}

static int open_store(struct service *service, struct tpp_error *err)
{
	struct collector_settings *settings = service->settings;
	int ret;

	if (!strcmp(settings->store, STORE_DEFAULT_PATH))
		mkdir(STORE_DEFAULT_FOLDER, 0755);
	ret = store_open(&service->store, settings->store, &settings->retention,
			 err);
	if (ret)
		return ret;
	intake_start(&service->intake, service->store, &settings->watch);
	task_timer(&service->commit, service->loop.base, on_commit, service);
	task_after(&service->commit, 0);
	return 0;
}

static int start(struct service *service, struct tpp_error *err)
{
	const struct collector_settings *settings = service->settings;
	struct broker_file file;
	int ret = *settings->broker ?
			  broker_file_load(&file, settings->broker, err) :
			  0;

	/* First, so that a signal can still end the wait for a server. */
	if (!ret && *settings->broker)
		service->broker = broker_await(&file, "tpp-collector");
	if (!ret)
		ret = loop_open(&service->loop, 0, err);
	if (!ret && !settings->forward)
		ret = open_store(service, err);
	if (!ret && service->broker)
		ret = follow_broker(service, err);
	if (!ret)
		ret = receiver_open(&service->receiver, service->loop.base,
				    settings->socket, on_message, service, err);
	if (ret)
		return ret;
	if (settings->forward)
		say("ready: forwarding");
	else
		say("ready: store %s, rules %zu", settings->store,
		    settings->watch.count);
	sd_notify(0, "READY=1");
	watchdog_start(service->loop.base);
	return 0;
}

static int stop(struct service *service)
{
	struct tpp_error err;
	bool lost = false;

	receiver_close(service->receiver);
	if (service->broker) {
		broker_dispatch(service->broker);
		lost = broker_is_lost(service->broker, &err);
	}
	if (lost)
		say("%s", err.message);
	if (service->store)
		intake_stop(&service->intake);
	store_close(service->store);
	task_stop(&service->commit);
	task_stop(&service->broker_ready);
	loop_close(&service->loop);
	return lost ? -ECONNRESET : 0;
}

int service_run(struct collector_settings *settings, const char *path)
{
	struct service service = { .settings = settings,
				   .path = path,
				   .loop = { on_signal, .arg = &service } };
	struct tpp_error err;
	int ret = start(&service, &err);

	if (ret)
		say("%s", err.message);
	else
		ret = event_base_dispatch(service.loop.base);
	return stop(&service) ?: ret;
}
