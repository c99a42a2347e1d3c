/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Edits to the registry. Each depends on its arguments alone and leaves a
 * registry that is already as wanted unchanged, so it may be run again after a
 * lost race or a lost answer. After a failure, discard the registry.
 */
#ifndef CONTROLLER_REGISTRY_H
#define CONTROLLER_REGISTRY_H

#include "cluster/application.h"
#include "cluster/deployment.h"
#include "cluster/fabric.h"

/* Wire IDs are handed out from here up, clear of those in nodes' own files. */
#define REGISTRY_FIRST_APP_ID 0x8000

json_t *registry_new(void);

int registry_set_app(json_t *registry, const struct fabric *fabric,
		     const struct application *app, struct tpp_error *err);
int registry_del_app(json_t *registry, const char *name, struct tpp_error *err);

/* Makes an application that can only read, unless one has that name. */
int registry_deploy(json_t *registry, const struct fabric *fabric,
		    const struct deployment *deployment, struct tpp_error *err);
/* Removes the application too if deploying made it. */
void registry_undeploy(json_t *registry, const char *name);

/* Gives each switch the ID in its file, or else the lowest that is free. */
int registry_number_switches(json_t *registry, const struct fabric *fabric,
			     struct tpp_error *err);

#endif /* CONTROLLER_REGISTRY_H */
