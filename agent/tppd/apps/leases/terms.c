// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The checks of a lease. */
#include <netinet/in.h>

#include "client/overlap.h"
#include "core/base/plans.h"
#include "lang/tuning.h"
#include "rules/permit.h"
#include "terms.h"

struct tpp_rule_info terms_rule(const struct tpp_lease_info *terms,
				enum tpp_action action, struct tpp_hdr *program)
{
	struct tpp_rule_info rule = {
		.size = sizeof(rule),
		.match = tpp_flow_match(&terms->flow),
		.program = program,
		.program_len = sizeof(*program),
		.sample = 1,
		.action = action,
		.socket = terms->flow,
		.flags = TPP_RULE_F_LEASE |
			 (terms->flow.cookie ? TPP_RULE_F_SOCKET : 0),
	};

	tpp_empty_program(program, terms->app);
	tpp_tuning_init(&rule.tuning, action);
	if (action == TPP_ACTION_ROUTE)
		rule.tuning.ports = terms->ports;
	return rule;
}

static int check_flow(const struct tpp_flow_id *flow, struct tpp_error *err)
{
	if (flow->proto != IPPROTO_TCP && flow->proto != IPPROTO_UDP)
		return tpp_fail(err, -EINVAL,
				"a lease needs a TCP or UDP flow");
	if (tpp_ip_family(flow->src) != tpp_ip_family(flow->dst))
		return tpp_fail(err, -EINVAL,
				"the flow's addresses are of two families");
	if (flow->reserved[0] || flow->reserved[1] || flow->reserved[2])
		return tpp_fail(err, -EINVAL,
				"the flow's reserved bytes are not zero");
	return 0;
}

static int check_path(const struct tpp_lease_info *terms, struct tpp_error *err)
{
	if (!!terms->tag + !!terms->vlan + !!terms->ports.count > 1)
		return tpp_fail(
			err, -EINVAL,
			"a lease may have a tag, a VLAN or a route, but only one");
	if (terms->tag && terms->tag < TPP_FIRST_PATH_TAG)
		return tpp_fail(err, -EINVAL,
				"a path tag must be from %d to 65535",
				TPP_FIRST_PATH_TAG);
	if (terms->vlan > TPP_MAX_VLAN_ID)
		return tpp_fail(err, -EINVAL, "a VLAN ID must be from 1 to %d",
				TPP_MAX_VLAN_ID);
	if (terms->ports.count > TPP_MAX_ROUTE || terms->ports.reserved)
		return tpp_fail(
			err, -EINVAL,
			"a route may have %d ports at most, and its reserved bytes must be zero",
			TPP_MAX_ROUTE);
	/* The numbers beyond these would claim a reservation's queue. */
	for (unsigned int i = 0; i < terms->ports.count; i++)
		if (terms->ports.port[i] > TPP_MAX_PORT_NUMBER)
			return tpp_fail(err, -EINVAL,
					"a route's ports must be from 0 to %d",
					TPP_MAX_PORT_NUMBER);
	return 0;
}

int terms_check(const struct tpp_lease_info *terms, struct tpp_error *err)
{
	if (terms->time_ms > TPP_MAX_LEASE_MS)
		return tpp_fail(err, -EINVAL,
				"a lease may last %d s at most; renew it",
				TPP_MAX_LEASE_MS / 1000);
	if (terms->rate && (terms->rate < TPP_MIN_LEASE_RATE ||
			    terms->rate > TPP_MAX_LEASE_RATE))
		return tpp_fail(
			err, -EINVAL,
			"a lease's rate must be from 64kbit to 1tbit, or 0 for no limit");
	return check_flow(&terms->flow, err) ?: check_path(terms, err);
}

int terms_permit_path(const struct policies *policies, uid_t uid,
		      const struct tpp_lease_info *terms, struct tpp_error *err)
{
	const struct policy *policy = policies_find(policies, terms->app);

	if (uid && terms->vlan)
		return tpp_fail(
			err, -EPERM,
			"putting a flow in a VLAN needs root; use sudo");
	if (terms->ports.count)
		return policy_check_route(policy, err);
	if (uid && terms->tag && policy_check_route(policy, NULL))
		return tpp_fail(
			err, -EACCES,
			"application '%s' has no write grant on PacketMetadata:OutputPort, which a user's path tag needs",
			policy ? policy->info.name : TPP_BUILTIN_NAME);
	return 0;
}

int terms_permit(const struct policies *policies, const struct caller *caller,
		 const struct tpp_lease_info *terms, struct tpp_error *err)
{
	struct tpp_hdr program;
	struct tpp_rule_info rule =
		terms_rule(terms, TPP_ACTION_RATE, &program);

	return permit_rule(policies, caller, &rule, err) ?:
		       terms_permit_path(policies, caller->uid, terms, err);
}

int terms_check_free(const struct rules *rules, const struct tpp_flow_id *flow,
		     struct tpp_error *err)
{
	struct tpp_match match = tpp_flow_match(flow);

	set_for_each(struct rule, rule, &rules->all)
		if (rule_steers(&rule->info) &&
		    !tpp_match_apart(&match, &rule->info.match))
			return tpp_fail(
				err, -EBUSY,
				"the flow is under rule %u of 'tpp %s', which a lease cannot override; have root narrow that rule",
				rule->id, tpp_action_name(rule->info.action));
	return 0;
}
