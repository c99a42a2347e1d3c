/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Tells the collector what numbers stand for, and of events and flows' processes. */
#ifndef TPPD_NOTES_H
#define TPPD_NOTES_H

#include "common/set.h"
#include "common/task.h"
#include "history/exporter.h"
#include "plugin/app.h"

#define NOTES_FLOWS 16384

struct notes {
	const struct app_env *env;
	struct exporter *exporter;
	bool processes; /* are wanted; the caller sets this */
	struct task refill, send;
	struct set meanings;
	struct meaning *next; /* to be sent again; NULL between rounds */
	uint64_t round_began, failures; /* the exporter's, at that time */
	uint32_t switch_id;
	bool filled;
	uint64_t second;
	unsigned int lookups; /* of processes, in that second */
	struct noted_flow {
		uint32_t hash, due; /* in seconds */
	} flows[NOTES_FLOWS];
};

/* `notes` starts zeroed. */
void notes_start(struct notes *notes, const struct app_env *env,
		 struct exporter *exporter);
void notes_stop(struct notes *notes);

/* Signs a note with this box's name and the time, and sends it soon. */
void notes_add(struct notes *notes, struct note *note);
void notes_net_change(struct notes *notes, const struct net_change *change);
void notes_name_learnt(struct notes *notes, uint32_t id, uint32_t port);
/* For each result that arrived here, or was echoed. */
void notes_result(struct notes *notes, const struct tpp_record *record);
/* Once a second. `anew` sends all meanings again, as for another collector. */
void notes_beat(struct notes *notes, bool anew);

#endif /* TPPD_NOTES_H */
