/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What other parts of tppd may add to the stored histories. */
#ifndef TPPD_COLLECTOR_H
#define TPPD_COLLECTOR_H

#include "history/note.h"
#include "plugin/app.h"

bool collector_runs(const struct app_env *env);
/*
 * The flow that histories know as `flow` had the addresses and ports of `call`
 * before they were translated. Say so again each NOTE_FLOW_REPEAT while it lasts.
 * It does nothing unless the collector runs.
 */
void collector_note_call(const struct app_env *env,
			 const struct note_flow *flow,
			 const struct note_flow *call);

#endif /* TPPD_COLLECTOR_H */
