/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Reads a process's unit, container and pod out of its cgroup's path. */
#ifndef TPPD_CGROUP_NAMES_H
#define TPPD_CGROUP_NAMES_H

#include <tpp/client.h>

/* Call it for each part of the path, the outermost first. `parent` may be "". */
void cgroup_name_read(struct tpp_process_info *process, const char *parent,
		      const char *name);

#endif /* TPPD_CGROUP_NAMES_H */
