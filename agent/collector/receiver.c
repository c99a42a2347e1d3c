// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Accepts agents, and reads a few messages from each in turn. */
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/task.h"
#include "history/stream.h"
#include "receiver.h"

/* Within the usual limit of 1,024 descriptors. */
#define MAX_AGENTS 960
#define MESSAGES_A_TURN 8

struct client {
	LIST_ENTRY(client) link;
	struct receiver *receiver;
	struct task readable;
};

struct receiver {
	struct sockaddr_un address;
	struct event_base *base;
	int fd;
	struct task listening; /* made once the path is ours */
	LIST_HEAD(, client) clients;
	unsigned int count;
	receiver_fn *fn;
	void *arg;
	/* A byte too many shows a message that is too long. */
	uint8_t message[STREAM_MAX_MESSAGE + 1];
};

static void dismiss(struct client *client)
{
	client->receiver->count--;
	LIST_REMOVE(client, link);
	task_close(&client->readable);
	free(client);
}

/* Returns as recv(). */
static ssize_t receive(struct receiver *receiver, int fd)
{
	ssize_t len = recv(fd, receiver->message, sizeof(receiver->message), 0);

	if (len > 0)
		receiver->fn(receiver->message, len, receiver->arg);
	return len;
}

static void on_readable(void *arg)
{
	struct client *client = arg;
	ssize_t len = 1;

	for (int i = 0; i < MESSAGES_A_TURN && len > 0; i++)
		len = receive(client->receiver, task_fd(&client->readable));
	if (!len || (len < 0 && errno != EAGAIN))
		dismiss(client);
}

static bool admit(struct receiver *receiver)
{
	int fd =
		accept4(receiver->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct client *client;

	if (fd < 0)
		return false;
	client = receiver->count < MAX_AGENTS ? calloc(1, sizeof(*client)) :
						NULL;
	if (!client || task_read(&client->readable, receiver->base, fd,
				 on_readable, client, NULL)) {
		warn_limited("turning an agent away: the limit is %d",
			     MAX_AGENTS);
		free(client);
		close(fd);
		return false;
	}
	client->receiver = receiver;
	receiver->count++;
	LIST_INSERT_HEAD(&receiver->clients, client, link);
	return true;
}

static void on_connection(void *receiver)
{
	admit(receiver);
}

/* Removes the socket of a collector that was killed, and nothing else. */
static int clear_path(const struct sockaddr_un *address, struct tpp_error *err)
{
	const char *path = address->sun_path;
	struct stat st;
	bool dead;
	int fd;

	if (lstat(path, &st))
		return 0;
	if (!S_ISSOCK(st.st_mode))
		return tpp_fail(err, -EEXIST,
				"%s is not a socket; name another path", path);
	fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	dead = connect(fd, (const struct sockaddr *)address,
		       sizeof(*address)) &&
	       errno == ECONNREFUSED;
	close(fd);
	if (!dead)
		return tpp_fail(err, -EADDRINUSE,
				"another program listens on %s", path);
	unlink(path);
	return 0;
}

static int start_listening(struct receiver *receiver, struct tpp_error *err)
{
	struct sockaddr_un folder = receiver->address;
	mode_t mask;
	int ret;

	/* /run/tpp is gone after a boot. */
	mkdir(dirname(folder.sun_path), 0755);
	receiver->fd = socket(AF_UNIX,
			      SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	mask = umask(0177);
	ret = bind(receiver->fd, (struct sockaddr *)&receiver->address,
		   sizeof(receiver->address));
	umask(mask);
	if (ret || listen(receiver->fd, MAX_AGENTS))
		return tpp_fail(err, -EIO, "cannot listen on %s: %m",
				receiver->address.sun_path);
	return task_read(&receiver->listening, receiver->base, receiver->fd,
			 on_connection, receiver, err);
}

int receiver_open(struct receiver **receiver, struct event_base *base,
		  const char *path, receiver_fn *fn, void *arg,
		  struct tpp_error *err)
{
	struct receiver *fresh = calloc(1, sizeof(*fresh));
	int ret;

	if (!fresh)
		return out_of_memory(err);
	fresh->base = base;
	fresh->fd = -1;
	fresh->fn = fn;
	fresh->arg = arg;
	fresh->address.sun_family = AF_UNIX;
	snprintf(fresh->address.sun_path, sizeof(fresh->address.sun_path), "%s",
		 path);
	ret = clear_path(&fresh->address, err) ?: start_listening(fresh, err);
	if (ret)
		receiver_close(fresh);
	else
		*receiver = fresh;
	return ret;
}

void receiver_close(struct receiver *receiver)
{
	if (!receiver)
		return;
	if (receiver->listening.run) {
		unlink(receiver->address.sun_path);
		while (admit(receiver))
			;
		task_stop(&receiver->listening);
	}
	for (struct client *client = LIST_FIRST(&receiver->clients), *next;
	     client; client = next) {
		int fd = task_fd(&client->readable);

		next = LIST_NEXT(client, link);
		shutdown(fd, SHUT_RD);
		while (receive(receiver, fd) > 0)
			;
		dismiss(client);
	}
	if (receiver->fd >= 0)
		close(receiver->fd);
	free(receiver);
}
