/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The 'cluster' section of tppd's configuration. */
#ifndef CLUSTER_SETTINGS_H
#define CLUSTER_SETTINGS_H

#include <sys/types.h>

#include "cluster/broker_file.h"
#include "cluster/protocol.h"

struct cluster_settings {
	char broker[BROKER_TEXT_LEN];
	char node[CLUSTER_NAME_LEN];
	char state[BROKER_TEXT_LEN];
	char aggregators[BROKER_TEXT_LEN];
	char aggregator_user[CLUSTER_NAME_LEN];
	unsigned int line, column;

	/* What cluster_settings_resolve() finds out. */
	uid_t uid;
	gid_t gid;
};

/* `*settings` is the caller's to free, even on failure. */
int cluster_settings_read(struct doc *doc, const yaml_node_t *node,
			  struct cluster_settings **settings);
/* Checks and completes them from the machine's other files. */
int cluster_settings_resolve(struct cluster_settings *settings,
			     struct tpp_error *err);

#endif /* CLUSTER_SETTINGS_H */
