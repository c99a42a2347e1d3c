// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts, feeds, reads and reaps a child process from the event loop. */
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>

#include "child.h"
#include "common/task.h"

#define STREAMS 3
#define EXIT_NOT_RUNNABLE 126
/* Of a user's program, so that one that babbles cannot keep tppd busy. */
#define READ_BYTES_PER_TICK (100 << 10)
#define READ_TICK_US 100000

struct stream {
	struct child *child;
	struct bufferevent *pipe;
	void (*line)(char *line, size_t len, void *arg);
	bool cut; /* what comes next is the rest of a line that was too long */
};

struct child {
	struct child_spec spec;
	struct event_base *base;
	struct stream streams[STREAMS];
	struct ev_token_bucket_cfg *pace;
	struct task exit;
	pid_t pid;
	int pidfd;
};

static void __attribute__((noreturn))
become(const struct child_spec *spec, const int ends[STREAMS], pid_t parent)
{
	static const char *const environment[] = {
		"PATH=/usr/local/bin:/usr/bin:/bin", "LANG=C.UTF-8", NULL
	};

	/* Until the exec, our handlers would pass its signals on to tppd. */
	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	for (int fd = 0; fd < STREAMS; fd++)
		if (ends[fd] >= 0)
			dup2(ends[fd], fd);
	closefrom(STREAMS);
	if (setsid() < 0 ||
	    (spec->uid && (setgroups(0, NULL) || setgid(spec->gid) ||
			   setuid(spec->uid) || chdir("/"))) ||
	    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
	    prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent) {
		dprintf(STDERR_FILENO, "cannot drop privileges: %m\n");
		_exit(EXIT_NOT_RUNNABLE);
	}
	execve(spec->argv[0], (char *const *)spec->argv,
	       (char *const *)environment);
	dprintf(STDERR_FILENO, "cannot run %s: %m\n", spec->argv[0]);
	_exit(EXIT_NOT_RUNNABLE);
}

static void on_readable(struct bufferevent *pipe, void *arg)
{
	struct evbuffer *input = bufferevent_get_input(pipe);
	struct stream *stream = arg;
	const struct child_spec *spec = &stream->child->spec;

	for (;;) {
		size_t len;
		char *line = evbuffer_readln(input, &len, EVBUFFER_EOL_CRLF);

		if (!line && evbuffer_get_length(input) > spec->max_line) {
			if (!stream->cut) {
				stream->cut = true;
				evbuffer_add(input, "", 1);
				line = (char *)evbuffer_pullup(input, -1);
				if (line)
					stream->line(line, spec->max_line,
						     spec->arg);
			}
			evbuffer_drain(input, evbuffer_get_length(input));
			return;
		}
		if (!line)
			return;
		if (!stream->cut)
			stream->line(line,
				     len < spec->max_line ? len :
							    spec->max_line,
				     spec->arg);
		stream->cut = false;
		free(line);
	}
}

/* Its last words may still be in the pipe, and may lack a newline. */
static void drain(struct stream *stream)
{
	struct evbuffer *input = bufferevent_get_input(stream->pipe);
	int fd = bufferevent_getfd(stream->pipe), total = 0, got;

	evbuffer_unfreeze(input, 0);
	while (total < READ_BYTES_PER_TICK &&
	       (got = evbuffer_read(input, fd, -1)) > 0)
		total += got;
	if (evbuffer_get_length(input))
		evbuffer_add(input, "\n", 1);
	on_readable(stream->pipe, stream);
}

static void on_exit_of(void *arg)
{
	struct child *child = arg;
	siginfo_t info = { 0 };
	char how[64];

	/* It stays a zombie, so that its group's number is not reused yet. */
	waitid(P_PID, child->pid, &info, WEXITED | WNOWAIT | WNOHANG);
	for (int i = STDOUT_FILENO; i < STREAMS; i++)
		if (child->streams[i].pipe)
			drain(&child->streams[i]);
	snprintf(how, sizeof(how),
		 info.si_code == CLD_EXITED ? "ended with status %d" :
					      "was killed by signal %d",
		 info.si_status);
	child->spec.ended(how, child->spec.arg);
}

