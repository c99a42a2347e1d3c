// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Flows whose rate and path a program sets. A lease is up to two rules for that one
 * flow: one that rates, whose plan has a single path with the rate and the tag, and
 * one that routes. The plans run out with the lease, so it lapses without us too.
 */
#include <string.h>
#include <sys/param.h>

#include "apps/routes/router.h"
#include "flows/flows.h"
#include "terms.h"

#define REVIEW_PERIOD (100 * NS_PER_MS)
#define FLOW_KEY_LEN offsetof(struct tpp_flow_id, cookie)

struct lease {
	struct set_node node;
	struct tpp_flow_id flow; /* the key, as far as its cookie */
	struct tpp_lease_info terms;
	uid_t uid;
	uint64_t until; /* 0 once it has lost a rule */
	uint32_t route_rule, route;
	bool paced; /* it has had a rate */
	/* What the pacers know it by. Its key names the rule that rates, or none. */
	struct destination dest;
};

struct leases {
	const struct app_env *env;
	struct rules *rules; /* NULL until the first lease */
	struct set all;
	struct task review;
	uint64_t steering_seen;
};

extern const struct app_ops routes_app_ops;

static struct flows *flows_of(const struct leases *leases)
{
	return app_state(leases->env, &flows_app_ops);
}

static struct routes *routes_of(const struct leases *leases)
{
	return app_state(leases->env, &routes_app_ops);
}

static struct lease *lease_of_rule(const struct leases *leases, uint32_t id)
{
	const struct rule *rule = rules_find(leases->env->rules, id);

	return rule && rule->info.flags & TPP_RULE_F_LEASE ?
		       set_find(&leases->all, &rule->info.socket) :
		       NULL;
}

static uint32_t time_left(const struct lease *lease, uint64_t now)
{
	return lease->until > now ? howmany(lease->until - now, NS_PER_MS) : 0;
}

/* A time of 0 deletes the plan, here and in the next. */
static int send_plan(struct leases *leases, struct lease *lease,
		     uint32_t time_ms, struct tpp_error *err)
{
	const struct tpp_lease_info *terms = &lease->terms;
	struct datapath *dp = leases->env->dp;
	uint32_t kbit = terms->rate / 1000;

	lease->dest.plan = (struct tpp_plan){
		.key = lease->dest.key,
		.lease_ms = time_ms,
		.flags = terms->vlan ? TPP_PLAN_F_VLAN : 0,
		.rate = kbit,
		.path[0] = { .tag = terms->vlan ?: terms->tag,
			     .state = TPP_PATH_UP,
			     .weight = 1,
			     .rate = kbit },
	};
	return dp->ops->plan_set(dp, &lease->dest.plan, err);
}

/* With no gap to wait for, the flow moves with its next packet. */
static int send_route_plan(struct leases *leases, const struct lease *lease,
			   uint32_t time_ms, struct tpp_error *err)
{
	const struct tpp_route_plan plan = { .key.rule = lease->route_rule,
					     .lease_ms = time_ms,
					     .flags = TPP_ROUTE_PLAN_F_URGENT,
					     .route[0] = lease->route,
					     .chance[0] = TPP_CHANCE_ONE };
	struct datapath *dp = leases->env->dp;

	return dp->ops->route_plan_set(dp, &plan, err);
}

/* Whoever deletes one of a lease's rules ends the lease. */
static void del_rule(void *state, const struct rule *rule)
{
	struct leases *leases = state;
	struct lease *lease = set_find(&leases->all, &rule->info.socket);
	struct tpp_error err;
	int ret = 0;

	if (rule->info.action == TPP_ACTION_RATE)
		flows_del_rule(flows_of(leases), rule);
	if (lease && rule->id == lease->dest.key.rate_rule) {
		ret = send_plan(leases, lease, 0, &err);
		pacers_release(&lease->dest, now_ns());
		lease->dest.key.rate_rule = 0;
	} else if (lease && rule->id == lease->route_rule) {
		ret = send_route_plan(leases, lease, 0, &err);
		lease->route_rule = 0;
	} else {
		return;
	}
	if (ret)
		warn_limited("cannot end a lease: %s", err.message);
	lease->until = 0;
	/* Our caller may be walking the rules, so its other one must wait. */
	task_soon(&leases->review);
}

static void end(struct leases *leases, struct lease *lease)
{
	rules_end(leases->rules, lease->dest.key.rate_rule);
	rules_end(leases->rules, lease->route_rule);
	pacers_release(&lease->dest, now_ns());
	set_remove(&leases->all, lease);
}

static bool is_revoked(const struct leases *leases, const struct lease *lease)
{
	struct tpp_error why;

	if (!terms_permit_path(leases->env->policies, lease->uid, &lease->terms,
			       &why) &&
	    (leases->steering_seen == leases->rules->steering_added ||
	     !terms_check_free(leases->rules, &lease->flow, &why)))
		return false;
	warn_limited("ending a lease of user %u: %s", lease->uid, why.message);
	return true;
}

