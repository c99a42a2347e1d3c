/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Writes metrics in Prometheus's text format, for app_ops.metrics:
 *
 *	metric_family(page, "tpp_example_total", "counter", "What it counts.");
 *	metric_value(page, "", LABELS("port", name), count);
 *
 * Names and help are ours, and go out as they are. Label values are escaped.
 * Take labels only from sets that have a limit, so never from a flow.
 */
#ifndef TPPD_EXPOSITION_H
#define TPPD_EXPOSITION_H

#include <stdio.h>

struct metrics_page {
	FILE *to;
	const char *family;
};

/* Names and values, in turn. */
#define LABELS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* `name` must last until the next family. */
void metric_family(struct metrics_page *page, const char *name,
		   const char *type, const char *help);
/* `suffix` is "", or such as "_bucket". `labels` may be NULL. */
void metric_value(struct metrics_page *page, const char *suffix,
		  const char *const *labels, double value);
/* A family of one value. A name that ends in _total makes it a counter. */
void metric_single(struct metrics_page *page, const char *name,
		   const char *help, double value);

#endif /* TPPD_EXPOSITION_H */
