/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What clients have added and changed, kept under /run for the next tppd of this
 * namespace. It is saved as the requests that would make it again, so restoring
 * checks each as if it were new, against the configuration of the day.
 */
#ifndef TPPD_SAVED_H
#define TPPD_SAVED_H

#include <stdio.h>

#include "common/task.h"
#include "rules/policies.h"
#include "rules/rules.h"
#include "saved_format.h"

struct request_env;

/* `digest` is of the configuration. Whatever is wrong with the file, this only logs it. */
void saved_restore(struct request_env *env, const char *path, uint64_t digest);

struct saver {
	/* The caller sets these, and zeroes the rest. */
	const char *path;
	struct datapath *dp;
	const struct netstate *netstate;
	const struct policies *policies;
	const struct rules *rules;
	struct config *const *config;

	struct place place;
	struct task due; /* made while it is open */
	uint64_t rested_at;
	bool failing;
	/* A nameless file as large as the saved one, or -1. */
	int spare;
	/* While it saves. */
	FILE *file;
	size_t count;
	struct tpp_error err;
};

void saver_open(struct saver *saver, struct event_base *base);
/*
 * Saves now or, in a burst of changes, soon. After a failure it logs that, and
 * keeps trying. These two do nothing unless it is open.
 */
void saver_note_change(struct saver *saver);
/* Saves what is still due. */
void saver_close(struct saver *saver);

#endif /* TPPD_SAVED_H */
