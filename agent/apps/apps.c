// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The table of applications, and their life cycle. */
#include "app.h"

extern const struct app_ops collector_app_ops;
extern const struct app_ops log_app_ops;
extern const struct app_ops metrics_app_ops;
extern const struct app_ops te_app_ops;

const struct app_ops *const applications[APPLICATIONS_MAX + 1] = {
	&collector_app_ops,
	&log_app_ops,
	&metrics_app_ops,
	&te_app_ops,
};

static void stop(struct apps *apps, size_t i)
{
	if (apps->states[i])
		applications[i]->stop(apps->states[i]);
	apps->states[i] = NULL;
}

int apps_configure(struct apps *apps, void *const sections[],
		   struct tpp_error *err)
{
	for (size_t i = 0; applications[i]; i++) {
		const struct app_ops *ops = applications[i];
		int ret = 0;

		if (!sections[i])
			stop(apps, i);
		else if (apps->states[i])
			ret = ops->reconfigure(apps->states[i], sections[i],
					       err);
		else
			ret = ops->start(&apps->states[i], &apps->env,
					 sections[i], err);
		if (ret)
			return tpp_fail(err, ret, "%s: %s", ops->section,
					err->message);
	}
	return 0;
}

bool apps_want_results(const struct apps *apps)
{
	for (size_t i = 0; applications[i]; i++)
		if (apps->states[i] && applications[i]->results)
			return true;
	return false;
}

void apps_results(struct apps *apps, const void *records, size_t len,
		  uint64_t lost)
{
	for (size_t i = 0; applications[i]; i++)
		if (apps->states[i] && applications[i]->results)
			applications[i]->results(apps->states[i], records, len,
						 lost);
}

void apps_metrics(const struct app_env *env, struct metrics_page *page)
{
	const struct apps *apps =
		(const void *)((const char *)env - offsetof(struct apps, env));

	for (size_t i = 0; applications[i]; i++)
		if (apps->states[i] && applications[i]->metrics)
			applications[i]->metrics(apps->states[i], page);
}

void apps_stop(struct apps *apps)
{
	for (size_t i = 0; applications[i]; i++)
		stop(apps, i);
}
