// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A policy to and from the form that the control protocol carries. */
#include <string.h>

#include <tpp/filter.h>

#include "policy.h"

static size_t known_ids(uint32_t *ids, const struct policy_members *members)
{
	size_t count = 0;

	for (size_t i = 0; i < members->count; i++)
		if (members->ids[i] != POLICY_NOBODY)
			ids[count++] = members->ids[i];
	return count;
}

void policy_export(const struct policy *policy, struct tpp_policy_info *info)
{
	*info = (struct tpp_policy_info){
		.size = sizeof(*info),
		.app = policy->info,
		.app_id = policy->app_id,
		.traffic_count = policy->traffic_count,
		.max_priority = policy->max_priority,
	};
	info->user_count = known_ids(info->users, &policy->users);
	info->group_count = known_ids(info->groups, &policy->groups);
	memcpy(info->traffic, policy->traffic, sizeof(info->traffic));
}

static void set_members(struct policy_members *members, const uint32_t *ids,
			size_t count)
{
	members->count = count;
	for (size_t i = 0; i < count; i++) {
		members->ids[i] = ids[i];
		snprintf(members->names[i], sizeof(members->names[i]), "%u",
			 ids[i]);
	}
}

int policy_check_traffic(const char *text, struct tpp_error *err)
{
	struct tpp_match match;
	int ret = strcasecmp(text, POLICY_TRAFFIC_ALL) ?
			  tpp_filter_parse(text, &match, err) :
			  0;

	return ret == -ENODEV ? 0 : ret;
}

static int check_info(const struct tpp_policy_info *info, struct tpp_error *err)
{
	if (!info->app.id != !strcmp(info->app.name, TPP_BUILTIN_NAME))
		return tpp_fail(
			err, -EINVAL,
			"ID 0 and the name '" TPP_BUILTIN_NAME
			"' belong together, to the built-in application");
	if (!info->app.id && (info->app.grant_count || info->app_id))
		return tpp_fail(
			err, -EINVAL,
			"the built-in application's grants and IDs are fixed; make another application");
	if (info->max_priority > TPP_MAX_PRIORITY &&
	    info->max_priority != POLICY_NO_PRIORITY)
		return tpp_fail(err, -ERANGE,
				"the top priority must be from 0 to %d",
				TPP_MAX_PRIORITY);
	for (size_t i = 0; i < info->traffic_count; i++) {
		const char *text = info->traffic[i];

		if (!*text || !memchr(text, '\0', POLICY_TRAFFIC_LEN))
			return tpp_fail(
				err, -EINVAL,
				"a filter of 'traffic' must have 1 to %d bytes",
				POLICY_TRAFFIC_LEN - 1);
		if (policy_check_traffic(text, err))
			return tpp_fail(err, -EINVAL, "traffic '%s': %s", text,
					err->message);
	}
	return 0;
}

int policy_import(struct policy *policy, const struct tpp_policy_info *info,
		  struct tpp_error *err)
{
	int ret = check_info(info, err);

	if (ret)
		return ret;
	memset(policy, 0, sizeof(*policy));
	policy->info = info->app;
	policy->info.size = sizeof(policy->info);
	policy->app_id = info->app_id ?: info->app.id;
	policy->max_priority = info->max_priority;
	policy->traffic_count = info->traffic_count;
	memcpy(policy->traffic, info->traffic, sizeof(policy->traffic));
	set_members(&policy->users, info->users, info->user_count);
	set_members(&policy->groups, info->groups, info->group_count);
	return 0;
}
