// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The connection: logging in, subscribing and publishing. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "connection.h"

#define JETSTREAM_TIMEOUT_MS 1000
#define FLUSH_TIMEOUT_MS 5000
#define RECONNECT_MS 250
#define MAX_AWAIT_MS 4000
/* A server that vanishes without a word is left after three of these. */
#define PING_MS 2000
#define RECONNECT_BUFFER (1 << 20)
#define QUEUE_BYTES 4096
#define DISPATCH_BATCH 64
#define RECENT_COMPLAINTS 8
#define COMPLAINT_GAP (60 * NS_PER_S)

struct handler {
	struct broker *broker;
	broker_fn *fn;
	void *arg;
};

struct delivery {
	const struct handler *handler;
	natsMsg *message;
	uint64_t arrived;
};

/* libnats starts the text of an error with its own file and line. */
static const char *last_error(natsStatus status)
{
	natsStatus last;
	const char *text = nats_GetLastError(&last), *place_end;

	if (!text || last != status)
		return natsStatus_GetText(status);
	place_end = *text == '(' ? strstr(text, "): ") : NULL;
	if (place_end)
		text = place_end + strlen("): ");
	return *text ? text : natsStatus_GetText(status);
}

/* A server tells of a denial out of band, so the request merely times out. */
static bool is_denied(struct broker *broker, const char *subject)
{
	const char *text = NULL;

	return natsConnection_GetLastError(broker->connection, &text) ==
		       NATS_NOT_PERMITTED &&
	       text && strstr(text, subject);
}

int broker_fail(struct broker *broker, natsStatus status, const char *subject,
		struct tpp_error *err)
{
	if (is_denied(broker, subject))
		return tpp_fail(
			err, -EACCES,
			"%s: the broker does not permit this login to use it",
			subject);
	return tpp_fail(err, -EAGAIN, "%s: %s", subject, last_error(status));
}

static natsStatus set_login(natsOptions *options,
			    const struct broker_file *file)
{
	if (*file->user)
		return natsOptions_SetUserInfo(options, file->user,
					       file->password);
	if (*file->token)
		return natsOptions_SetToken(options, file->token);
	if (*file->credentials)
		return natsOptions_SetUserCredentialsFromFiles(
			options, file->credentials, NULL);
	return NATS_OK;
}

static natsStatus set_tls(natsOptions *options, const struct broker_file *file)
{
	natsStatus status = natsOptions_SetSecure(options, file->tls);

	if (!status && *file->ca)
		status = natsOptions_LoadCATrustedCertificates(options,
							       file->ca);
	if (!status && *file->cert)
		status = natsOptions_LoadCertificatesChain(options, file->cert,
							   file->key);
	return status;
}

/* Without a handler libnats would print these itself, out of context. */
static void on_error(natsConnection *connection, natsSubscription *subscription,
		     natsStatus status, void *arg)
{
	(void)connection;
	(void)subscription;
	(void)arg;
	if (status == NATS_SLOW_CONSUMER)
		say("messages come faster than they are read; some are lost");
}

static natsStatus set_options(natsOptions *options,
			      const struct broker_file *file, const char *name)
{
	const char *servers[BROKER_MAX_SERVERS];

	for (size_t i = 0; i < file->server_count; i++)
		servers[i] = file->servers[i];
	/* These fail only for arguments that are out of range. */
	natsOptions_SetMaxReconnect(options, -1);
	natsOptions_SetReconnectWait(options, RECONNECT_MS);
	natsOptions_SetReconnectBufSize(options, RECONNECT_BUFFER);
	natsOptions_SetPingInterval(options, PING_MS);
	natsOptions_SetFailRequestsOnDisconnect(options, true);
	natsOptions_SetIgnoreDiscoveredServers(options, true);
	natsOptions_SetSendAsap(options, true);
	natsOptions_SetWriteDeadline(options, FLUSH_TIMEOUT_MS);
	natsOptions_SetErrorHandler(options, on_error, NULL);
	return natsOptions_SetServers(options, servers, file->server_count) ?:
		       natsOptions_SetName(options, name)		    ?:
		       set_login(options, file)				    ?:
		       set_tls(options, file);
}

static int connect_to(struct broker *broker, const struct broker_file *file,
		      const char *name, struct tpp_error *err)
{
	natsOptions *options = NULL;
	jsOptions jetstream;
	natsStatus status;

	jsOptions_Init(&jetstream);
	jetstream.Wait = JETSTREAM_TIMEOUT_MS;
	status = natsOptions_Create(&options) ?:
						set_options(options, file, name);
	if (!status)
		status = natsConnection_Connect(&broker->connection, options);
	if (!status)
		status = natsConnection_JetStream(
			&broker->jetstream, broker->connection, &jetstream);
	if (status)
		tpp_error_set(err, 0, 0, "cannot connect to %s%s: %s%s",
			      file->servers[0],
			      file->server_count > 1 ? " or the others" : "",
			      last_error(status),
			      status == NATS_NO_SERVER ?
				      "; is nats-server running there?" :
				      "");
	natsOptions_Destroy(options);
	if (status == NATS_NO_SERVER || status == NATS_TIMEOUT)
		return -EAGAIN;
	return status ? -ECONNREFUSED : 0;
}

