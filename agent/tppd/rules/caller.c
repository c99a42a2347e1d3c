// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A caller's credentials. */
#include <stdlib.h>
#include <sys/socket.h>

#include "caller.h"

const struct caller caller_root;

/* The kernel gives all of the groups or none. */
static int add_groups(struct caller *caller, int fd)
{
	socklen_t len = 0;
	gid_t *groups;
	int ret = 0;

	if (!getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &len))
		return 0;
	if (errno != ERANGE)
		return -errno;
	groups = malloc(len + 1);
	if (!groups || getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &len))
		ret = -errno;
	for (size_t i = 0; groups && !ret && i < len / sizeof(*groups) &&
			   caller->group_count < CALLER_MAX_GROUPS;
	     i++)
		caller->groups[caller->group_count++] = groups[i];
	free(groups);
	return ret;
}

int caller_identify(struct caller *caller, int fd)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len))
		return -errno;
	caller->uid = peer.uid;
	caller->groups[0] = peer.gid;
	caller->group_count = 1;
	return peer.uid ? add_groups(caller, fd) : 0;
}

static bool is_member(const struct policy_members *members, uint32_t id)
{
	for (size_t i = 0; id != POLICY_NOBODY && i < members->count; i++)
		if (members->ids[i] == id)
			return true;
	return false;
}

bool caller_may_act(const struct caller *caller, const struct policy *policy)
{
	if (!caller->uid)
		return true;
	if (!policy)
		return false;
	for (size_t i = 0; i < caller->group_count; i++)
		if (is_member(&policy->groups, caller->groups[i]))
			return true;
	return is_member(&policy->users, caller->uid);
}
