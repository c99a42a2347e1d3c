// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * tppd's side of tpp-hold. Unlike tppd's other children it is never killed,
 * which would drop its packets: it ends when its socket closes.
 */
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/task.h"
#include "holder.h"

#define FIRST_RETRY_NS (100 * NS_PER_MS)
#define LAST_RETRY_NS (30 * NS_PER_SECOND)
#define MESSAGES_AT_ONCE 64
/* Room for some thousands of flows, each way. */
#define SOCKET_BYTES (2 << 20)

struct holder {
	struct holder_spec spec;
	struct event_base *base;
	char program[PATH_MAX];
	struct hold_ports ports;
	struct task retry;
	uint64_t retry_ns;
	struct hold_counts earlier; /* of children that have ended */
	/* Of the child that runs; `readable` is stopped if none does. */
	struct task readable, writable;
	struct hold_message state;
	pid_t pid;
};

static int find_program(struct holder *holder, struct tpp_error *err)
{
	char *path = holder->program, *slash;
	ssize_t len;

	if (holder->spec.program) {
		snprintf(path, PATH_MAX, "%s", holder->spec.program);
	} else {
		len = readlink("/proc/self/exe", path,
			       PATH_MAX - sizeof(HOLD_PROGRAM));
		slash = len > 0 ? memrchr(path, '/', len) : NULL;
		if (slash)
			memcpy(slash + 1, HOLD_PROGRAM, sizeof(HOLD_PROGRAM));
	}
	if (access(path, X_OK))
		return tpp_fail(err, -ENOENT,
				"cannot run %s: %s; install " HOLD_PROGRAM
				" beside tppd",
				path, strerror(errno));
	return 0;
}

static bool send_to_child(struct holder *holder, const void *data, size_t len)
{
	return send(task_fd(&holder->readable), data, len,
		    MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

static void send_ports(void *arg)
{
	struct holder *holder = arg;

	if (holder->readable.run &&
	    !send_to_child(holder, &holder->ports, sizeof(holder->ports)) &&
	    errno == EAGAIN)
		task_wait(&holder->writable);
}

static void hang_up(struct holder *holder)
{
	int pidfd;

	if (!holder->readable.run)
		return;
	task_stop(&holder->writable);
	task_close(&holder->readable);
	holder->earlier = holder_counts(holder);
	holder->state = (struct hold_message){ 0 };
	pidfd = holder->pid ? pidfd_open(holder->pid, 0) : -1;
	if (pidfd >= 0)
		reap_later(holder->base, pidfd);
	holder->pid = 0;
}

static void retry_later(struct holder *holder, const char *why)
{
	warn_limited("%s; new flows are not held until it is back", why);
	task_after(&holder->retry, holder->retry_ns);
	holder->retry_ns = holder->retry_ns < LAST_RETRY_NS / 2 ?
				   2 * holder->retry_ns :
				   LAST_RETRY_NS;
}

static void on_readable(void *arg)
{
	struct holder *holder = arg;
	struct hold_message message;

	for (int i = 0; i < MESSAGES_AT_ONCE; i++) {
		ssize_t len = recv(task_fd(&holder->readable), &message,
				   sizeof(message), MSG_DONTWAIT);

		if (len < 0 && (errno == EAGAIN || errno == EINTR))
			return;
		if (len != sizeof(message)) {
			hang_up(holder);
			retry_later(holder, HOLD_PROGRAM " has ended");
			return;
		}
		if (message.type == HOLD_FLOW) {
			holder->spec.new_flow(&message.flow, holder->spec.arg);
		} else {
			holder->state = message;
			holder->retry_ns = FIRST_RETRY_NS;
		}
	}
}

/* In a session of its own, it is not stopped by what stops tppd's group. */
static int spawn(struct holder *holder, int fd)
{
	char *const argv[] = { holder->program, HOLD_VERSION, NULL };
	char *const environment[] = { NULL };
	posix_spawn_file_actions_t files;
	posix_spawnattr_t attributes;
	int ret;

	posix_spawn_file_actions_init(&files);
	posix_spawnattr_init(&attributes);
	ret = posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID) ?:
		      posix_spawn_file_actions_adddup2(&files, fd, STDIN_FILENO) ?:
		      posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1) ?:
		      posix_spawn(&holder->pid, holder->program, &files,
				  &attributes, argv, environment);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&files);
	return -ret;
}

