/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The names of the queues that a view shows. Until it has a source, it has none. */
#ifndef QUEUES_NAMING_H
#define QUEUES_NAMING_H

#include "cli/names.h"
#include "cli/process.h"
#include "history/legend.h"
#include "lab/lab.h"
#include "result/queues.h"

/*
 * For live results. A lab's names come from its nodes, since no probe from outside
 * it could reach them. With NULL they are read as results name their queues.
 */
void naming_open(const struct lab *lab);
void naming_want(const struct tpp_record *record, const struct tpp_path *path);
/* Takes "leaf2:swp3" or "leaf2" from some other source, unless a name is known. */
void naming_tell(uint32_t switch_id, uint32_t port, const char *label);
/* Takes the names and the process that a store has for a history. */
void naming_tell_history(const struct history *history,
			 const struct legend *legend);

/* NULL if it is not known. */
const struct tpp_process_info *naming_process(const struct tpp_flow *flow);

/* "leaf2:swp3", or "leaf2" if the port is not known; "s2:3" without names. */
struct label queue_label(uint32_t switch_id, uint32_t port);
/* Gives output.h the keys `name`, `switch` and `port`. */
void queue_show_place(uint32_t switch_id, uint32_t port);

#endif /* QUEUES_NAMING_H */
