/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * tppd's latest findings, in a file beside its control socket. Anyone may read them, as
 * anyone may its status. Functions return 0 or a negative errno.
 */
#ifndef HEALTH_POSTED_H
#define HEALTH_POSTED_H

#include "base/private.h"
#include "findings.h"

/* Findings that are older than this were left by a tppd that has died. */
#define HEALTH_POST_LIFE (30 * NS_PER_S)

int health_post(const struct health_findings *findings, struct tpp_error *err);
void health_unpost(void);
/* -ENOENT unless this namespace's tppd runs health. */
int health_fetch(struct health_findings *findings, struct tpp_error *err);

#endif /* HEALTH_POSTED_H */
