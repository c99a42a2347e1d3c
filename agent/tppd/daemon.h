/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* tppd's life: start, signals, reload and stop. */
#ifndef TPPD_DAEMON_H
#define TPPD_DAEMON_H

#include <stdbool.h>

/* Runs until told to stop, and returns the exit status. `fresh` restores nothing. */
int daemon_run(const char *config_path, bool fresh);

#endif /* TPPD_DAEMON_H */
