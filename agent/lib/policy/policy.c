// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What policies allow, alone and beside each other. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/filter.h>
#include <tpp/memmap.h>

#include "client/overlap.h"
#include "policy.h"

static int check_known(const struct policy_members *members, const char *kind,
		       struct tpp_error *err)
{
	for (size_t i = 0; i < members->count; i++)
		if (members->ids[i] == POLICY_NOBODY)
			return tpp_fail(
				err, -ENOENT,
				"there is no %s '%s'; create it, or give its number",
				kind, members->names[i]);
	return 0;
}

int policy_check_members(const struct policy *policy, struct tpp_error *err)
{
	return check_known(&policy->users, "user", err) ?:
		       check_known(&policy->groups, "group", err);
}

/* The first register from `first` to `last`, or -1. */
static int first_register(int first, int last)
{
	int start = TPP_REG_BASE, count = TPP_PORT_REGS;

	for (int stage = 0; stage <= TPP_STAGES; stage++) {
		if (MAX(first, start) <= MIN(last, start + count - 1))
			return MAX(first, start);
		start = TPP_ADDR_STAGE(stage, TPP_STAGE_REG_OFF);
		count = TPP_STAGE_REGS;
	}
	return -1;
}

bool policy_is_register(uint16_t address)
{
	return first_register(address, address) >= 0;
}

bool policy_equal(const struct policy *a, const struct policy *b)
{
	return !memcmp((const char *)a, (const char *)b, sizeof(*a));
}

unsigned int policy_access(const struct policy *policy, uint16_t address)
{
	const struct tpp_app_info *app = &policy->info;
	unsigned int access = 0;

	for (size_t i = 0; i < app->grant_count; i++)
		if (address >= app->grants[i].first &&
		    address <= app->grants[i].last)
			access |= app->grants[i].access;
	return access;
}

/* Adds the ranges that both have: those with registers, or those without. */
static void add_common(struct tpp_app_info *to, const struct tpp_app_info *old,
		       const struct tpp_app_info *next, bool with_registers)
{
	for (size_t i = 0; i < old->grant_count; i++) {
		for (size_t j = 0; j < next->grant_count; j++) {
			struct tpp_grant both = next->grants[j];

			both.first = MAX(both.first, old->grants[i].first);
			both.last = MIN(both.last, old->grants[i].last);
			if (both.first <= both.last &&
			    to->grant_count < TPP_MAX_GRANTS &&
			    with_registers == (first_register(both.first,
							      both.last) >= 0))
				to->grants[to->grant_count++] = both;
		}
	}
}

bool policy_releases(const struct policy *old, const struct policy *next,
		     struct tpp_app_info *kept)
{
	bool same = old->app_id == next->app_id &&
		    !strcmp(old->info.name, next->info.name);
	bool loses = false;

	for (int reg = first_register(0, UINT16_MAX); reg >= 0;
	     reg = first_register(reg + 1, UINT16_MAX))
		loses |= policy_access(old, reg) &&
			 !(same && policy_access(next, reg));
	*kept = old->info;
	kept->grant_count = 0;
	if (same) {
		add_common(kept, &old->info, &next->info, true);
		add_common(kept, &old->info, &next->info, false);
	}
	return loses;
}

static int check_registers(const struct tpp_app_info *app,
			   const struct tpp_app_info *other,
			   struct tpp_error *err)
{
	char name[TPP_MAP_NAME_LEN];

	for (size_t i = 0; i < app->grant_count; i++) {
		const struct tpp_grant *a = &app->grants[i];

		if (first_register(a->first, a->last) < 0)
			continue;
		for (size_t j = 0; j < other->grant_count; j++) {
			const struct tpp_grant *b = &other->grants[j];
			int shared = first_register(MAX(a->first, b->first),
						    MIN(a->last, b->last));

			if (shared >= 0)
				return tpp_fail(
					err, -EEXIST,
					"%s belongs to application '%s'; give '%s' another register",
					tpp_map_name(shared, name), other->name,
					app->name);
		}
	}
	return 0;
}

int policy_check_pair(const struct policy *app, const struct policy *other,
		      struct tpp_error *err)
{
	if (!strcmp(app->info.name, other->info.name))
		return tpp_fail(
			err, -EEXIST,
			"there is an application '%s' already, with id %u; keep one of the two",
			app->info.name, other->info.id);
	if (app->info.id == other->info.id)
		return tpp_fail(
			err, -EEXIST,
			"application '%s' has id %u already; choose another",
			other->info.name, app->info.id);
	if (app->app_id == other->app_id)
		return tpp_fail(err, -EEXIST,
				"application '%s' has app_id %#" PRIx64
				" already; choose another",
				other->info.name, app->app_id);
	return check_registers(&app->info, &other->info, err);
}

int policy_check_route(const struct policy *policy, struct tpp_error *err)
{
	if (policy && policy_access(policy, TPP_META_BASE + TPP_META_OUT_PORT) &
			      TPP_ACCESS_WRITE)
		return 0;
	return tpp_fail(
		err, -EACCES,
		"application '%s' has no write grant on PacketMetadata:OutputPort, which a route needs; leave the route out, or use one that has",
		policy ? policy->info.name : TPP_BUILTIN_NAME);
}

int policy_check_claim(const struct policy *policy,
		       const struct tpp_match *match, uint32_t priority,
		       struct tpp_error *err)
{
	if (priority > policy->max_priority)
		return tpp_fail(
			err, -EACCES,
			"application '%s' may claim priority %u at most, not %u; lower it, or raise 'max_priority'",
			policy->info.name, policy->max_priority, priority);
	for (size_t i = 0; i < policy->traffic_count; i++) {
		const char *text = policy->traffic[i];
		struct tpp_match bound;

		if (!strcasecmp(text, POLICY_TRAFFIC_ALL) ||
		    (!tpp_filter_parse(text, &bound, NULL) &&
		     tpp_match_within(match, &bound)))
			return 0;
	}
	if (!policy->traffic_count)
		return 0;
	return tpp_fail(
		err, -EACCES,
		"the filter claims more than the 'traffic' of application '%s'; narrow it to within '%s'%s",
		policy->info.name, policy->traffic[0],
		policy->traffic_count > 1 ? " or another of that list" : "");
}
