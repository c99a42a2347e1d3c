// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Joins the broker's connection to the collector's event loop. */
#include <stdlib.h>

#include <event2/event.h>

#include "cluster/broker.h"
#include "exchange.h"

struct exchange {
	struct broker *broker;
	struct event *event;
	receiver_fn *fn;
	void *arg;
};

int exchange_open(struct exchange **exchange, const char *broker_path,
		  struct tpp_error *err)
{
	struct broker_file file;
	int ret = broker_file_load(&file, broker_path, err);

	if (ret)
		return ret;
	*exchange = calloc(1, sizeof(**exchange));
	if (!*exchange)
		return out_of_memory(err);
	(*exchange)->broker = broker_await(&file, "tpp-collector");
	return 0;
}

static void on_message(const struct broker_message *message, void *arg)
{
	struct exchange *exchange = arg;

	exchange->fn(message->data, message->len, exchange->arg);
}

/* When messages wait, and after a second without any. */
static void on_event(evutil_socket_t fd, short what, void *arg)
{
	struct exchange *exchange = arg;
	struct tpp_error err;

	(void)fd;
	if (what & EV_READ)
		broker_dispatch(exchange->broker);
	else if (broker_is_lost(exchange->broker, &err))
		event_base_loopbreak(event_get_base(exchange->event));
}

int exchange_start(struct exchange *exchange, struct event_base *base,
		   receiver_fn *fn, void *arg, struct tpp_error *err)
{
	exchange->fn = fn;
	exchange->arg = arg;
	exchange->event = event_new(base, broker_fd(exchange->broker),
				    EV_READ | EV_PERSIST, on_event, exchange);
	if (!exchange->event)
		return out_of_memory(err);
	event_add_ns(exchange->event, NS_PER_S);
	if (!fn)
		return 0;
	return broker_subscribe(exchange->broker, EXCHANGE_SUBJECT,
				EXCHANGE_GROUP, on_message, exchange, err);
}

void exchange_forward(struct exchange *exchange, const void *message,
		      size_t len)
{
	struct tpp_error err;

	if (broker_publish(exchange->broker, EXCHANGE_SUBJECT, message, len,
			   &err))
		broker_complain(&err);
}

int exchange_close(struct exchange *exchange, struct tpp_error *err)
{
	bool lost;

	if (!exchange)
		return 0;
	broker_dispatch(exchange->broker);
	lost = broker_is_lost(exchange->broker, err);
	event_discard(exchange->event);
	free(exchange);
	return lost ? -ECONNRESET : 0;
}
