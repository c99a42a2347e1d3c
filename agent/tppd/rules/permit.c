// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The static checks of what clients ask for. */
#include "lang/view.h"
#include "permit.h"

static int check_member(const struct caller *caller,
			const struct policy *policy, uint16_t id,
			struct tpp_error *err)
{
	if (!policy)
		return tpp_fail(
			err, -ENOENT,
			"there is no application %u; add it under 'apps' in tppd's configuration",
			id);
	if (caller_may_act(caller, policy))
		return 0;
	return tpp_fail(
		err, -EPERM,
		"user %u may not act as application '%s'; use sudo, or have root add you to its 'users' or 'groups'",
		caller->uid, policy->info.name);
}

/* The built-in application reads everything but others' registers. */
static int check_registers(const struct policies *policies,
			   const struct view *view, struct tpp_error *err)
{
	char text[INSN_TEXT_LEN], name[TPP_MAP_NAME_LEN];

	for (unsigned int i = 0; i < view->count; i++) {
		uint16_t address = TPP_INSN_ADDR(view->insns[i]);

		if (view->insns[i] & TPP_INSN_INDIRECT ||
		    !policy_is_register(address))
			continue;
		policies_for_each(owner, policies)
			if (policy_access(owner, address))
				return tpp_fail(
					err, -EACCES,
					"instruction %u, %s: there is no read grant on %s, which belongs to application '%s'; act as that with --app",
					i + 1,
					tpp_insn_format(view->insns[i], text),
					tpp_map_name(address, name),
					owner->info.name);
	}
	return 0;
}

/* Also parses the program into `view`, and finds its application's policy. */
static int check_program(const struct policies *policies,
			 const struct caller *caller, const void *tpp,
			 size_t len, struct view *view,
			 const struct policy **policy, struct tpp_error *err)
{
	const struct tpp_app_info *app;
	int ret = tpp_view_read_whole(view, tpp, len, err);

	if (ret)
		return ret;
	*policy = policies_find(policies, view->app);
	ret = check_member(caller, *policy, view->app, err);
	if (ret)
		return ret;
	if (view->app == TPP_APP_BUILTIN)
		return tpp_program_check_grants(tpp, len, NULL, 0, err) ?:
			       check_registers(policies, view, err);
	app = &(*policy)->info;
	ret = tpp_program_check_grants(tpp, len, app->grants, app->grant_count,
				       err);
	return ret ? tpp_fail(err, ret, "application '%s': %s", app->name,
			      err->message) :
		     0;
}

/* What a policy leaves unsaid is open to root, and closed to users. */
static int check_users_claim(const struct policy *policy,
			     const struct tpp_rule_info *rule,
			     struct tpp_error *err)
{
	if (rule->action == TPP_ACTION_CC)
		return tpp_fail(
			err, -EPERM,
			"loading a congestion control needs root; use sudo");
	if (rule->action && !(rule->flags & TPP_RULE_F_LEASE))
		return tpp_fail(
			err, -EPERM,
			"a rate, balance or route rule needs root; use sudo");
	if (!policy->traffic_count)
		return tpp_fail(
			err, -EACCES,
			"application '%s' lets its users claim no traffic; have root give it a 'traffic' list",
			policy->info.name);
	if (rule->priority && policy->max_priority == POLICY_NO_PRIORITY)
		return tpp_fail(
			err, -EACCES,
			"application '%s' lets its users claim priority 0 at most, not %u; lower it, or have root set 'max_priority'",
			policy->info.name, rule->priority);
	return 0;
}

int permit_rule(const struct policies *policies, const struct caller *caller,
		const struct tpp_rule_info *rule, struct tpp_error *err)
{
	const struct policy *policy;
	struct view view;
	int ret = check_program(policies, caller, rule->program,
				rule->program_len, &view, &policy, err);

	if (!ret && caller->uid)
		ret = check_users_claim(policy, rule, err);
	if (!ret && (caller->uid || view.app != TPP_APP_BUILTIN))
		ret = policy_check_claim(policy, &rule->match, rule->priority,
					 err);
	return ret;
}

int permit_probe(const struct policies *policies, const struct caller *caller,
		 const void *tpp, size_t len, struct tpp_error *err)
{
	const struct policy *policy;
	struct view view;
	int ret =
		check_program(policies, caller, tpp, len, &view, &policy, err);

	if (ret)
		return ret;
	if (view.flags & ~(TPP_F_WIDE | TPP_F_REFLECT | TPP_F_ROUTE) ||
	    get16((const uint8_t *)tpp + offsetof(struct tpp_hdr, inner)))
		return tpp_fail(
			err, -EINVAL,
			"a probe may set only the flags WIDE, REFLECT and ROUTE, and no inner type");
	/* Switches follow any route, so this is the one place that checks it. */
	if (!(view.flags & TPP_F_ROUTE))
		return 0;
	/* A last entry beyond these would put the probe in a reservation's queue. */
	if (get16((const uint8_t *)tpp + len - 2) > TPP_MAX_PORT_NUMBER)
		return tpp_fail(err, -EINVAL,
				"a route's ports must be from 0 to %d",
				TPP_MAX_PORT_NUMBER);
	return policy_check_route(policy, err);
}

int permit_watch(const struct policies *policies, const struct caller *caller,
		 struct tpp_error *err)
{
	policies_for_each(policy, policies)
		if (caller_may_act(caller, policy))
			return 0;
	return tpp_fail(
		err, -EPERM,
		"user %u may act as no application, and so read no results; use sudo, or have root add you to the 'users' or 'groups' of one",
		caller->uid);
}
