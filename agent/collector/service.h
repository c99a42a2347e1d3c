/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* tpp-collector at work. */
#ifndef COLLECTOR_SERVICE_H
#define COLLECTOR_SERVICE_H

#include "settings.h"

/* Loads them, and logs what is wrong. `path` may be NULL. */
int service_load(struct collector_settings *settings, const char *path);
/* Runs until a signal stops it. SIGHUP reads the rules from `path` again. */
int service_run(struct collector_settings *settings, const char *path);

#endif /* COLLECTOR_SERVICE_H */
