// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The control socket's connections. */
#include <malloc.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control.h"
#include "feed.h"
#include "result_filter.h"

/* For root's unread answers together, and again for everyone else's. */
#define REPLY_BUDGET (96UL << 20)
#define REPLY_TIMEOUT (10 * NS_PER_SECOND)
/* After an answer this large, its memory goes back to the system. */
#define LARGE_REPLY (1UL << 20)
/* Callers other than root get one part in this many of tppd's time. */
#define OTHERS_SHARE 5
#define OTHERS_BURST (NS_PER_SECOND / 2)
#define ACCEPT_PAUSE (NS_PER_SECOND / 10)

struct client {
	LIST_ENTRY(client) link;
	struct control *control;
	/* One of these is pending; and `writable` too while losses are untold. */
	struct task readable, writable, turn;
	struct reply reply;
	struct feed feed;
	bool watching;
	struct watched watched;
	bool large; /* its answer is */
	struct caller caller;
	int fd;
};

struct control {
	LIST_HEAD(, client) clients;
	struct event_base *base;
	struct request_env *env;
	struct task acceptable, resume;
	uint64_t others_paid; /* when the time they have used is paid off */
};

static void client_close(struct client *client)
{
	struct datapath *dp = client->control->env->dp;
	struct tpp_error err;

	LIST_REMOVE(client, link);
	task_stop(&client->readable);
	task_stop(&client->writable);
	task_stop(&client->turn);
	reply_clear(&client->reply);
	close(client->fd);
	rules_end_client(client->control->env->rules, &client->caller);
	if (datapath_listen(dp, &client->watching, false, &err))
		warn_limited("%s", err.message);
	if (client->large)
		malloc_trim(0);
	free(client);
}

/* Sends what waits, and then listens for the next request. */
static void flush(struct client *client)
{
	int ret = reply_send(&client->reply, client->fd);

	if (ret == -EAGAIN) {
		task_after(&client->writable, REPLY_TIMEOUT);
		return;
	}
	if (ret) {
		client_close(client);
		return;
	}
	if (client->large)
		malloc_trim(0);
	client->large = false;
	task_wait(&client->readable);
	if (client->watching && !feed_send(&client->feed, NULL, 0))
		task_wait(&client->writable);
}

static void on_writable(void *arg)
{
	struct client *client = arg;

	if (client->writable.timed_out && client->reply.first) {
		warn_limited("dropping a client of user %u that does not read",
			     client->caller.uid);
		client_close(client);
	} else {
		flush(client);
	}
}

static size_t reply_room(const struct client *client)
{
	const struct client *other;
	size_t used = 0;

	LIST_FOREACH(other, &client->control->clients, link)
		if (!other->caller.uid == !client->caller.uid)
			used += other->reply.bytes;
	return REPLY_BUDGET - MIN(used, REPLY_BUDGET);
}

/* `len` is the datagram's, which may be more than was read of it. */
static int serve(struct client *client, const struct nlmsghdr *nlh, size_t len)
{
	struct request request = {
		.env = client->control->env,
		.nlh = nlh,
		.caller = &client->caller,
		.watching = &client->watching,
		.watched = &client->watched.flow,
		.reply = &client->reply,
	};
	bool was_watching = client->watching;
	int ret;

	client->reply.limit = reply_room(client);
	if (len > TPP_MSG_MAX)
		ret = tpp_fail(&request.err, -EMSGSIZE,
			       "a request may have %d bytes at most",
			       TPP_MSG_MAX);
	else if (len < sizeof(*nlh) || nlh->nlmsg_len != len)
		ret = tpp_fail(
			&request.err, -EINVAL,
			"a datagram must hold exactly one netlink message");
	else
		ret = request_serve(&request);
	if (client->watching && !was_watching)
		feed_start(&client->feed, client->fd, &client->reply,
			   client->control->env->rules);
	client->large = client->reply.bytes > LARGE_REPLY;
	return reply_finish(&client->reply, nlh, ret, request.err.message);
}

static void on_readable(void *arg)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	struct client *client = arg;
	struct control *control = client->control;
	uint64_t start = now_ns();
	bool other = client->caller.uid;
	ssize_t len;

	if (other && control->others_paid > start + OTHERS_BURST) {
		task_after(&client->turn,
			   control->others_paid - start - OTHERS_BURST);
		return;
	}
	len = recv(client->fd, buf, sizeof(buf), MSG_DONTWAIT | MSG_TRUNC);
	if (len < 0 && errno == EAGAIN)
		task_wait(&client->readable);
	else if (len <= 0 || serve(client, (const void *)buf, len))
		client_close(client);
	else
		flush(client);
	if (other)
		control->others_paid = MAX(control->others_paid, start) +
				       OTHERS_SHARE * (now_ns() - start);
}

