// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Checks whose a socket is, and deletes the rules of those that have closed. */
#include "owners.h"

int owners_verify(const struct owners *owners, const struct caller *caller,
		  const struct tpp_flow_id *flow, struct tpp_error *err)
{
	uid_t owner;
	int ret = sockets_find(owners->sockets, flow, &owner, err);

	if (ret == -ENOENT)
		return tpp_fail(
			err, ret,
			"tppd's network namespace has no such open socket, or its kernel lacks tcp_diag or udp_diag");
	if (ret || !caller->uid)
		return ret;
	if (owner != caller->uid)
		return tpp_fail(
			err, -EPERM,
			"the socket is not that of user %u, and another's needs root",
			caller->uid);
	/* Another user's socket may have the same addresses on another device. */
	if (flow->ifindex)
		return tpp_fail(
			err, -EPERM,
			"the socket is bound to a device, which needs root");
	/* Anyone may bind to a guest's address with IP_FREEBIND. */
	if (!set_find(owners->addresses, flow->src))
		return tpp_fail(
			err, -EPERM,
			"the socket's address is not one of this host's, which needs root");
	return 0;
}

bool owners_has_closed(const struct owners *owners,
		       const struct tpp_flow_id *flow)
{
	uid_t owner;

	return sockets_find(owners->sockets, flow, &owner, NULL) == -ENOENT;
}

void owners_follow(struct owners *owners)
{
	if (owners->rules->of_sockets && !task_is_timed(&owners->check))
		task_after(&owners->check, TPP_SOCKET_CHECK_MS * NS_PER_MS);
}

static void check(void *arg)
{
	struct owners *owners = arg;

	set_for_each(struct rule, rule, &owners->rules->all)
		if (rule->info.flags & TPP_RULE_F_SOCKET &&
		    owners_has_closed(owners, &rule->info.socket))
			rules_end(owners->rules, rule->id);
	owners_follow(owners);
}

void owners_start(struct owners *owners, struct event_base *base)
{
	task_timer(&owners->check, base, check, owners);
}

void owners_stop(struct owners *owners)
{
	task_stop(&owners->check);
}
