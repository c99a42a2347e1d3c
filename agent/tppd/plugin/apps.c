// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts and stops the applications, and hands each what is meant for it. */
#include <stddef.h>
#include <stdlib.h>

#include "app.h"
#include "base/private.h"
#include "probe/prober.h"

static void stop(struct apps *apps, size_t i)
{
	if (apps->states[i] && applications[i]->stop)
		applications[i]->stop(apps->states[i]);
	free(apps->states[i]);
	apps->states[i] = NULL;
}

/* Starts it unless it runs. `section` is NULL for one that has none. */
static int run(struct apps *apps, size_t i, const void *section,
	       struct tpp_error *err)
{
	const struct app_ops *ops = applications[i];
	bool fresh = !apps->states[i];
	int ret = 0;

	if (fresh) {
		apps->states[i] = calloc(1, ops->state_size);
		ret = apps->states[i] ?
			      ops->start(apps->states[i], &apps->env, err) :
			      out_of_memory(err);
	}
	if (!ret && section)
		ret = ops->reconfigure(apps->states[i], section, err);
	if (ret && fresh)
		stop(apps, i);
	return ret;
}

static int follow_results(struct apps *apps, struct tpp_error *err)
{
	bool wanted = false;

	for (size_t i = 0; applications[i]; i++)
		wanted |= apps->states[i] && applications[i]->results;
	return datapath_listen(apps->env.dp, &apps->listening, wanted, err);
}

int apps_start(struct apps *apps, bool for_cluster, struct tpp_error *err)
{
	int ret = 0;

	for (size_t i = 0; !ret && applications[i]; i++)
		if (applications[i]->start && !applications[i]->section &&
		    applications[i]->for_cluster == for_cluster)
			ret = run(apps, i, NULL, err);
	return ret;
}

void apps_leave_cluster(struct apps *apps)
{
	for (size_t i = 0; applications[i]; i++)
		if (applications[i]->for_cluster)
			stop(apps, i);
	apps->env.cluster = NULL;
}

int apps_configure(struct apps *apps, void *const sections[],
		   struct tpp_error *err)
{
	for (size_t i = 0; applications[i]; i++) {
		const struct app_ops *ops = applications[i];
		int ret = 0;

		if (sections[i])
			ret = run(apps, i, sections[i], err);
		else if (ops->section)
			stop(apps, i);
		if (ret)
			return tpp_fail(err, ret, "%s: %s", ops->section,
					err->message);
	}
	return follow_results(apps, err);
}

void apps_stop(struct apps *apps)
{
	for (size_t i = APPLICATIONS_MAX; i--;)
		stop(apps, i);
}

static const struct apps *apps_of(const struct app_env *env)
{
	return (const void *)((const char *)env - offsetof(struct apps, env));
}

void *app_state(const struct app_env *env, const struct app_ops *ops)
{
	for (size_t i = 0; applications[i]; i++)
		if (applications[i] == (ops->shares ?: ops))
			return apps_of(env)->states[i];
	return NULL;
}

const struct app_ops *app_for_action(unsigned int action)
{
	for (size_t i = 0; action && applications[i]; i++)
		if (applications[i]->action == action)
			return applications[i];
	return NULL;
}

const struct app_ops *app_for_leases(void)
{
	size_t i = 0;

	while (applications[i] && !applications[i]->set_lease)
		i++;
	return applications[i];
}

static int on_signal(const struct tpp_record *record, void *arg)
{
	struct apps *apps = arg;

	if (record->kind == TPP_RECORD_ANSWER) {
		prober_take(apps->env.prober, record);
		return 0;
	}
	apps_call(apps, signal, record);
	return 0;
}

int apps_take_signals(struct apps *apps, struct tpp_error *err)
{
	struct datapath *dp = apps->env.dp;
	int ret = apps->signalled ?
			  0 :
			  dp->ops->signals_want(dp, on_signal, apps, err);

	apps->signalled = !ret;
	return ret;
}

int app_take_signals(const struct app_env *env, struct tpp_error *err)
{
	return apps_take_signals((struct apps *)apps_of(env), err);
}

void apps_metrics(const struct app_env *env, struct metrics_page *page)
{
	apps_call(apps_of(env), metrics, page);
}

struct listing {
	const struct apps *apps;
	tpp_flow_fn fn;
	void *arg;
};

/* One that nobody owns has lost its rule, or found no room for its destination. */
static int list_flow(const struct tpp_flow_info *flow, void *arg)
{
	const struct listing *listing = arg;
	struct tpp_flow_info info = *flow;

	for (size_t i = 0; applications[i]; i++)
		if (listing->apps->states[i] &&
		    applications[i]->describe_flow &&
		    applications[i]->describe_flow(listing->apps->states[i],
						   &info))
			return listing->fn(&info, listing->arg);
	return 0;
}

int apps_list_flows(struct apps *apps, tpp_flow_fn fn, void *arg,
		    struct tpp_error *err)
{
	struct listing listing = { apps, fn, arg };
	struct datapath *dp = apps->env.dp;

	return apps->signalled ?
		       dp->ops->flow_list(dp, list_flow, &listing, err) :
		       0;
}

int apps_list_paths(struct apps *apps, tpp_path_fn fn, void *arg)
{
	int ret = 0;

	for (size_t i = 0; !ret && applications[i]; i++)
		if (apps->states[i] && applications[i]->list_paths)
			ret = applications[i]->list_paths(apps->states[i], fn,
							  arg);
	return ret;
}
