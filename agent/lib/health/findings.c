// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What goes with the findings' types. */
#include <stdlib.h>

#include "findings.h"

const char *const health_kind_names[HEALTH_KINDS] = {
	[HEALTH_OK] = "ok",
	[HEALTH_LOSS] = "loss",
	[HEALTH_BLACKHOLE] = "blackhole",
	[HEALTH_MTU] = "mtu",
	[HEALTH_FLAPPING] = "flapping",
	[HEALTH_LOOP] = "loop",
	[HEALTH_UNUSED] = "unused",
	[HEALTH_DOWN] = "down",
	[HEALTH_UNKNOWN] = "unknown",
};

void health_findings_free(struct health_findings *findings)
{
	free(findings->links);
	free(findings->peers);
	free(findings->faults);
	free(findings->queues);
	*findings = (struct health_findings){ 0 };
}
