// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The executor: its targets, of which a few dozen run at a time, and one epoll
 * descriptor over their sockets and a timer.
 */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/private.h"
#include "exec_job.h"

/* Each holds a socket, and sends its probes in one burst. */
#define MAX_RUNNING 64
#define AT_ONCE 1

struct tpp_exec {
	struct exec_setup setup;
	int timer_fd;
	struct job *jobs[TPP_EXEC_MAX_TARGETS];
	size_t job_count;
	size_t started;
	struct job *running[MAX_RUNNING];
	size_t running_count;
};

static int fail_errno(struct tpp_error *err, const char *what)
{
	int code = errno;

	return tpp_fail(err, -code, "cannot %s: %s", what, strerror(code));
}

static int open_descriptors(struct tpp_exec *exec, struct tpp_error *err)
{
	struct epoll_event timer = { .events = EPOLLIN };

	exec->setup.epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	exec->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
	if (exec->setup.epoll_fd < 0 || exec->timer_fd < 0 ||
	    epoll_ctl(exec->setup.epoll_fd, EPOLL_CTL_ADD, exec->timer_fd,
		      &timer))
		return fail_errno(err, "make the executor's timer");
	return 0;
}

/* Where there is no datapath, nothing stops a user's own probes. */
static int find_sender(struct exec_setup *setup, struct tpp_error *err)
{
	int ret = geteuid() ? tpp_client_open(&setup->agent, NULL, err) : 0;

	if (ret || !setup->agent || tpp_client_has_agent(setup->agent))
		return ret == -ENOENT ? 0 : ret;
	return tpp_fail(
		err, -EPERM,
		"without tppd, sending probes needs root; use sudo, or start tppd");
}

int tpp_exec_open(struct tpp_exec **exec, const struct tpp_exec_opts *opts,
		  struct tpp_error *err)
{
	struct tpp_exec_opts given = { 0 };
	struct tpp_exec *made;
	int ret = tpp_options_copy(&given, sizeof(given), opts, err);

	if (ret)
		return ret;
	if (given.attempts > TPP_EXEC_MAX_ATTEMPTS ||
	    given.wait_ms > TPP_EXEC_MAX_WAIT_MS)
		return tpp_fail(
			err, -ERANGE,
			"ask for at most %d attempts and a wait of at most %d ms",
			TPP_EXEC_MAX_ATTEMPTS, TPP_EXEC_MAX_WAIT_MS);
	made = calloc(1, sizeof(*made));
	if (!made)
		return tpp_fail(err, -ENOMEM, "out of memory");
	made->setup.attempts =
		given.attempts ? given.attempts : TPP_EXEC_DEFAULT_ATTEMPTS;
	made->setup.wait_ns =
		NS_PER_MS *
		(given.wait_ms ? given.wait_ms : TPP_EXEC_DEFAULT_WAIT_MS);
	ret = open_descriptors(made, err);
	if (!ret)
		ret = tpp_source_read(&made->setup.source, &given, err);
	if (!ret)
		ret = find_sender(&made->setup, err);
	if (ret)
		tpp_exec_close(made);
	else
		*exec = made;
	return ret;
}

void tpp_exec_close(struct tpp_exec *exec)
{
	if (!exec)
		return;
	for (size_t i = 0; i < exec->job_count; i++)
		tpp_job_free(exec->jobs[i]);
	tpp_source_free(&exec->setup.source);
	tpp_client_close(exec->setup.agent);
	if (exec->setup.epoll_fd >= 0)
		close(exec->setup.epoll_fd);
	if (exec->timer_fd >= 0)
		close(exec->timer_fd);
	free(exec);
}

/* Also clears an earlier expiry. UINT64_MAX stops the timer. */
static void set_timer(const struct tpp_exec *exec, uint64_t deadline)
{
	struct itimerspec when = { 0 };

	if (deadline != UINT64_MAX) {
		when.it_value.tv_sec = (time_t)(deadline / NS_PER_S);
		when.it_value.tv_nsec = (long)(deadline % NS_PER_S);
	}
	timerfd_settime(exec->timer_fd, TFD_TIMER_ABSTIME, &when, NULL);
}

