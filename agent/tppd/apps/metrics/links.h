/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Metrics of the links and peers that the health application watches. */
#ifndef METRICS_LINKS_H
#define METRICS_LINKS_H

#include "plugin/app.h"
#include "plugin/exposition.h"

/* Writes nothing unless that application runs. */
void links_write(struct metrics_page *page, const struct app_env *env);

#endif /* METRICS_LINKS_H */
