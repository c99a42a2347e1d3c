/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The health engine on a real network: with a prober, in an event loop. */
#ifndef HEALTH_WATCHER_H
#define HEALTH_WATCHER_H

#include "common/task.h"
#include "health.h"

struct health_watcher {
	/* The caller sets these, and zeroes the rest. */
	struct prober *prober;
	void (*name)(void *arg, struct health_end *end); /* as in health_env */
	void *arg;

	struct health *health;
	struct task tick;
};

int health_watcher_start(struct health_watcher *watcher,
			 struct event_base *base,
			 const struct health_settings *settings,
			 struct tpp_error *err);
/* Lets it aim probes at this box's own address. Fails as prober_allow_own() does. */
int health_watcher_use_own(struct health_watcher *watcher,
			   const struct tpp_prefix_info *prefixes, size_t count,
			   struct tpp_error *err);
/* Also if it never started. */
void health_watcher_stop(struct health_watcher *watcher);

#endif /* HEALTH_WATCHER_H */