int tpp_exec_add(struct tpp_exec *exec, const struct tpp_exec_target *target,
		 struct tpp_error *err)
{
	struct tpp_exec_target given = { 0 };
	int ret = tpp_options_copy(&given, sizeof(given), target, err);

	if (ret)
		return ret;
	if (exec->job_count == TPP_EXEC_MAX_TARGETS)
		return tpp_fail(
			err, -E2BIG,
			"too many targets; give at most %d, counting each switch once for each destination",
			TPP_EXEC_MAX_TARGETS);
	if (given.source_port == TPP_UDP_PORT)
		return tpp_fail(
			err, -EINVAL,
			"replies to port %d go to the datapath; choose another source port",
			TPP_UDP_PORT);
	ret = tpp_job_new(&exec->jobs[exec->job_count], &exec->setup, &given,
			  err);
	if (ret)
		return ret;
	exec->job_count++;
	set_timer(exec, AT_ONCE);
	return 0;
}

/* Targets that insist on one source port take turns at it. */
static bool can_start(const struct tpp_exec *exec, const struct job *job)
{
	for (size_t i = 0; job->fixed_port && i < exec->running_count; i++)
		if (exec->running[i]->sock.port == job->fixed_port)
			return false;
	return exec->running_count < MAX_RUNNING;
}

static void start_jobs(struct tpp_exec *exec)
{
	while (exec->started < exec->job_count &&
	       can_start(exec, exec->jobs[exec->started])) {
		struct job *job = exec->jobs[exec->started++];

		tpp_job_start(job);
		if (job->stage != JOB_FINISHED)
			exec->running[exec->running_count++] = job;
	}
}

static void expire_jobs(struct tpp_exec *exec, uint64_t now)
{
	size_t kept = 0;

	for (size_t i = 0; i < exec->running_count; i++) {
		tpp_job_expire(exec->running[i], now);
		if (exec->running[i]->stage != JOB_FINISHED)
			exec->running[kept++] = exec->running[i];
	}
	exec->running_count = kept;
}

int tpp_exec_dispatch(struct tpp_exec *exec, struct tpp_error *err)
{
	/* Taken first, so that no probe times out while its reply is unread. */
	uint64_t now = tpp_now_ns(), deadline = UINT64_MAX;
	struct epoll_event events[MAX_RUNNING + 1];
	int count =
		epoll_wait(exec->setup.epoll_fd, events, MAX_RUNNING + 1, 0);

	if (count < 0)
		return fail_errno(err, "wait for replies");
	for (int i = 0; i < count; i++)
		if (events[i].data.ptr)
			tpp_job_receive(events[i].data.ptr);
	expire_jobs(exec, now);
	start_jobs(exec);
	for (size_t i = 0; i < exec->running_count; i++)
		deadline = MIN(deadline, tpp_job_deadline(exec->running[i]));
	set_timer(exec, deadline);
	return (int)(exec->running_count + exec->job_count - exec->started);
}

int tpp_exec_fd(const struct tpp_exec *exec)
{
	return exec->setup.epoll_fd;
}

int tpp_exec_run(struct tpp_exec *exec, struct tpp_error *err)
{
	struct pollfd ready = { .fd = tpp_exec_fd(exec), .events = POLLIN };
	int pending;

	while ((pending = tpp_exec_dispatch(exec, err)) > 0)
		if (poll(&ready, 1, -1) < 0)
			return fail_errno(err, "wait for replies");
	return pending;
}

const struct tpp_exec_result *tpp_exec_result(const struct tpp_exec *exec,
					      size_t n)
{
	return n < exec->job_count ? &exec->jobs[n]->result : NULL;
}
