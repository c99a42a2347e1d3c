// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The connection to ovsdb-server: JSON-RPC 1.0 on a UNIX stream socket. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <event2/buffer.h>
#include <event2/event.h>

#include "common/util.h"
#include "ovsdb.h"

#define DEFAULT_RUNDIR "/var/run/openvswitch"
#define RETRY_NS (NS_PER_SECOND / 2)
#define BYTES_PER_TURN (64 << 10)

#define MONITOR                                                                           \
	"{\"id\":0,\"method\":\"monitor\",\"params\":[\"Open_vSwitch\",null," OVS_COLUMNS \
	"]}"

/* Nothing stands between messages, so one ends where its braces balance. */
struct framing {
	unsigned int depth;
	bool in_string, escaped;
};

struct ovsdb {
	struct event_base *base;
	struct event *readable, *retry;
	struct evbuffer *message; /* as much of the next as has come */
	struct framing framing;
	struct ovs_tables tables;
	int fd;
	bool wanted;
	bool synced; /* this connection has brought the whole of the tables */
	bool updated; /* and `changed` has not heard of it */
	bool warned; /* of this outage */
	void (*changed)(void *arg);
	void *arg;
};

static const char *rundir(void)
{
	const char *dir = getenv("OVS_RUNDIR");

	return dir && *dir ? dir : DEFAULT_RUNDIR;
}

static void hang_up(struct ovsdb *db)
{
	event_discard(db->readable);
	db->readable = NULL;
	if (db->fd >= 0)
		close(db->fd);
	db->fd = -1;
	evbuffer_drain(db->message, evbuffer_get_length(db->message));
	db->framing = (struct framing){ 0 };
	db->synced = db->updated = false;
}

static void retry_later(struct ovsdb *db, const char *fault)
{
	if (!db->warned)
		warn_limited(
			"cannot follow Open vSwitch at %s/db.sock: %s; still trying. Check ovsdb-server and OVS_RUNDIR",
			rundir(), fault);
	db->warned = true;
	hang_up(db);
	event_add_ns(db->retry, RETRY_NS);
}

/*
 * From here on, a function that returns text returns NULL or what went wrong.
 * We say so little that only a server that has stopped reading fills the socket.
 */
static const char *send_text(struct ovsdb *db, const char *text)
{
	ssize_t sent = send(db->fd, text, strlen(text), MSG_NOSIGNAL);

	return sent == (ssize_t)strlen(text) ? NULL : "it takes no messages";
}

static const char *answer_echo(struct ovsdb *db, const json_t *request)
{
	json_t *reply = json_pack("{sOsOsn}", "id",
				  json_object_get(request, "id"), "result",
				  json_object_get(request, "params"), "error");
	char *text = json_dumps(reply, JSON_COMPACT);
	const char *fault = text ? send_text(db, text) : "it sent a bad echo";

	free(text);
	json_decref(reply);
	return fault;
}

static const char *take_reply(struct ovsdb *db, const json_t *reply)
{
	json_t *result = json_object_get(reply, "result");
	const char *fault;

	if (!json_is_object(result))
		return "it refused to monitor the Open_vSwitch database";
	fault = ovs_tables_update(&db->tables, result, true);
	if (fault)
		return fault;
	if (db->warned)
		say("following Open vSwitch again");
	db->warned = false;
	db->synced = db->updated = true;
	return NULL;
}

static const char *take(struct ovsdb *db, const json_t *message)
{
	const char *method =
		json_string_value(json_object_get(message, "method"));
	const json_t *params = json_object_get(message, "params");

	if (!method)
		return take_reply(db, message);
	if (!strcmp(method, "echo"))
		return answer_echo(db, message);
	if (strcmp(method, "update") != 0 || !db->synced)
		return NULL;
	db->updated = true;
	return ovs_tables_update(&db->tables, json_array_get(params, 1), false);
}

static const char *take_message(struct ovsdb *db)
{
	size_t len = evbuffer_get_length(db->message);
	json_t *message = json_loadb((char *)evbuffer_pullup(db->message, -1),
				     len, 0, NULL);
	const char *fault =
		message ? take(db, message) : "it sent invalid JSON";

	json_decref(message);
	evbuffer_drain(db->message, len);
	return fault;
}

