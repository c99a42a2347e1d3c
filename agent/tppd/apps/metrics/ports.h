/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Metrics of this box's own ports. */
#ifndef METRICS_PORTS_H
#define METRICS_PORTS_H

#include "plugin/app.h"
#include "plugin/exposition.h"

/* Returns 0 or a negative errno, having written what it could. */
int ports_write(struct metrics_page *page, struct datapath *dp,
		struct tpp_error *err);

#endif /* METRICS_PORTS_H */
