// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts the collector's parts, answers signals, and stops them again. */
#include <signal.h>
#include <sys/stat.h>

#include <event2/event.h>
#include <systemd/sd-daemon.h>

#include "common/watchdog.h"
#include "exchange.h"
#include "intake.h"
#include "service.h"

static const int signals[] = { SIGHUP, SIGINT, SIGTERM };
#define SIGNALS (sizeof(signals) / sizeof(signals[0]))

struct service {
	struct collector_settings *settings;
	const char *path;
	struct event_base *base;
	struct event *signals[SIGNALS];
	struct event *commit;
	struct store *store;
	struct intake intake;
	struct receiver *receiver;
	struct exchange *exchange;
};

int service_load(struct collector_settings *settings, const char *path)
{
	struct tpp_error err;
	int ret = collector_settings_load(settings, path, &err);

	if (ret && err.line)
		say("%s:%u:%u: %s", path, err.line, err.column, err.message);
	else if (ret)
		say("%s: %s", path, err.message);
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

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	struct service *service = arg;

	(void)what;
	if (number == SIGHUP)
		reload(service);
	else
		event_base_loopbreak(service->base);
}

static void on_commit(evutil_socket_t fd, short what, void *arg)
{
	struct service *service = arg;

	(void)fd;
	(void)what;
	intake_commit(&service->intake);
	event_add_ns(service->commit, service->store->ops->commit_period);
}

static void on_message(const void *message, size_t len, void *arg)
{
	struct service *service = arg;

	if (service->store)
		intake_message(&service->intake, message, len);
	else
		exchange_forward(service->exchange, message, len);
}

static int open_loop(struct service *service, struct tpp_error *err)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	service->base = event_base_new();
	if (!service->base)
		return out_of_memory(err);
	for (size_t i = 0; i < SIGNALS; i++) {
		service->signals[i] = evsignal_new(service->base, signals[i],
						   on_signal, service);
		if (!service->signals[i] ||
		    event_add(service->signals[i], NULL))
			return out_of_memory(err);
	}
	return 0;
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
	service->commit = evtimer_new(service->base, on_commit, service);
	if (!service->commit)
		return out_of_memory(err);
	event_add_ns(service->commit, 0);
	return 0;
}

static int start(struct service *service, struct tpp_error *err)
{
	const struct collector_settings *settings = service->settings;
	int ret = 0;

	/* First, so that a signal can still end the wait for a server. */
	if (*settings->broker)
		ret = exchange_open(&service->exchange, settings->broker, err);
	if (!ret)
		ret = open_loop(service, err);
	if (!ret && !settings->forward)
		ret = open_store(service, err);
	if (!ret && service->exchange)
		ret = exchange_start(service->exchange, service->base,
				     settings->forward ? NULL : on_message,
				     service, err);
	if (!ret)
		ret = receiver_open(&service->receiver, service->base,
				    settings->socket, on_message, service, err);
	if (ret)
		return ret;
	if (settings->forward)
		say("ready: forwarding");
	else
		say("ready: store %s, rules %zu", settings->store,
		    settings->watch.count);
	sd_notify(0, "READY=1");
	watchdog_start(service->base);
	return 0;
}

static int stop(struct service *service)
{
	struct tpp_error err;
	int ret;

	receiver_close(service->receiver);
	ret = exchange_close(service->exchange, &err);
	if (ret)
		say("%s", err.message);
	if (service->store)
		intake_stop(&service->intake);
	store_close(service->store);
	event_discard(service->commit);
	for (size_t i = 0; i < SIGNALS; i++)
		event_discard(service->signals[i]);
	if (service->base)
		event_base_free(service->base);
	return ret;
}

int service_run(struct collector_settings *settings, const char *path)
{
	struct service service = { .settings = settings, .path = path };
	struct tpp_error err;
	int ret = start(&service, &err);

	if (ret)
		say("%s", err.message);
	else
		ret = event_base_dispatch(service.base);
	return stop(&service) ?: ret;
}
