// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* One handler for each command of the control protocol. */
#include <string.h>

#include "client/overlap.h"
#include "lang/tuning.h"
#include "naming/processes.h"
#include "requests.h"
#include "rules/permit.h"
#include "saved.h"

/* Calls an operation of the request's datapath. */
#define DRIVER(r, op, ...) \
	(r)->env->dp->ops->op((r)->env->dp, __VA_ARGS__, &(r)->err)

static int answer(struct request *r, const void *item)
{
	return reply_item(r->reply, r->nlh, item, &r->err);
}

#define DEFINE_ANSWER(kind)                                            \
	static int answer_##kind(const struct tpp_##kind##_info *item, \
				 void *r)                              \
	{                                                              \
		return answer(r, item);                                \
	}

#define DEFINE_DUMP(kind)                                        \
	DEFINE_ANSWER(kind)                                      \
	static int kind##_get(struct request *r)                 \
	{                                                        \
		return DRIVER(r, kind##_list, answer_##kind, r); \
	}

DEFINE_DUMP(port)
DEFINE_DUMP(app)
DEFINE_DUMP(prefix)
DEFINE_DUMP(peer)
DEFINE_DUMP(override)
DEFINE_DUMP(counter)
DEFINE_ANSWER(rule)
DEFINE_ANSWER(entry)
DEFINE_ANSWER(flow)
DEFINE_ANSWER(path)
DEFINE_ANSWER(name)

static int flow_get(struct request *r)
{
	return apps_list_flows(r->env->apps, answer_flow, r, &r->err);
}

static int path_get(struct request *r)
{
	return apps_list_paths(r->env->apps, answer_path, r);
}

static int name_get(struct request *r)
{
	directory_asked(r->env->directory);
	return tpp_names_each(r->env->directory->names, answer_name, r);
}

static int process_get(struct request *r)
{
	struct tpp_process_info *info = &r->msg.item.process;
	int ret = permit_watch(r->env->policies, r->caller, &r->err) ?:
			  processes_find(r->env->apps->env.processes, info,
					 &r->err);

	if (!ret && r->caller->uid && info->uid != r->caller->uid)
		return processes_fail_unknown(&r->err);
	return ret ?: answer(r, info);
}

static int switch_get(struct request *r)
{
	struct tpp_switch_info *info = &r->msg.item.sw;
	int ret = DRIVER(r, switch_get, info);

	info->cgroup = cgroup_state(r->env->cgroup, r->env->dp);
	return ret ?: answer(r, info);
}

static int switch_set(struct request *r)
{
	const struct tpp_switch_info *asked = &r->msg.item.sw;
	struct tpp_switch_info info = { .size = sizeof(info) };
	int ret = DRIVER(r, switch_get, &info);

	if (ret)
		return ret;
	if (r->msg.attrs & TPP_SET_ID)
		info.id = asked->id;
	if (r->msg.attrs & TPP_SET_NAME) {
		ret = tpp_name_check(asked->name, &r->err);
		if (ret)
			return ret;
		memcpy(info.name, asked->name, sizeof(info.name));
	}
	if (r->msg.attrs & TPP_SET_FLAGS)
		info.flags = asked->flags;
	if (r->msg.attrs & TPP_SET_TCP_ROOM)
		info.tcp_room = asked->tcp_room;
	if (r->msg.attrs & TPP_SET_REPLY_RATE)
		info.reply_rate = asked->reply_rate;
	if (r->msg.attrs & TPP_SET_DROP_RATE)
		info.drop_rate = asked->drop_rate;
	if (r->msg.attrs & TPP_SET_OVERLAYS)
		info.overlays = asked->overlays;
	if (r->env->draining)
		info.flags |= TPP_SWITCH_F_DRAINING;
	ret = DRIVER(r, switch_set, &info);
	net_announce(&r->env->netstate->links.changes,
		     &(struct net_change){ 0 });
	return ret;
}

static int te_get(struct request *r)
{
	return answer(r, &r->env->netstate->uplinks.settings);
}

static int te_set(struct request *r)
{
	struct uplinks *uplinks = &r->env->netstate->uplinks;
	int ret;

	netstate_catch_up(r->env->netstate);
	ret = uplinks_set(uplinks, &r->msg.item.te, &r->err);
	if (!ret)
		uplinks->from_client = true;
	return ret;
}

static int port_set(struct request *r)
{
	netstate_catch_up(r->env->netstate);
	return ports_set(&r->env->netstate->links, &r->msg.item.port, &r->err);
}

static int port_del(struct request *r)
{
	return ports_del(&r->env->netstate->links, r->msg.item.port.ifindex,
			 &r->err);
}

static int rule_get(struct request *r)
{
	return rules_list(r->env->rules, answer_rule, r, &r->err);
}

/* A socket's rule is for that socket's packets, whatever filter came with it. */
static int take_owner(struct request *r, struct tpp_rule_info *rule)
{
	if (rule->flags & ~(TPP_RULE_F_SHARE | TPP_RULE_F_CLIENT))
		return tpp_fail(
			&r->err, -EINVAL,
			"a client's rule may have only the flags SHARE and CLIENT");
	if (r->restoring && (rule->flags & TPP_RULE_F_CLIENT ||
			     r->msg.attrs & TPP_ATTR(TPP_A_RULE_SOCKET)))
		return tpp_fail(&r->err, -EINVAL, "its owner has gone");
	if (!(r->msg.attrs & TPP_ATTR(TPP_A_RULE_SOCKET)))
		return 0;
	rule->flags |= TPP_RULE_F_SOCKET;
	rule->match = tpp_flow_match(&rule->socket);
	return owners_verify(&r->env->owners, r->caller, &rule->socket,
			     &r->err);
}

static int rule_add(struct request *r)
{
	struct tpp_rule_info *rule = &r->msg.item.rule;
	uint32_t id;
	int ret;

	if (!r->restoring)
		rule->id = 0;
	if (!(r->msg.attrs & TPP_ATTR(TPP_A_RULE_SAMPLE)))
		rule->sample = 1;
	if (!(r->msg.attrs & TPP_ATTR(TPP_A_RULE_TUNING)))
		tpp_tuning_init(&rule->tuning, rule->action);
	ret = take_owner(r, rule);
	if (ret)
		return ret;
	ret = permit_rule(r->env->policies, r->caller, rule, &r->err) ?:
		      rules_add(r->env->rules, r->caller, rule, &id, &r->err);
	if (ret)
		return ret;
	rule->id = id;
	if (rule->flags & TPP_RULE_F_SOCKET)
		owners_follow(&r->env->owners);
	return answer(r, rule);
}

static int rule_del(struct request *r)
{
	return rules_del(r->env->rules, r->caller, r->msg.item.rule.id,
			 &r->err);
}

static int lease_set(struct request *r)
{
	const struct tpp_lease_info *terms = &r->msg.item.lease;
	const struct app_ops *ops = app_for_leases();
	int ret = 0;

	if (terms->flow.cookie)
		ret = owners_verify(&r->env->owners, r->caller, &terms->flow,
				    &r->err);
	else if (r->caller->uid)
		ret = tpp_fail(
			&r->err, -EPERM,
			"a user may lease only the flow of their own socket; any other needs root");
	if (!ret)
		ret = ops->set_lease(app_state(&r->env->apps->env, ops),
				     r->env->rules, r->caller, terms, &r->err);
	owners_follow(&r->env->owners);
	return ret;
}

static int set_policy(struct request *r, const struct tpp_policy_info *info)
{
	struct policy policy;

	return policy_import(&policy, info, &r->err) ?:
		       policies_set(r->env->policies, &policy, &r->err);
}

static int policy_set(struct request *r)
{
	if (!(r->msg.attrs & TPP_ATTR(TPP_A_POLICY_MAX_PRIORITY)))
		r->msg.item.policy.max_priority = TPP_NO_MAX_PRIORITY;
	return set_policy(r, &r->msg.item.policy);
}

static int policy_get(struct request *r)
{
	struct tpp_policy_info info;
	int ret = 0;

	policies_for_each(policy, r->env->policies) {
		policy_export(policy, &info);
		info.source = policies_source(policy);
		ret = ret ?: answer(r, &info);
	}
	return ret;
}

/* The rest of its policy stays, unless another takes the ID over. */
static int app_set(struct request *r)
{
	struct tpp_policy_info info = { .max_priority = TPP_NO_MAX_PRIORITY };
	const struct tpp_app_info *app = &r->msg.item.app;
	const struct policy *old = policies_find(r->env->policies, app->id);

	if (old && !strcmp(old->info.name, app->name))
		policy_export(old, &info);
	info.app = *app;
	return set_policy(r, &info);
}

static int app_del(struct request *r)
{
	return policies_del(r->env->policies, r->msg.item.app.id, &r->err);
}

static int probe_send(struct request *r)
{
	return probes_send(&r->env->probes, r->env->policies, &r->env->sockets, r->caller, &r->msg.item.probe, &r->err) ?:
		       answer(r, &r->msg.item.probe);
}

static int prefix_add(struct request *r)
{
	return DRIVER(r, prefix_add, &r->msg.item.prefix);
}

static int prefix_del(struct request *r)
{
	return DRIVER(r, prefix_del, &r->msg.item.prefix);
}

static int entry_change(struct request *r)
{
	return tpp_fail(
		&r->err, -EOPNOTSUPP,
		"tppd copies the entries from the kernel; change them with 'ip route' or 'bridge fdb'");
}

static int entry_get(struct request *r)
{
	struct netstate *netstate = r->env->netstate;

	netstate_catch_up(netstate);
	return entries_list(&netstate->entries, &netstate->links, answer_entry,
			    r);
}

static int watch(struct request *r)
{
	const struct tpp_flow_id *socket = &r->msg.item.results.socket;
	int ret = permit_watch(r->env->policies, r->caller, &r->err);

	if (!ret && r->msg.attrs & TPP_ATTR(TPP_A_RESULTS_SOCKET))
		ret = owners_verify(&r->env->owners, r->caller, socket,
				    &r->err);
	ret = ret ?: datapath_listen(r->env->dp, r->watching, true, &r->err);
	if (!ret && r->watched)
		*r->watched = *socket;
	return ret;
}

static int (*const handlers[__TPP_CMD_MAX])(struct request *r) = {
	[TPP_CMD_SWITCH_GET] = switch_get,
	[TPP_CMD_SWITCH_SET] = switch_set,
	[TPP_CMD_PORT_SET] = port_set,
	[TPP_CMD_PORT_DEL] = port_del,
	[TPP_CMD_PORT_GET] = port_get,
	[TPP_CMD_RULE_ADD] = rule_add,
	[TPP_CMD_RULE_DEL] = rule_del,
	[TPP_CMD_RULE_GET] = rule_get,
	[TPP_CMD_APP_SET] = app_set,
	[TPP_CMD_APP_DEL] = app_del,
	[TPP_CMD_APP_GET] = app_get,
	[TPP_CMD_PREFIX_ADD] = prefix_add,
	[TPP_CMD_PREFIX_DEL] = prefix_del,
	[TPP_CMD_PREFIX_GET] = prefix_get,
	[TPP_CMD_PEER_GET] = peer_get,
	[TPP_CMD_COUNTER_GET] = counter_get,
	[TPP_CMD_ENTRY_SET] = entry_change,
	[TPP_CMD_ENTRY_DEL] = entry_change,
	[TPP_CMD_ENTRY_GET] = entry_get,
	[TPP_CMD_WATCH] = watch,
	[TPP_CMD_POLICY_SET] = policy_set,
	[TPP_CMD_POLICY_GET] = policy_get,
	[TPP_CMD_PROBE_SEND] = probe_send,
	[TPP_CMD_FLOW_GET] = flow_get,
	[TPP_CMD_PATH_GET] = path_get,
	[TPP_CMD_TE_SET] = te_set,
	[TPP_CMD_TE_GET] = te_get,
	[TPP_CMD_LEASE_SET] = lease_set,
	[TPP_CMD_OVERRIDE_GET] = override_get,
	[TPP_CMD_NAME_GET] = name_get,
	[TPP_CMD_PROCESS_GET] = process_get,
};

/* Of those that are saved for a restart. */
static bool makes_a_change(const struct tpp_msg *msg)
{
	uint8_t cmd = msg->cmd;

	if (cmd == TPP_CMD_RULE_ADD)
		return !(msg->item.rule.flags & RULE_F_TRANSIENT);
	return !tpp_msg_command(cmd)->open && cmd != TPP_CMD_WATCH &&
	       cmd != TPP_CMD_PROBE_SEND && cmd != TPP_CMD_PROCESS_GET &&
	       cmd != TPP_CMD_LEASE_SET;
}

int request_serve(struct request *r)
{
	const struct tpp_msg_command *command;
	int ret;

	if (r->nlh->nlmsg_type != TPP_SOCKET_FAMILY)
		return tpp_fail(&r->err, -EINVAL,
				"nlmsg_type is %#x; set it to %#x",
				r->nlh->nlmsg_type, TPP_SOCKET_FAMILY);
	ret = tpp_msg_parse_request(r->nlh, &r->msg, &r->err);
	if (ret)
		return ret;
	command = tpp_msg_command(r->msg.cmd);
	if (r->caller->uid && !command->open && !command->by_policy)
		return tpp_fail(&r->err, -EPERM,
				"changing the datapath needs root; use sudo");
	if (!handlers[r->msg.cmd])
		return tpp_fail(&r->err, -EOPNOTSUPP, "%s is not for tppd",
				command->name);
	ret = handlers[r->msg.cmd](r);
	if (!ret && makes_a_change(&r->msg))
		saver_note_change(r->env->saver);
	return ret;
}
