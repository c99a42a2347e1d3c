/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The paper's dynamic flow provisioning: finding a flow a path, or making one. */
#ifndef TUNEMAN_ADMIT_H
#define TUNEMAN_ADMIT_H

#include "allocation.h"

/*
 * Places a flow on one of its shortest paths, moving flows of lower QoS to
 * others of theirs if it must. Flows with a fixed bound may take any path: see
 * scarcity.h. If it cannot, nothing has changed, and `why` is
 * what stands in the way on the shortest; for a flow without a name it may be just
 * NO_PATH. The caller commits.
 */
bool admit(struct allocation *allocation, struct flow *flow,
	   struct obstacle *why);

/* A sentence for the user, with the mend. `flow` is the one refused. */
void obstacle_explain(const struct allocation *allocation,
		      const struct flow *flow, const struct obstacle *why,
		      struct tpp_error *text);

/* A flow that is to be placed again, and the path that it had, if that is left. */
struct casualty {
	struct flow *flow;
	struct network_path former;
	struct obstacle why; /* if it stays unplaced */
};

/*
 * After a change of topology. `all` has every flow, placed or not. Places the
 * highest QoS first, at the cost of lower ones if nothing else helps.
 */
void recover(struct allocation *allocation, struct casualty *all, size_t count);

#endif /* TUNEMAN_ADMIT_H */
