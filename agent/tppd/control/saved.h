/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What clients have added and changed, kept under /run for the next tppd of this
 * namespace. It is saved as the requests that would make it again, so restoring
 * checks each as if it were new, against the configuration of the day.
 */
#ifndef TPPD_SAVED_H
#define TPPD_SAVED_H

#include "state/agent.h"

/* Whatever is wrong with the file, this only logs it. */
void saved_restore(struct agent *agent, const char *path);

int saver_open(struct saver **saver, struct agent *agent, const char *path,
	       struct tpp_error *err);
/*
 * Saves now or, in a burst of changes, soon. After a failure it logs that, and
 * keeps trying. These two take NULL.
 */
void saver_note_change(struct saver *saver);
/* Saves what is still due. */
void saver_close(struct saver *saver);

#endif /* TPPD_SAVED_H */