static void review(void *arg)
{
	struct leases *leases = arg;
	uint64_t now = now_ns();

	set_for_each(struct lease, lease, &leases->all) {
		if (now >= lease->until || is_revoked(leases, lease))
			end(leases, lease);
		else if (lease->route_rule)
			route_table_keep(&routes_of(leases)->table,
					 lease->route);
	}
	leases->steering_seen = leases->rules->steering_added;
	if (leases->all.count)
		task_after(&leases->review, REVIEW_PERIOD);
}

static int note_host_port(const struct tpp_port_info *port, void *ifindex)
{
	if (port->role != TPP_ROLE_HOST)
		return 0;
	*(uint32_t *)ifindex = port->ifindex;
	return 1;
}

static int covers(const struct tpp_prefix_info *prefix, void *addr)
{
	return prefix_covers(prefix, addr);
}

static int add_rule_for(struct leases *leases, const struct caller *caller,
			const struct tpp_lease_info *terms,
			enum tpp_action action, uint32_t *id,
			struct tpp_error *err)
{
	struct tpp_hdr program;
	struct tpp_rule_info rule = terms_rule(terms, action, &program);
	uint32_t added;
	int ret = rules_add(leases->rules, caller, &rule, &added, err);

	if (!ret)
		*id = added;
	return ret;
}

static bool needs_plan(const struct tpp_lease_info *terms)
{
	return terms->rate || terms->tag || terms->vlan;
}

static int prepare_plan(struct leases *leases, struct lease *lease,
			const struct caller *caller,
			const struct tpp_lease_info *terms,
			struct tpp_error *err)
{
	struct tpp_plan_key *key = &lease->dest.key;
	struct datapath *dp = leases->env->dp;
	int ret;

	if (!key->rate_rule) {
		/* If the flow leaves by another, its first signal says so. */
		ret = dp->ops->port_list(dp, note_host_port, &key->ifindex,
					 err);
		if (!ret)
			return tpp_fail(
				err, -ENODEV,
				"a rate or a tag needs a port with the role host; see 'tpp port list'");
		ret = ret < 0 ? ret :
				add_rule_for(leases, caller, terms,
					     TPP_ACTION_RATE, &key->rate_rule,
					     err);
		if (ret)
			return ret;
		lease->paced = false;
	}
	if (!terms->rate || lease->paced)
		return 0;
	ret = flows_add_rule(flows_of(leases),
			     rules_find(leases->rules, key->rate_rule), err);
	lease->paced = !ret;
	return ret;
}

/* Deletes a rule that a lease can do without, and keeps the lease. */
static void shed(struct leases *leases, struct lease *lease)
{
	uint64_t until = lease->until;

	if (!needs_plan(&lease->terms))
		rules_end(leases->rules, lease->dest.key.rate_rule);
	if (!lease->terms.ports.count)
		rules_end(leases->rules, lease->route_rule);
	lease->until = until;
}

/* Whatever may be refused comes first, while the old terms still stand. */
static int prepare(struct leases *leases, struct lease *lease,
		   const struct caller *caller,
		   const struct tpp_lease_info *terms, struct tpp_error *err)
{
	uint32_t route = 0;
	int ret = 0;

	if (terms->ports.count)
		ret = routes_lend(routes_of(leases), &terms->ports, &route,
				  err);
	if (!ret && route && !lease->route_rule)
		ret = add_rule_for(leases, caller, terms, TPP_ACTION_ROUTE,
				   &lease->route_rule, err);
	if (!ret && needs_plan(terms))
		ret = prepare_plan(leases, lease, caller, terms, err);
	if (!ret) {
		lease->terms = *terms;
		lease->route = route;
		lease->until = now_ns() + terms->time_ms * NS_PER_MS;
	}
	shed(leases, lease);
	return ret;
}

static int publish(struct leases *leases, struct lease *lease,
		   struct tpp_error *err)
{
	struct rule *routing = rules_find(leases->rules, lease->route_rule);
	int ret = 0;

	if (routing) {
		routing->info.tuning.ports = lease->terms.ports;
		ret = send_route_plan(leases, lease, lease->terms.time_ms, err);
	}
	if (!ret && lease->dest.key.rate_rule) {
		ret = send_plan(leases, lease, lease->terms.time_ms, err);
		pacers_follow(&lease->dest, now_ns());
	}
	return ret;
}

static int check_new(struct leases *leases, const struct tpp_flow_id *flow,
		     struct tpp_error *err)
{
	struct datapath *dp = leases->env->dp;
	char text[TPP_TEXT_LEN];
	int ret = dp->ops->prefix_list(dp, covers, (void *)flow->dst, err);

	if (!ret)
		return tpp_fail(
			err, -ENETUNREACH,
			"%s is outside this host's 'prefixes'; see 'tpp prefix list'",
			tpp_ip_format(flow->dst, text));
	return ret < 0 ? ret : terms_check_free(leases->rules, flow, err);
}

