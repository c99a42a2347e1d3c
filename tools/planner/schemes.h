/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Ways to admit a workload, and how each fares. */
#ifndef PLANNER_SCHEMES_H
#define PLANNER_SCHEMES_H

#include "audit.h"
#include "workload.h"

enum scheme {
	SCHEME_TUNEMAN,
	SCHEME_NO_RECONFIGURATION,
	SCHEME_STRICT_PRIORITY,
	SCHEME_BANDWIDTH_ONLY,
	SCHEME_FIXED_BOUNDS,
	SCHEME_SWAN_LIKE,
	SCHEME_COUNT
};

extern const char *const scheme_names[];

static inline bool scheme_promises_delay(enum scheme scheme)
{
	return scheme != SCHEME_BANDWIDTH_ONLY && scheme != SCHEME_SWAN_LIKE;
}

struct score {
	size_t admitted, refused, on_shortest;
	uint64_t bandwidth; /* admitted, in bit/s */
};

struct outcome {
	struct allocation
		*allocation; /* which holds some of the flows' paths */
	struct flow *flows; /* one for each request */
	char **refusals; /* likewise: why, for a request with a name */
	struct score all, levels[QOS_LEVELS];
	struct audit audit; /* unless the scheme makes no schedules */
	uint64_t median_ns, p99_ns; /* of an admission */
};

/* Takes out, and counts, the requests that not even an idle network could serve. */
size_t workload_keep_servable(struct workload *workload,
			      struct network *network,
			      const struct allocation_settings *settings);

/* Ends the program if memory runs out. */
void scheme_run(enum scheme scheme, struct network *network,
		struct allocation_settings settings,
		const struct workload *workload, struct outcome *outcome);
void outcome_free(struct outcome *outcome, const struct workload *workload);

#endif /* PLANNER_SCHEMES_H */