/* `*theirs` is the end for the child. */
static int open_stream(struct child *child, int number, int *theirs)
{
	struct stream *stream = &child->streams[number];
	bool ours_writes = number == STDIN_FILENO;
	int ends[2], ours;

	if (pipe2(ends, O_CLOEXEC))
		return -1;
	ours = ends[ours_writes];
	*theirs = ends[!ours_writes];
	stream->child = child;
	stream->pipe = bufferevent_socket_new(child->base, ours,
					      BEV_OPT_CLOSE_ON_FREE);
	if (!stream->pipe) {
		close(ours);
		return -1;
	}
	/*
	 * A script may open its streams again, as /dev/stdin and the like. Only who
	 * may trace it or us can reach the pipe, and chown would take a capability.
	 */
	if (fcntl(ours, F_SETFL, O_NONBLOCK) ||
	    (child->spec.uid && fchmod(ours, 0666)))
		return -1;
	if (ours_writes)
		return 0;
	bufferevent_setcb(stream->pipe, on_readable, NULL, NULL, stream);
	return bufferevent_set_rate_limit(stream->pipe, child->pace) ?:
		       bufferevent_enable(stream->pipe, EV_READ);
}

static int spawn(struct child *child, int ends[STREAMS])
{
	const struct timeval tick = { .tv_usec = READ_TICK_US };
	pid_t parent = getpid();

	if (child->spec.uid)
		child->pace = ev_token_bucket_cfg_new(
			READ_BYTES_PER_TICK, READ_BYTES_PER_TICK,
			EV_RATE_LIMIT_MAX, EV_RATE_LIMIT_MAX, &tick);
	child->streams[STDOUT_FILENO].line = child->spec.output;
	child->streams[STDERR_FILENO].line = child->spec.complaint;
	for (int i = 0; i < STREAMS; i++)
		if ((i == STDIN_FILENO || child->streams[i].line) &&
		    open_stream(child, i, &ends[i]))
			return -1;
	child->pid = fork();
	if (!child->pid)
		become(&child->spec, ends, parent);
	if (child->pid < 0)
		return -1;
	child->pidfd = pidfd_open(child->pid, 0);
	if (child->pidfd < 0)
		return -1;
	task_init(&child->exit, child->base, child->pidfd, EV_READ, on_exit_of,
		  child);
	return task_wait(&child->exit);
}

int child_start(struct child **child, struct event_base *base,
		const struct child_spec *spec, struct tpp_error *err)
{
	struct child *fresh = calloc(1, sizeof(*fresh));
	int ends[STREAMS] = { -1, -1, -1 }, ret = 0;

	if (!fresh)
		return out_of_memory(err);
	*fresh = (struct child){ .spec = *spec, .base = base, .pidfd = -1 };
	if (spawn(fresh, ends))
		ret = tpp_fail(err, -ECHILD, "cannot start %s: %s",
			       spec->argv[0], strerror(errno));
	for (int i = 0; i < STREAMS; i++)
		if (ends[i] >= 0)
			close(ends[i]);
	if (ret)
		child_stop(fresh);
	else
		*child = fresh;
	return ret;
}

void child_stop(struct child *child)
{
	if (!child)
		return;
	task_stop(&child->exit);
	if (child->pid > 0) {
		/* It may not have made its group yet. */
		kill(child->pid, SIGKILL);
		kill(-child->pid, SIGKILL);
		if (child->pidfd < 0)
			waitpid(child->pid, NULL, 0);
		else
			reap_later(child->base, child->pidfd);
	}
	for (int i = 0; i < STREAMS; i++) {
		if (!child->streams[i].pipe)
			continue;
		bufferevent_set_rate_limit(child->streams[i].pipe, NULL);
		bufferevent_free(child->streams[i].pipe);
	}
	if (child->pace)
		ev_token_bucket_cfg_free(child->pace);
	free(child);
}

static struct evbuffer *backlog(const struct child *child)
{
	return bufferevent_get_output(child->streams[STDIN_FILENO].pipe);
}

bool child_has_room(const struct child *child)
{
	return child && evbuffer_get_length(backlog(child)) < CHILD_BACKLOG;
}

bool child_send(struct child *child, const char *word, const json_t *value)
{
	char *text =
		child_has_room(child) ? json_dumps(value, JSON_COMPACT) : NULL;
	bool sent = text &&
		    evbuffer_add_printf(backlog(child), "%s%s%s\n", word ?: "",
					word ? " " : "", text) > 0;

	free(text);
	return sent;
}
