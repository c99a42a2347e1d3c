/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A deployment's aggregator on this host: it takes the application's results,
 * and sends what it makes of them to the collector. Results that it cannot take
 * are counted, and every message carries that count and a sequence number.
 */
#ifndef CLUSTER_AGGREGATOR_H
#define CLUSTER_AGGREGATOR_H

#include "child.h"
#include "cluster/deployment.h"
#include "common/task.h"
#include "config/cluster_settings.h"
#include "summary.h"

struct rules;

/* What the aggregators of a host share. */
struct aggregator_env {
	struct event_base *base;
	const struct cluster_settings *settings;
	struct child **relay;
	const struct tpp_names *names;
	void (*health_changed)(void *arg);
	void *arg;
	const struct rules *rules;
};

/* How many there were in one second of the clock. */
struct aggregator_rate {
	uint64_t second, count;
};

struct aggregator {
	const struct aggregator_env *env;
	struct aggregator *next;
	char name[TPP_NAME_LEN];
	uint16_t app;
	struct aggregator_spec spec;

	/* Its health. A command is starting until it has lasted a moment. */
	bool starting;
	struct tpp_error failure; /* "" if there is none */

	struct task timer;
	struct summary summary;
	struct child *child;
	char complaint[TPP_ERROR_LEN / 2]; /* the command's last */
	uint64_t pause; /* before the command is started again */
	uint64_t started;
	struct aggregator_rate results, lines;
	uint64_t sequence, lost;
};

/* Takes over one that is zeroed but for `name`, `app` and `spec`. */
void aggregator_start(struct aggregator *aggregator,
		      const struct aggregator_env *env);
/* Frees it, whether or not it was started. */
void aggregator_stop(struct aggregator *aggregator);
/* For when the settings that a command runs under have changed. */
void aggregator_restart(struct aggregator *aggregator);
void aggregator_take(struct aggregator *aggregator,
		     const struct tpp_record *record);

#endif /* CLUSTER_AGGREGATOR_H */
