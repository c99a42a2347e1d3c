// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Applications and their grants. */
#include "command.h"
#include "../core/host/check.h"

static void registers_clear(struct tpp_net *tn, u32 port_regs, u32 stage_regs)
{
	struct tpp_dev *td;
	unsigned long number;

	if (!port_regs && !stage_regs)
		return;
	synchronize_net();
	tpp_registers_clear(tn->sw.regs, stage_regs);
	xa_for_each(&tn->by_number, number, td)
		tpp_registers_clear(td->port.regs, port_regs);
}

/* A register is zeroed while it still counts as owned, so nobody reads it. */
static void apps_changed(struct tpp_net *tn)
{
	u32 port_regs = 0, stage_regs = 0;
	struct tpp_named_app *named;
	unsigned long id;

	xa_for_each(&tn->apps, id, named) {
		port_regs |= named->port_regs;
		stage_regs |= named->stage_regs;
	}
	registers_clear(tn, tn->sw.owned_port_regs & ~port_regs,
			tn->sw.owned_stage_regs & ~stage_regs);
	WRITE_ONCE(tn->sw.owned_port_regs, port_regs);
	WRITE_ONCE(tn->sw.owned_stage_regs, stage_regs);
	tn->app_changes++;
}

static bool name_is_taken(struct tpp_net *tn, const char *name, u16 except)
{
	struct tpp_named_app *named;
	unsigned long id;

	xa_for_each(&tn->apps, id, named)
		if (id != except && !strcmp(named->name, name))
			return true;
	return false;
}

static bool registers_are_taken(struct tpp_net *tn,
				const struct tpp_named_app *named, u16 except)
{
	struct tpp_named_app *other;
	unsigned long id;

	xa_for_each(&tn->apps, id, other)
		if (id != except && (other->port_regs & named->port_regs ||
				     other->stage_regs & named->stage_regs))
			return true;
	return false;
}

static int app_check(struct tpp_net *tn, struct genl_info *info, u16 id)
{
	const struct nlattr *grants = info->attrs[TPP_A_APP_GRANTS];
	const struct nlattr *name = info->attrs[TPP_A_APP_NAME];
	size_t len = grants ? nla_len(grants) : 0;
	const char *why;

	if (strlen(nla_data(name)) + 1 != nla_len(name))
		why = "an application's name must end at its first NUL";
	else if (len % sizeof(struct tpp_grant))
		why = "the grants are not a whole number of struct tpp_grant";
	else
		why = tpp_check_app(id, nla_data(name),
				    grants ? nla_data(grants) : NULL,
				    len / sizeof(struct tpp_grant));
	if (why)
		return tpp_refuse(info, -EINVAL, why);
	if (name_is_taken(tn, nla_data(name), id))
		return tpp_refuse(info, -EEXIST,
				  "another application has that name");
	if (tn->app_count == TPP_MAX_APPS && !xa_load(&tn->apps, id))
		return tpp_refuse(
			info, -ENOSPC,
			"there are 1024 applications, the limit; delete some");
	return 0;
}

int tpp_cmd_app_set(struct tpp_net *tn, struct genl_info *info)
{
	const struct nlattr *grants = info->attrs[TPP_A_APP_GRANTS];
	u16 id = nla_get_u16(info->attrs[TPP_A_APP_ID]);
	struct tpp_named_app *named, *old;
	int err = app_check(tn, info, id);

	if (err)
		return err;
	named = kzalloc(sizeof(*named), GFP_KERNEL_ACCOUNT);
	if (!named)
		return tpp_no_memory(info);
	nla_strscpy(named->name, info->attrs[TPP_A_APP_NAME], TPP_NAME_LEN);
	if (grants)
		named->app.count = nla_memcpy(named->app.grants, grants,
					      sizeof(named->app.grants)) /
				   sizeof(struct tpp_grant);
	tpp_app_registers(&named->app, &named->port_regs, &named->stage_regs);
	if (registers_are_taken(tn, named, id)) {
		kfree(named);
		return tpp_refuse(
			info, -EEXIST,
			"another application has a grant on one of those registers; choose others");
	}
	old = xa_store(&tn->apps, id, named, GFP_KERNEL);
	if (xa_is_err(old)) {
		kfree(named);
		return tpp_no_memory(info);
	}
	if (old)
		kfree_rcu(old, rcu);
	else
		tn->app_count++;
	apps_changed(tn);
	return 0;
}

int tpp_cmd_app_del(struct tpp_net *tn, struct genl_info *info)
{
	u16 id = nla_get_u16(info->attrs[TPP_A_APP_ID]);
	struct tpp_named_app *named = xa_load(&tn->apps, id);

	if (!named)
		return tpp_refuse(
			info, -ENOENT,
			"there is no such application; see 'tpp app list'");
	if (tpp_rules_use_app(tn, id))
		return tpp_refuse(
			info, -EBUSY,
			"a rule uses the application; delete the rule first");
	xa_erase(&tn->apps, id);
	kfree_rcu(named, rcu);
	tn->app_count--;
	apps_changed(tn);
	return 0;
}

static bool app_fill(struct sk_buff *skb, struct tpp_net *tn, unsigned long id,
		     void *item)
{
	const struct tpp_named_app *named = item;

	return nla_put_u16(skb, TPP_A_APP_ID, id) ||
	       nla_put_string(skb, TPP_A_APP_NAME, named->name) ||
	       nla_put(skb, TPP_A_APP_GRANTS,
		       named->app.count * sizeof(struct tpp_grant),
		       named->app.grants);
}

int tpp_cmd_app_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	return tpp_dump_array(dump, tn, app_fill, &tn->apps, tn->app_changes);
}

void tpp_apps_destroy(struct tpp_net *tn)
{
	struct tpp_named_app *named;
	unsigned long id;

	xa_for_each(&tn->apps, id, named)
		kfree(named);
	xa_destroy(&tn->apps);
}
