/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the health application offers the rest of tppd. */
#ifndef TPPD_HEALTH_APP_H
#define TPPD_HEALTH_APP_H

#include "health/findings.h"
#include "plugin/app.h"

extern const struct app_ops health_app_ops;

/* `state` is the application's. Returns 0 or -ENOMEM; see health_findings_free(). */
int health_app_findings(void *state, struct health_findings *findings);

#endif /* TPPD_HEALTH_APP_H */
