// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* One handler for each command of the control protocol. */
#include <tpp/program.h>

#include "requests.h"

/* Calls an operation of the request's datapath. */
#define DRIVER(r, op, ...) \
	(r)->agent->dp->ops->op((r)->agent->dp, __VA_ARGS__, &(r)->err)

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
DEFINE_DUMP(rule)
DEFINE_DUMP(app)
DEFINE_DUMP(prefix)
DEFINE_DUMP(peer)
DEFINE_DUMP(counter)
DEFINE_ANSWER(entry)

static int switch_get(struct request *r)
{
	return DRIVER(r, switch_get, &r->msg.item.sw) ?:
		       answer(r, &r->msg.item.sw);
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
	if (r->msg.attrs & TPP_SET_FLAGS)
		info.flags = asked->flags;
	if (r->msg.attrs & TPP_SET_TCP_ROOM)
		info.tcp_room = asked->tcp_room;
	if (r->msg.attrs & TPP_SET_REPLY_RATE)
		info.reply_rate = asked->reply_rate;
	if (r->agent->draining)
		info.flags |= TPP_SWITCH_F_DRAINING;
	return DRIVER(r, switch_set, &info);
}

static int port_set(struct request *r)
{
	mirror_catch_up(r->agent->mirror);
	return ports_set(&r->agent->mirror->links, &r->msg.item.port, &r->err);
}

static int port_del(struct request *r)
{
	return ports_del(&r->agent->mirror->links, r->msg.item.port.ifindex,
			 &r->err);
}

/* Stops the walk with 1 at the application whose ID `arg` holds. */
static int copy_app(const struct tpp_app_info *app, void *arg)
{
	struct tpp_app_info *found = arg;

	if (app->id != found->id)
		return 0;
	*found = *app;
	return 1;
}

static int check_program(struct request *r, const struct tpp_rule_info *rule)
{
	struct tpp_app_info app = { .id = rule_app(rule) };
	int ret;

	if (app.id == TPP_APP_BUILTIN)
		return tpp_program_check_grants(
			rule->program, rule->program_len, NULL, 0, &r->err);
	ret = DRIVER(r, app_list, copy_app, &app);
	if (ret < 0)
		return ret;
	if (!ret)
		return tpp_fail(
			&r->err, -ENOENT,
			"there is no application %u; add it under 'apps' in tppd's configuration",
			app.id);
	ret = tpp_program_check_grants(rule->program, rule->program_len,
				       app.grants, app.grant_count, &r->err);
	if (ret)
		return tpp_fail(&r->err, ret, "application '%s': %s", app.name,
				r->err.message);
	return 0;
}

static int rule_add(struct request *r)
{
	struct tpp_rule_info *rule = &r->msg.item.rule;
	uint32_t id;
	int ret;

	if (!(r->msg.attrs & TPP_ATTR(TPP_A_RULE_SAMPLE)))
		rule->sample = 1;
	ret = check_program(r, rule) ?: DRIVER(r, rule_add, rule, &id);
	if (ret)
		return ret;
	rule->id = id;
	return answer(r, rule);
}

static int rule_del(struct request *r)
{
	int ret = DRIVER(r, rule_del, r->msg.item.rule.id);

	if (!ret)
		rules_forget(&r->agent->rules, r->msg.item.rule.id);
	return ret;
}

static int app_set(struct request *r)
{
	return DRIVER(r, app_set, &r->msg.item.app);
}

static int app_del(struct request *r)
{
	const struct tpp_app_info *app =
		config_find_app(r->agent->config, r->msg.item.app.id);

	if (app)
		return tpp_fail(
			&r->err, -EBUSY,
			"application '%s' is in tppd's configuration; remove it there and reload",
			app->name);
	return DRIVER(r, app_del, r->msg.item.app.id);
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
	struct mirror *mirror = r->agent->mirror;

	mirror_catch_up(mirror);
	return entries_list(&mirror->entries, &mirror->links, answer_entry, r);
}

static int watch(struct request *r)
{
	int ret;

	if (*r->watching)
		return 0;
	r->agent->watchers++;
	ret = agent_update_results(r->agent, &r->err);
	if (ret)
		r->agent->watchers--;
	*r->watching = !ret;
	return ret;
}

static int (*const handlers[__TPP_CMD_MAX])(struct request *r) = {
	[TPP_CMD_SWITCH_GET] = switch_get,  [TPP_CMD_SWITCH_SET] = switch_set,
	[TPP_CMD_PORT_SET] = port_set,	    [TPP_CMD_PORT_DEL] = port_del,
	[TPP_CMD_PORT_GET] = port_get,	    [TPP_CMD_RULE_ADD] = rule_add,
	[TPP_CMD_RULE_DEL] = rule_del,	    [TPP_CMD_RULE_GET] = rule_get,
	[TPP_CMD_APP_SET] = app_set,	    [TPP_CMD_APP_DEL] = app_del,
	[TPP_CMD_APP_GET] = app_get,	    [TPP_CMD_PREFIX_ADD] = prefix_add,
	[TPP_CMD_PREFIX_DEL] = prefix_del,  [TPP_CMD_PREFIX_GET] = prefix_get,
	[TPP_CMD_PEER_GET] = peer_get,	    [TPP_CMD_COUNTER_GET] = counter_get,
	[TPP_CMD_ENTRY_SET] = entry_change, [TPP_CMD_ENTRY_DEL] = entry_change,
	[TPP_CMD_ENTRY_GET] = entry_get,    [TPP_CMD_WATCH] = watch,
};

int request_serve(struct request *r)
{
	int ret;

	if (r->nlh->nlmsg_type != TPP_SOCKET_FAMILY)
		return tpp_fail(&r->err, -EINVAL,
				"nlmsg_type is %#x; set it to %#x",
				r->nlh->nlmsg_type, TPP_SOCKET_FAMILY);
	ret = tpp_msg_parse_request(r->nlh, &r->msg, &r->err);
	if (ret)
		return ret;
	if (!handlers[r->msg.cmd])
		return tpp_fail(&r->err, -EOPNOTSUPP, "%s is not for tppd",
				tpp_msg_command(r->msg.cmd)->name);
	if (!r->privileged && !tpp_msg_command(r->msg.cmd)->open)
		return tpp_fail(&r->err, -EPERM, "%s needs root; use sudo",
				r->msg.cmd == TPP_CMD_WATCH ?
					"reading results" :
					"changing the datapath");
	return handlers[r->msg.cmd](r);
}
