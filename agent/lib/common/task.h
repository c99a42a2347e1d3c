/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A function that the event loop calls after a time, or when a descriptor is ready.
 * A task lies in its owner, so making one cannot fail. It must not move.
 */
#ifndef TPPD_TASK_H
#define TPPD_TASK_H

#include <stdbool.h>

#include <event2/event.h>
#include <event2/event_struct.h>

#include "util.h"

typedef void task_fn(void *arg);

struct task {
	struct event event;
	task_fn *run; /* NULL until it is made, and once it is stopped */
	void *arg;
	bool timed_out; /* that is why it runs now */
};

/* `what` is as for event_new(). It waits once it is given to one of the next two. */
void task_init(struct task *task, struct event_base *base, int fd, short what,
	       task_fn *run, void *arg);
#define task_timer(task, base, run, arg) task_init(task, base, -1, 0, run, arg)
#define task_after(task, ns) event_add_ns(&(task)->event, ns)
#define task_wait(task) event_add(&(task)->event, NULL)

/* Runs it in this turn of the loop, after those that are ready. */
#define task_soon(task) event_active(&(task)->event, EV_TIMEOUT, 0)
#define task_is_timed(task) evtimer_pending(&(task)->event, NULL)
#define task_fd(task) event_get_fd(&(task)->event)

/* Each makes a task that runs again and again. Stop it even after a failure. */
void task_every(struct task *task, struct event_base *base, uint64_t ns,
		task_fn *run, void *arg);
int task_read(struct task *task, struct event_base *base, int fd, task_fn *run,
	      void *arg, struct tpp_error *err);

/* These take one that is all zeros too. The second closes its descriptor. */
void task_stop(struct task *task);
void task_close(struct task *task);

#endif /* TPPD_TASK_H */
