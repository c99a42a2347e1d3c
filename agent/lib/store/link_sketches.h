/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Each link's sketches over a span of time, merged into one. */
#ifndef COLLECTOR_LINK_SKETCHES_H
#define COLLECTOR_LINK_SKETCHES_H

#include "store.h"

/* Calls `fn` once for each link, by switch and port, as a store would. */
int link_sketches(struct store *store, const struct query *query, sketch_fn fn,
		  void *arg, struct tpp_error *err);

#endif /* COLLECTOR_LINK_SKETCHES_H */
