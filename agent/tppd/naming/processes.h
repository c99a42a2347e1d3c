/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finds the process at this box's end of a flow, on either datapath. Its eBPF
 * programs are loaded at the first question, and stay while results are wanted.
 */
#ifndef TPPD_PROCESSES_H
#define TPPD_PROCESSES_H

#include "common/set.h"
#include "common/task.h"
#include "config/cgroup.h"

/* Set the first four, and zero the rest. */
struct processes {
	struct event_base *base;
	const struct datapath *dp;
	const struct cgroup *cgroup;
	const struct set *addresses; /* this box's own */
	struct tpp_processes *skel;
	struct task idle;
	uint64_t asked, paid; /* when the walks so far are paid off */
	uint64_t retry; /* after a failure to load, */
	struct tpp_error failure; /* which was this */
};

/* The same for none as for one that is hidden, so that it gives nothing away. */
#define processes_fail_unknown(err) \
	tpp_fail(err, -ESRCH, "no process that you may see has that flow")

/* From now on, sockets that close are remembered. */
int processes_prepare(struct processes *processes, struct tpp_error *err);
/* As tpp_process_get(), for any user's. `err` may be NULL. */
int processes_find(struct processes *processes, struct tpp_process_info *info,
		   struct tpp_error *err);
void processes_close(struct processes *processes);

#endif /* TPPD_PROCESSES_H */
