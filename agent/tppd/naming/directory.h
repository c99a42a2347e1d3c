/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* tppd's table of names: its own, and those that applications want of other boxes. */
#ifndef TPPD_DIRECTORY_H
#define TPPD_DIRECTORY_H

#include "common/task.h"
#include "datapath/datapath.h"
#include "names/names.h"

#define DIRECTORY_FLOWS 4096

struct directory {
	struct tpp_names *names;
	struct datapath *dp;
	struct task readable, own_changed;
	/* Called when a name of another box's is new or has changed; or NULL. */
	void (*learnt)(void *arg, uint32_t id, uint32_t port);
	void *arg;
	bool telling;
	uint64_t asked_until; /* a command lately asked for the names */
	uint64_t second;
	unsigned int decoded; /* results, in that second */
	uint32_t flows[DIRECTORY_FLOWS]; /* whose results those were */
};

/* `directory` starts zeroed. Close it even after a failure. */
int directory_open(struct directory *directory, struct event_base *base,
		   struct datapath *dp, struct tpp_error *err);
void directory_close(struct directory *directory);

/* Reads this box's ID, name and ports again: now, or in this turn of the loop. */
void directory_read_own(struct directory *directory);
void directory_own_changed(struct directory *directory);

/* A command has asked for names, so those in its results are worth reading too. */
void directory_asked(struct directory *directory);
/*
 * Wants the names in a batch of results, looking at each flow once a second. It does
 * nothing unless tppd `needs` them itself, or a command does.
 */
void directory_results(struct directory *directory, const void *records,
		       size_t len, bool needs);

/* Cheap enough for every result. */
uint32_t directory_flow_hash(const struct tpp_record *record, uint64_t salt);

#endif /* TPPD_DIRECTORY_H */
