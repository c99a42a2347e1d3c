/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An application inside tppd. It runs while its section is in the
 * configuration, on tppd's one thread, so it must never block. Functions return
 * 0 or a negative errno; a failure fills the error and changes nothing.
 */
#ifndef TPPD_APP_H
#define TPPD_APP_H

#include "datapath.h"
#include "document.h"

struct uplinks;

/* What an application may use, from start to stop. */
struct app_env {
	struct event_base *base;
	struct datapath *dp;
	struct uplinks *uplinks;
};

struct metrics_page;

struct app_ops {
	const char *section; /* its key at the top of the configuration */

	/*
	 * Reads the section into one block that the caller will free(), even
	 * on failure. It has no other effect, since --check runs it too.
	 */
	int (*parse)(struct doc *doc, const yaml_node_t *node, void **config);
	/* `config` is borrowed for the call, here and in reconfigure. */
	int (*start)(void **state, const struct app_env *env,
		     const void *config, struct tpp_error *err);
	/* On every reload, whether or not the section changed. */
	int (*reconfigure)(void *state, const void *config,
			   struct tpp_error *err);
	/* A batch, as for datapath_results_fn. NULL if it wants no results. */
	void (*results)(void *state, const void *records, size_t len,
			uint64_t lost);
	/* Adds to a scrape, through exposition.h. May be NULL. */
	void (*metrics)(void *state, struct metrics_page *page);
	void (*stop)(void *state);
};

#define APPLICATIONS_MAX 16

/* Every application, then NULL. */
extern const struct app_ops *const applications[APPLICATIONS_MAX + 1];

/* Walks a batch of results. */
#define for_each_record(record, records, len)                        \
	for (const struct tpp_record *record = (records);            \
	     (const char *)record < (const char *)(records) + (len); \
	     record = (const void *)((const char *)record +          \
				     TPP_RECORD_SIZE(record->tpp_len)))

/* The applications that run. Zero it, then set `env`. */
struct apps {
	struct app_env env;
	void *states[APPLICATIONS_MAX];
};

/* Starts, reconfigures or stops each, as it has a section or not. */
int apps_configure(struct apps *apps, void *const sections[],
		   struct tpp_error *err);
bool apps_want_results(const struct apps *apps);
void apps_results(struct apps *apps, const void *records, size_t len,
		  uint64_t lost);
/* Those of every application that shares `env`. */
void apps_metrics(const struct app_env *env, struct metrics_page *page);
void apps_stop(struct apps *apps);

#endif /* TPPD_APP_H */
