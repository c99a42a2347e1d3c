/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A program that tppd exchanges lines with, and never waits for. It is run from
 * an argument vector with a bare environment, can gain no privileges, and ends
 * with tppd.
 */
#ifndef CLUSTER_CHILD_H
#define CLUSTER_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

#include <jansson.h>

#include "common/util.h"

/* What may wait for a child that reads slowly. */
#define CHILD_BACKLOG (1 << 20)

struct child;

struct child_spec {
	const char *const *argv; /* the first is a path */
	uid_t uid; /* 0 leaves it with our user and groups */
	gid_t gid;
	size_t max_line; /* a longer line is cut short */
	void (*output)(char *line, size_t len, void *arg);
	/* If this is NULL, its standard error is ours. */
	void (*complaint)(char *line, size_t len, void *arg);
	/* `how` follows its name in a sentence. Only this may stop the child. */
	void (*ended)(const char *how, void *arg);
	void *arg;
};

int child_start(struct child **child, struct event_base *base,
		const struct child_spec *spec, struct tpp_error *err);
/* Kills its process group. `child` may be NULL. */
void child_stop(struct child *child);

bool child_has_room(const struct child *child);
/* Queues a line of `word`, unless NULL, and `value`. False if there is no room. */
bool child_send(struct child *child, const char *word, const json_t *value);

#endif /* CLUSTER_CHILD_H */