static struct lease *create(struct leases *leases, const struct caller *caller,
			    const struct tpp_flow_id *flow)
{
	struct lease *lease = set_get(&leases->all, flow);

	if (!lease)
		return NULL;
	lease->flow = *flow;
	lease->uid = caller->uid;
	memcpy(lease->dest.key.local, flow->src, sizeof(flow->src));
	memcpy(lease->dest.key.remote, flow->dst, sizeof(flow->dst));
	lease->dest.flows = flows_of(leases);
	TAILQ_INIT(&lease->dest.classes);
	if (!task_is_timed(&leases->review))
		task_after(&leases->review, REVIEW_PERIOD);
	return lease;
}

/* Its rules name its user, its socket and its application. */
static bool continues(const struct lease *lease, const struct caller *caller,
		      const struct tpp_lease_info *terms)
{
	return lease->until && lease->uid == caller->uid &&
	       lease->flow.cookie == terms->flow.cookie &&
	       lease->terms.app == terms->app;
}

static int set_lease(void *state, struct rules *rules,
		     const struct caller *caller,
		     const struct tpp_lease_info *terms, struct tpp_error *err)
{
	bool ends =
		!terms->time_ms || !(needs_plan(terms) || terms->ports.count);
	struct leases *leases = state;
	struct lease *lease = set_find(&leases->all, &terms->flow);
	int ret =
		terms_check(terms, err) ?:
			terms_permit(leases->env->policies, caller, terms, err);

	leases->rules = rules;
	if (ret)
		return ret;
	if (lease && caller->uid && !lease->uid && now_ns() < lease->until)
		return tpp_fail(
			err, -EBUSY,
			"root has a lease on the flow; try again later");
	if (!ends && (!lease || !continues(lease, caller, terms) ||
		      leases->steering_seen != rules->steering_added))
		ret = check_new(leases, &terms->flow, err);
	if (ret)
		return ret;
	if (lease && (ends || !continues(lease, caller, terms))) {
		end(leases, lease);
		lease = NULL;
	}
	if (ends)
		return 0;
	if (!lease && leases->all.count >= TPP_MAX_LEASES)
		return tpp_fail(err, -ENOSPC,
				"at most %d flows may have a lease at once",
				TPP_MAX_LEASES);
	lease = lease ?: create(leases, caller, &terms->flow);
	if (!lease)
		return out_of_memory(err);
	ret = prepare(leases, lease, caller, terms, err);
	if (ret && lease->until)
		return ret;
	ret = ret ?: publish(leases, lease, err);
	if (ret)
		end(leases, lease);
	return ret;
}

static void take_signal(void *state, const struct tpp_record *record)
{
	const struct tpp_flow_signal *signal = (const void *)(record + 1);
	struct leases *leases = state;
	struct tpp_error err;
	struct lease *lease;

	if (record->kind != TPP_RECORD_FLOW ||
	    record->tpp_len != sizeof(*signal))
		return;
	lease = lease_of_rule(leases, signal->key.rate_rule);
	if (!lease)
		return;
	if (lease->dest.key.ifindex != signal->key.ifindex) {
		send_plan(leases, lease, 0, &err);
		lease->dest.key.ifindex = signal->key.ifindex;
		if (send_plan(leases, lease, time_left(lease, now_ns()), &err))
			warn_limited("cannot follow a leased flow: %s",
				     err.message);
	}
	if (lease->paced || signal->classid)
		pacers_signalled(&flows_of(leases)->pacers, &lease->dest,
				 signal, record->time);
}

static bool describe_flow(void *state, struct tpp_flow_info *flow)
{
	const struct lease *lease = lease_of_rule(state, flow->rate_rule);

	if (lease)
		flow->rate = lease->terms.rate;
	return lease;
}

/* set_lease() has made the checks, and does the rest once it has both rules. */
static int check_rule(const struct app_env *env,
		      const struct tpp_rule_info *info, struct tpp_error *err)
{
	(void)env;
	(void)info;
	(void)err;
	return 0;
}

static int add_rule(void *state, struct rule *rule, struct tpp_error *err)
{
	(void)state;
	(void)rule;
	(void)err;
	return 0;
}

static void stop(void *state)
{
	struct leases *leases = state;

	set_for_each(struct lease, lease, &leases->all)
		end(leases, lease);
	task_stop(&leases->review);
}

static int start(void *state, const struct app_env *env, struct tpp_error *err)
{
	struct leases *leases = state;

	(void)err;
	leases->env = env;
	set_init(&leases->all, sizeof(struct lease), FLOW_KEY_LEN);
	task_timer(&leases->review, env->base, review, leases);
	return 0;
}

const struct app_ops leases_app_ops = {
	.state_size = sizeof(struct leases),
	.start = start,
	.stop = stop,
	.set_lease = set_lease,
	.check_rule = check_rule,
	.add_rule = add_rule,
	.del_rule = del_rule,
	.signal = take_signal,
	.describe_flow = describe_flow,
};