static bool ends_message(struct framing *f, char c)
{
	if (f->escaped)
		f->escaped = false;
	else if (c == '"')
		f->in_string = !f->in_string;
	else if (f->in_string)
		f->escaped = c == '\\';
	else if (c == '{')
		f->depth++;
	else if (c == '}')
		return !f->depth || !--f->depth;
	return false;
}

static const char *take_bytes(struct ovsdb *db, const char *bytes, size_t len)
{
	const char *fault = NULL;

	while (len && !fault) {
		bool whole = false;
		size_t part = 0;

		while (part < len && !whole)
			whole = ends_message(&db->framing, bytes[part++]);
		if (evbuffer_get_length(db->message) + part > OVSDB_MESSAGE_MAX)
			return "it sent too long a message";
		if (evbuffer_add(db->message, bytes, part))
			return "out of memory";
		if (whole)
			fault = take_message(db);
		bytes += part;
		len -= part;
	}
	return fault;
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct ovsdb *db = arg;
	char bytes[BYTES_PER_TURN];
	ssize_t len = read(fd, bytes, sizeof(bytes));
	const char *fault;

	(void)what;
	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	fault = len > 0 ? take_bytes(db, bytes, len) : "it hung up";
	if (fault) {
		retry_later(db, fault);
	} else if (db->updated) {
		db->updated = false;
		ovs_tables_index(&db->tables);
		db->changed(db->arg);
	}
}

/* A UNIX socket connects at once or not at all. */
static const char *dial(struct ovsdb *db)
{
	struct sockaddr_un addr = { .sun_family = AF_UNIX };

	if (snprintf(addr.sun_path, sizeof(addr.sun_path), "%s/db.sock",
		     rundir()) >= (int)sizeof(addr.sun_path))
		return "the path is too long for a socket";
	db->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (db->fd < 0 ||
	    connect(db->fd, (struct sockaddr *)&addr, sizeof(addr)))
		return strerror(errno);
	db->readable = event_new(db->base, db->fd, EV_READ | EV_PERSIST,
				 on_readable, db);
	if (!db->readable || event_add(db->readable, NULL))
		return "out of memory";
	return send_text(db, MONITOR);
}

static void start(struct ovsdb *db)
{
	const char *fault = dial(db);

	if (fault)
		retry_later(db, fault);
}

static void on_retry(evutil_socket_t fd, short what, void *db)
{
	(void)fd;
	(void)what;
	start(db);
}

struct ovsdb *ovsdb_new(struct event_base *base, void (*changed)(void *arg),
			void *arg)
{
	struct ovsdb *db = malloc(sizeof(*db));

	if (!db)
		return NULL;
	*db = (struct ovsdb){
		.base = base,
		.retry = evtimer_new(base, on_retry, db),
		.message = evbuffer_new(),
		.fd = -1,
		.changed = changed,
		.arg = arg,
	};
	if (db->retry && db->message)
		return db;
	ovsdb_free(db);
	return NULL;
}

void ovsdb_free(struct ovsdb *db)
{
	if (!db)
		return;
	ovsdb_want(db, false);
	event_discard(db->retry);
	if (db->message)
		evbuffer_free(db->message);
	free(db);
}

void ovsdb_want(struct ovsdb *db, bool wanted)
{
	if (wanted == db->wanted)
		return;
	db->wanted = wanted;
	db->warned = false;
	if (wanted) {
		start(db);
		return;
	}
	event_del(db->retry);
	hang_up(db);
	ovs_tables_clear(&db->tables);
}

void ovsdb_await(struct ovsdb *db, uint64_t patience_ns)
{
	uint64_t deadline = now_ns() + patience_ns, now;

	while (db->fd >= 0 && !db->synced && (now = now_ns()) < deadline) {
		struct pollfd wanted = { .fd = db->fd, .events = POLLIN };

		if (poll(&wanted, 1, (int)((deadline - now) / 1000000) + 1) <=
		    0)
			break;
		on_readable(db->fd, EV_READ, db);
	}
	if (db->fd >= 0 && !db->synced)
		say("ovsdb-server has not answered; its ports will follow when it does");
}

bool ovsdb_find(const struct ovsdb *db, const char *interface,
		struct ovs_member *place)
{
	return ovs_tables_find(&db->tables, interface, place);
}
