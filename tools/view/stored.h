/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the commands that read a store share. */
#ifndef TOOLS_STORED_H
#define TOOLS_STORED_H

#include "cli/options.h"
#include "store/store.h"

/* --store, --since and --until. */
extern const struct option_spec stored_options[];

/* Opens that store, and sets the query's times. Returns an exit status. */
int stored_open(struct store **store, struct query *query);

#endif /* TOOLS_STORED_H */