static int start_child(struct holder *holder, struct tpp_error *err)
{
	int ends[2], size = SOCKET_BYTES, ret;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return tpp_fail(err, -ECHILD,
				"cannot start " HOLD_PROGRAM ": %s",
				strerror(errno));
	for (int i = 0; i < 2; i++)
		setsockopt(ends[i], SOL_SOCKET, SO_SNDBUFFORCE, &size,
			   sizeof(size));
	task_init(&holder->writable, holder->base, ends[0], EV_WRITE,
		  send_ports, holder);
	ret = task_read(&holder->readable, holder->base, ends[0], on_readable, holder, err) ?:
		      spawn(holder, ends[1]);
	close(ends[1]);
	if (ret) {
		hang_up(holder);
		return tpp_fail(err, ret, "cannot start " HOLD_PROGRAM ": %s",
				strerror(-ret));
	}
	send_ports(holder);
	return 0;
}

static void on_retry(void *arg)
{
	struct tpp_error err;

	if (start_child(arg, &err))
		retry_later(arg, err.message);
}

int holder_start(struct holder **holder, struct event_base *base,
		 const struct holder_spec *spec, struct tpp_error *err)
{
	struct holder *fresh = calloc(1, sizeof(*fresh));
	int ret;

	if (!fresh)
		return out_of_memory(err);
	fresh->spec = *spec;
	fresh->base = base;
	fresh->ports.type = HOLD_PORTS;
	fresh->retry_ns = FIRST_RETRY_NS;
	task_timer(&fresh->retry, base, on_retry, fresh);
	ret = find_program(fresh, err) ?: start_child(fresh, err);
	if (ret)
		holder_stop(fresh);
	else
		*holder = fresh;
	return ret;
}

void holder_stop(struct holder *holder)
{
	if (!holder)
		return;
	hang_up(holder);
	task_stop(&holder->retry);
	free(holder);
}

int holder_set(struct holder *holder, struct hold_ports ports,
	       struct tpp_error *err)
{
	ports.deadline_us = ports.deadline_us ?: HOLD_DEADLINE_US;
	if (ports.deadline_us < HOLD_MIN_DEADLINE_US ||
	    ports.deadline_us > HOLD_MAX_DEADLINE_US)
		return tpp_fail(
			err, -ERANGE, "a flow may be held for %d us to %d s",
			HOLD_MIN_DEADLINE_US, HOLD_MAX_DEADLINE_US / 1000000);
	ports.type = HOLD_PORTS;
	ports.serial = holder->ports.serial;
	if (memcmp(&ports, &holder->ports, sizeof(ports))) {
		holder->ports = ports;
		holder->ports.serial++;
		send_ports(holder);
	}
	return 0;
}

bool holder_ready(const struct holder *holder)
{
	return holder->state.serial == holder->ports.serial;
}

void holder_release(struct holder *holder, uint64_t id)
{
	const struct hold_message message = { .type = HOLD_RELEASE, .id = id };

	/* If this is lost, the deadline does it. */
	if (holder->readable.run)
		send_to_child(holder, &message, sizeof(message));
}

struct hold_counts holder_counts(const struct holder *holder)
{
	const struct hold_counts *now = &holder->state.counts;
	struct hold_counts sum = holder->earlier;

	sum.flows += now->flows;
	sum.expired += now->expired;
	sum.unheld += now->unheld;
	sum.forced += now->forced;
	return sum;
}
