/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What the predictor has to beat. A table answers with the commonest class, and
 * the geometric mean of the durations, of the most alike flows that it has seen.
 */
#ifndef PLANNER_FLOW_TABLE_H
#define PLANNER_FLOW_TABLE_H

#include "flow_replay.h"

/* With `by_port_and_host` false all flows are alike: it is the majority class. */
struct learner flow_table_new(const struct rate_classes *classes,
			      bool by_port_and_host);
void flow_table_free(struct learner *table);

#endif /* PLANNER_FLOW_TABLE_H */
