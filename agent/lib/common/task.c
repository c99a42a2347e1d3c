// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* libevent's events, kept in their owners. */
#include <unistd.h>

#include "task.h"

static void on_event(evutil_socket_t fd, short what, void *arg)
{
	struct task *task = arg;

	(void)fd;
	task->timed_out = !(what & (EV_READ | EV_WRITE));
	task->run(task->arg);
}

void task_init(struct task *task, struct event_base *base, int fd, short what,
	       task_fn *run, void *arg)
{
	*task = (struct task){ .run = run, .arg = arg };
	event_assign(&task->event, base, fd, what, on_event, task);
}

void task_every(struct task *task, struct event_base *base, uint64_t ns,
		task_fn *run, void *arg)
{
	task_init(task, base, -1, EV_PERSIST, run, arg);
	task_after(task, ns);
}

int task_read(struct task *task, struct event_base *base, int fd, task_fn *run,
	      void *arg, struct tpp_error *err)
{
	task_init(task, base, fd, EV_READ | EV_PERSIST, run, arg);
	return task_wait(task) ? out_of_memory(err) : 0;
}

void task_stop(struct task *task)
{
	if (task->run)
		event_del(&task->event);
	task->run = NULL;
}

void task_close(struct task *task)
{
	int fd = task->run ? task_fd(task) : -1;

	task_stop(task);
	if (fd >= 0)
		close(fd);
}