static bool has_room(const struct control *control, uid_t uid)
{
	size_t same_user = 0, others = 0;
	const struct client *client;

	LIST_FOREACH(client, &control->clients, link) {
		same_user += client->caller.uid == uid;
		others += client->caller.uid != 0;
	}
	if (!uid)
		return same_user < CONTROL_MAX_ROOT_CLIENTS;
	return same_user < CONTROL_MAX_USER_CLIENTS &&
	       others < CONTROL_MAX_OTHER_CLIENTS;
}

static void turn_away(int fd, uid_t uid)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	const struct nlmsghdr none = { 0 };
	const struct nlmsghdr *nlh = tpp_msg_ack(
		buf, &none, -EUSERS,
		"tppd has too many clients; close some and try again");

	warn_limited("turning away a client of user %u: there are too many",
		     uid);
	send(fd, nlh, nlh->nlmsg_len, MSG_DONTWAIT | MSG_NOSIGNAL);
	close(fd);
}

static void admit(struct control *control, int fd, const struct caller *caller)
{
	struct event_base *base = control->base;
	struct client *client = calloc(1, sizeof(*client));

	if (!client) {
		close(fd);
		return;
	}
	*client = (struct client){
		.control = control,
		.caller = *caller,
		.fd = fd,
	};
	LIST_INSERT_HEAD(&control->clients, client, link);
	task_init(&client->readable, base, fd, EV_READ, on_readable, client);
	task_init(&client->writable, base, fd, EV_WRITE, on_writable, client);
	task_timer(&client->turn, base, on_readable, client);
	if (task_wait(&client->readable))
		client_close(client);
}

static void on_acceptable(void *arg)
{
	struct control *control = arg;
	int fd = accept4(task_fd(&control->acceptable), NULL, NULL,
			 SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct caller peer;

	if (fd < 0) {
		/* Out of descriptors, the listener would stay ready for ever. */
		if (errno == EAGAIN || errno == ECONNABORTED)
			return;
		event_del(&control->acceptable.event);
		task_after(&control->resume, ACCEPT_PAUSE);
	} else if (caller_identify(&peer, fd)) {
		close(fd);
	} else if (has_room(control, peer.uid)) {
		admit(control, fd, &peer);
	} else {
		turn_away(fd, peer.uid);
	}
}

static void on_resume(void *arg)
{
	struct control *control = arg;

	task_wait(&control->acceptable);
}

int control_open(struct control **control, struct event_base *base,
		 struct request_env *env, int listener, struct tpp_error *err)
{
	struct control *fresh = calloc(1, sizeof(*fresh));

	if (!fresh)
		return out_of_memory(err);
	fresh->base = base;
	fresh->env = env;
	*control = fresh;
	env->owners = (struct owners){
		.rules = env->rules,
		.sockets = &env->sockets,
		.addresses = &env->netstate->addresses.distinct,
	};
	owners_start(&env->owners, base);
	task_timer(&fresh->resume, base, on_resume, fresh);
	return task_read(&fresh->acceptable, base, listener, on_acceptable,
			 fresh, err);
}

void control_close(struct control *control)
{
	struct client *client, *next;

	if (!control)
		return;
	for (client = LIST_FIRST(&control->clients); client; client = next) {
		next = LIST_NEXT(client, link);
		client_close(client);
	}
	task_stop(&control->acceptable);
	task_stop(&control->resume);
	owners_stop(&control->env->owners);
	free(control);
}

void control_results(struct control *control, const void *records, size_t len,
		     uint64_t lost)
{
	struct request_env *env = control->env;
	const struct result_filter filter = { env->policies, &env->owners };
	struct client *client;
	bool told;

	LIST_FOREACH(client, &control->clients, link) {
		if (!client->watching)
			continue;
		client->feed.lost += lost;
		told = client->caller.uid || client->watched.flow.cookie ?
			       result_filter_send(&filter, &client->caller,
						  &client->watched,
						  &client->feed, records, len) :
			       feed_send(&client->feed, records, len);
		/* While an answer waits, so does `writable`, with a timeout. */
		if (!told && !client->reply.first)
			task_wait(&client->writable);
	}
}
