/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Who is at the other end of a control connection, as of when it connected. */
#ifndef TPPD_CALLER_H
#define TPPD_CALLER_H

#include <sys/types.h>

#include "policy/policy.h"

/* Further groups of a caller are not looked at. */
#define CALLER_MAX_GROUPS 256

struct caller {
	uid_t uid;
	size_t group_count;
	gid_t groups[CALLER_MAX_GROUPS]; /* the primary one first */
};

extern const struct caller caller_root;

/* Asks the kernel. Returns 0 or a negative errno. */
int caller_identify(struct caller *caller, int fd);
/* Root may act as any application. `policy` may be NULL. */
bool caller_may_act(const struct caller *caller, const struct policy *policy);

#endif /* TPPD_CALLER_H */
