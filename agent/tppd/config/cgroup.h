/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The cgroup whose TCP sockets may carry the option, on a datapath that needs one. */
#ifndef TPPD_CGROUP_H
#define TPPD_CGROUP_H

#include <limits.h>

#include "common/document.h"
#include "datapath/datapath.h"

/* The configuration's `cgroup`. */
struct cgroup_setting {
	char path[PATH_MAX]; /* or "none"; empty for the default */
	unsigned int line, column;
	bool from_file; /* just read, and not parsed again from kept text */
};

/* What the datapath has. Start as { 0 }. */
struct cgroup {
	uint64_t id; /* its inode; 0 for none */
	struct cgroup_setting setting;
	bool explained; /* the log says why the default is none */
};

doc_reader cgroup_setting_read;
/* Checks that a path names a cgroup of version 2. */
int cgroup_setting_resolve(struct cgroup_setting *setting,
			   struct tpp_error *err);

/* Calls the driver only if the setting now leads to another cgroup. */
int cgroup_configure(struct cgroup *cgroup, struct datapath *dp,
		     const struct cgroup_setting *setting,
		     struct tpp_error *err);
/* Whatever the datapath: opens the one that is set. Returns it, or an errno. */
int cgroup_open_set(const struct cgroup *cgroup, struct tpp_error *err);
enum tpp_cgroup_state cgroup_state(const struct cgroup *cgroup,
				   const struct datapath *dp);

#endif /* TPPD_CGROUP_H */
