// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Applies a configuration. What can be known to fail is checked first. Should
 * a step fail all the same, the same steps lead back to the old configuration.
 * In each, `from` and `to` may be NULL, which stands for nothing configured.
 */
#include <stdlib.h>
#include <string.h>

#include "agent.h"

/* A setting that a client changed holds until the file's value changes. */
static int move_switch(struct datapath *dp, const struct config *from,
		       const struct config *to, struct tpp_error *err)
{
	struct tpp_switch_info now = { .size = sizeof(now) };
	uint32_t flags;
	int ret;

	if (!from || !to)
		return to ? dp->ops->switch_set(dp, &to->sw, err) : 0;
	ret = dp->ops->switch_get(dp, &now, err);
	if (ret)
		return ret;
	if (from->sw.id != to->sw.id)
		now.id = to->sw.id;
	if (strcmp(from->sw.name, to->sw.name) != 0)
		memcpy(now.name, to->sw.name, sizeof(now.name));
	if (from->sw.tcp_room != to->sw.tcp_room)
		now.tcp_room = to->sw.tcp_room;
	if (from->sw.reply_rate != to->sw.reply_rate)
		now.reply_rate = to->sw.reply_rate;
	if (from->sw.drop_rate != to->sw.drop_rate)
		now.drop_rate = to->sw.drop_rate;
	if (memcmp(&from->sw.overlays, &to->sw.overlays,
		   sizeof(now.overlays)) != 0)
		now.overlays = to->sw.overlays;
	flags = from->sw.flags ^ to->sw.flags;
	now.flags = (now.flags & ~flags) | (to->sw.flags & flags);
	return dp->ops->switch_set(dp, &now, err);
}

/* A cluster's change parses the text again, and must not hang on the cgroup. */
static int move_cgroup(struct cgroup *cgroup, struct datapath *dp,
		       const struct config *from, const struct config *to,
		       struct tpp_error *err)
{
	if (!to || (from && !to->cgroup.from_file &&
		    !strcmp(from->cgroup.path, to->cgroup.path)))
		return 0;
	return cgroup_configure(cgroup, dp, &to->cgroup, err);
}

static int add_prefixes(struct datapath *dp, const struct config *to,
			struct tpp_error *err)
{
	for (size_t i = 0; to && i < to->prefix_count; i++) {
		int ret = dp->ops->prefix_add(dp, &to->prefixes[i], err);

		if (ret && ret != -EEXIST)
			return ret;
	}
	return 0;
}

static int remove_prefixes(struct datapath *dp, const struct config *from,
			   const struct config *to, struct tpp_error *err)
{
	for (size_t i = 0; from && i < from->prefix_count; i++) {
		const struct tpp_prefix_info *prefix = &from->prefixes[i];
		int ret;

		if (to && bsearch(prefix, to->prefixes, to->prefix_count,
				  sizeof(*prefix), config_prefix_compare))
			continue;
		ret = dp->ops->prefix_del(dp, prefix, err);
		if (ret && ret != -ENOENT)
			return ret;
	}
	return 0;
}

/* New ones come first where there is room, so that no peer goes unanswered. */
static int move_prefixes(struct datapath *dp, const struct config *from,
			 const struct config *to, struct tpp_error *err)
{
	int added = add_prefixes(dp, to, err);
	int ret = remove_prefixes(dp, from, to, err);

	return ret || !added ? ret : add_prefixes(dp, to, err);
}

static int move(struct agent *agent, const struct config *from,
		const struct config *to, struct tpp_error *err)
{
	static struct config nothing;
	int ret = apps_configure(&agent->apps, (to ?: &nothing)->sections, err);

	if (!ret)
		ret = move_prefixes(agent->dp, from, to, err);
	if (!ret)
		ret = move_cgroup(&agent->cgroup, agent->dp, from, to, err);
	if (!ret && agent->dp->ops->wrapper_gro_set)
		ret = agent->dp->ops->wrapper_gro_set(
			agent->dp, to && to->wrapper_gro, err);
	if (!ret)
		ret = ports_configure(&agent->netstate->links, to, err);
	if (!ret)
		ret = move_switch(agent->dp, from, to, err);
	if (!ret)
		ret = rules_prune(&agent->rules, to, err);
	if (!ret)
		ret = policies_configure(&agent->policies, to ?: &nothing, err);
	if (!ret)
		ret = rules_install(&agent->rules, to, err);
	return ret;
}

static int check(struct agent *agent, const struct config *config,
		 struct tpp_error *err)
{
	struct tpp_switch_info now = { .size = sizeof(now) };
	int ret = ports_check(&agent->netstate->links, config, err);

	if (ret || !agent->config)
		return ret;
	ret = agent->dp->ops->switch_get(agent->dp, &now, err);
	if (ret)
		return ret;
	if (config->datapath != CONFIG_DATAPATH_AUTO &&
	    config->datapath != now.datapath)
		return tpp_fail(
			err, -EINVAL,
			"datapath: it is %s, and a reload cannot change that; restart tppd",
			agent->dp->ops->name);
	return policies_check(&agent->policies, config, err) ?:
		       rules_check(&agent->rules, agent->config, config, err);
}

int agent_configure(struct agent *agent, struct config *config,
		    struct tpp_error *err)
{
	struct tpp_error undo;
	int ret = check(agent, config, err);

	if (!ret) {
		ret = move(agent, agent->config, config, err);
		if (ret && move(agent, config, agent->config, &undo))
			say("cannot wholly restore the old configuration: %s",
			    undo.message);
	}
	if (ret) {
		config_free(config);
	} else {
		config_free(agent->config);
		agent->config = config;
	}
	agent->netstate->links.config = agent->config;
	return ret;
}