int broker_open(struct broker **broker, const struct broker_file *file,
		const char *client_name, struct tpp_error *err)
{
	struct broker *fresh = calloc(1, sizeof(*fresh));
	int ret = fresh ? connect_to(fresh, file, client_name, err) :
			  out_of_memory(err);

	if (!ret && pipe2(fresh->queue, O_CLOEXEC))
		ret = tpp_fail(err, -EMFILE, "cannot make a pipe: %s",
			       strerror(errno));
	if (ret) {
		if (fresh) {
			jsCtx_Destroy(fresh->jetstream);
			natsConnection_Destroy(fresh->connection);
		}
		free(fresh);
		return ret;
	}
	/* Once it is full, libnats' own limits on what may wait take over. */
	fcntl(fresh->queue[0], F_SETPIPE_SZ, QUEUE_BYTES);
	fcntl(fresh->queue[0], F_SETFL, O_NONBLOCK);
	*broker = fresh;
	return 0;
}

void broker_complain(const struct tpp_error *err)
{
	static struct complaint {
		struct tpp_error said;
		uint64_t again;
	} recent[RECENT_COMPLAINTS];
	static size_t next;

	for (size_t i = 0; i < RECENT_COMPLAINTS; i++)
		if (now_ns() < recent[i].again &&
		    !strcmp(recent[i].said.message, err->message))
			return;
	recent[next++ % RECENT_COMPLAINTS] =
		(struct complaint){ *err, now_ns() + COMPLAINT_GAP };
	warn_limited("%s", err->message);
}

struct broker *broker_await(const struct broker_file *file,
			    const char *client_name)
{
	int64_t pause_ms = RECONNECT_MS;
	struct broker *broker;
	struct tpp_error err;

	while (broker_open(&broker, file, client_name, &err)) {
		broker_complain(&err);
		nats_Sleep(pause_ms);
		if (pause_ms < MAX_AWAIT_MS)
			pause_ms *= 2;
	}
	return broker;
}

bool broker_is_lost(struct broker *broker, struct tpp_error *err)
{
	const char *text = NULL;

	if (!natsConnection_IsClosed(broker->connection))
		return false;
	natsConnection_GetLastError(broker->connection, &text);
	tpp_error_set(err, 0, 0, "the broker closed the connection: %s",
		      text ?: "no reason given");
	return true;
}

static void enqueue(natsConnection *connection, natsSubscription *subscription,
		    natsMsg *message, void *arg)
{
	const struct delivery delivery = { arg, message, now_ns() };

	(void)connection;
	(void)subscription;
	if (TEMP_FAILURE_RETRY(write(delivery.handler->broker->queue[1],
				     &delivery, sizeof(delivery))) < 0)
		natsMsg_Destroy(message);
}

int broker_subscribe(struct broker *broker, const char *subject,
		     const char *group, broker_fn *fn, void *arg,
		     struct tpp_error *err)
{
	struct handler *handler = malloc(sizeof(*handler));
	natsConnection *connection = broker->connection;
	natsSubscription *subscription;
	natsStatus status;

	if (!handler)
		return out_of_memory(err);
	*handler = (struct handler){ broker, fn, arg };
	status = group ? natsConnection_QueueSubscribe(
				 &subscription, connection, subject, group,
				 enqueue, handler) :
			 natsConnection_Subscribe(&subscription, connection,
						  subject, enqueue, handler);
	if (status) {
		free(handler);
		return broker_fail(broker, status, subject, err);
	}
	/* If this fails, libnats subscribes again when it has reconnected. */
	natsConnection_FlushTimeout(connection, FLUSH_TIMEOUT_MS);
	return is_denied(broker, subject) ?
		       broker_fail(broker, NATS_NOT_PERMITTED, subject, err) :
		       0;
}

int broker_fd(const struct broker *broker)
{
	return broker->queue[0];
}

static void deliver(const struct delivery *delivery)
{
	natsMsg *raw = delivery->message;
	struct broker_message message = {
		.subject = natsMsg_GetSubject(raw),
		.reply = natsMsg_GetReply(raw),
		.data = natsMsg_GetData(raw) ?: "",
		.len = natsMsg_GetDataLength(raw),
		.arrived = delivery->arrived,
	};
	const char *sequence;

	if (!natsMsgHeader_Get(raw, "Nats-Sequence", &sequence))
		message.revision = strtoull(sequence, NULL, 10);
	delivery->handler->fn(&message, delivery->handler->arg);
	natsMsg_Destroy(raw);
}

void broker_dispatch(struct broker *broker)
{
	struct delivery batch[DISPATCH_BATCH];
	ssize_t len = read(broker->queue[0], batch, sizeof(batch));

	for (ssize_t i = 0; i < len / (ssize_t)sizeof(batch[0]); i++)
		deliver(&batch[i]);
}

int broker_publish(struct broker *broker, const char *subject, const void *data,
		   size_t len, struct tpp_error *err)
{
	natsStatus status =
		natsConnection_Publish(broker->connection, subject, data, len);

	return status ? broker_fail(broker, status, subject, err) : 0;
}
