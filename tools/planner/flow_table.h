/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What the predictor has to beat. A table answers with the commonest class, and
 * the geometric mean of the durations, of the most alike flows that it has seen.
 * Asked again, it goes by those of them that reached the same stage.
 */
#ifndef PLANNER_FLOW_TABLE_H
#define PLANNER_FLOW_TABLE_H

#include "flow_replay.h"

enum table_kind {
	TABLE_MAJORITY, /* all flows are alike */
	TABLE_BY_FLOWS, /* by port and host, where each flow has one vote */
	TABLE_BY_BYTES, /* the same, where each byte has one */
	TABLE_KINDS
};

struct learner flow_table_new(const struct rate_classes *classes,
			      enum table_kind kind);
void flow_table_free(struct learner *table);

#endif /* PLANNER_FLOW_TABLE_H */
