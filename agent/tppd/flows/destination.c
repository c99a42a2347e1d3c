// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A destination's life: when it is probed, and the plan that comes of it. */
#include <string.h>
#include <sys/param.h>

#include "flows.h"

#define LEASE_MS 1000
#define RENEWAL (LEASE_MS * NS_PER_MS / 4)
#define SIGNAL_PERIOD (TPP_SIGNAL_MS * NS_PER_MS)
#define IDLE_AFTER (5 * SIGNAL_PERIOD / 2)
#define LINGER (30 * NS_PER_S)
/* With no answer for so long, flows are better off left to themselves. */
#define DEAF_AFTER (3 * NS_PER_S)
#define DOWN_INTERVAL (50 * NS_PER_MS)
/* Of tppd's time, for each path in use: 20,000 probes a second at most. */
#define PROBE_SPACING (50 * NS_PER_US)

static bool find_rule(const struct flows *flows, uint32_t id,
		      enum tpp_action action, const struct rule **rule)
{
	*rule = rules_find(flows->env->rules, id);
	return *rule ? (*rule)->info.action == action : !id;
}

static bool fabric_branches(struct datapath *dp)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct tpp_error err;

	return !dp->ops->switch_get(dp, &info, &err) &&
	       (info.flags & TPP_SWITCH_F_MULTIPATH);
}

static struct destination *create(struct flows *flows,
				  const struct tpp_plan_key *key, uint64_t now)
{
	const struct rule *rate, *balance;
	struct destination *dest;

	if (!find_rule(flows, key->rate_rule, TPP_ACTION_RATE, &rate) ||
	    !find_rule(flows, key->balance_rule, TPP_ACTION_BALANCE, &balance))
		return NULL;
	if (flows->destinations.count >= TPP_MAX_PLANS) {
		warn_limited(
			"flows to more than %d destinations match the rate and balance rules; the rest are forwarded as usual",
			TPP_MAX_PLANS);
		return NULL;
	}
	dest = set_get(&flows->destinations, key);
	if (!dest)
		return NULL;
	dest->flows = flows;
	dest->rules[TPP_ACTION_RATE - 1] = rate;
	dest->rules[TPP_ACTION_BALANCE - 1] = balance;
	dest->explores = balance || fabric_branches(flows->env->dp);
	dest->next_tag = (unsigned int)now;
	/* Until then, or an answer, the datapath holds flows to a slow start. */
	dest->plan_due = now + SIGNAL_PERIOD / 2;
	dest->plan.rate = TPP_START_KBIT;
	TAILQ_INIT(&dest->classes);
	return dest;
}

static void activate(struct destination *dest, uint64_t now)
{
	dest->active = true;
	dest->heard = now;
	dest->counted = 0;
	for_each_path(path, dest) {
		path->unanswered = 0;
		memset(path->interval, 0, sizeof(path->interval));
	}
}

/* Loads that nobody measures any more are no guide for the next flow. */
static void deactivate(struct destination *dest)
{
	dest->active = false;
	dest->traffic = 0;
	dest->changed = true;
	for_each_path(path, dest) {
		path->measured = false;
		for (unsigned int i = 0; i < path->hop_count; i++)
			path->hops[i].load = 0;
	}
}

static void count_traffic(struct destination *dest, uint64_t bytes,
			  uint64_t now)
{
	if (dest->counted && now < dest->counted + SIGNAL_PERIOD / 2)
		return;
	if (dest->counted && bytes >= dest->counted_bytes)
		dest->traffic = 8e9 * (double)(bytes - dest->counted_bytes) /
				(double)(now - dest->counted);
	dest->counted = now;
	dest->counted_bytes = bytes;
}

uint64_t destination_affords(const struct destination *dest, size_t bytes,
			     double share)
{
	double bits = 8.0 * (double)bytes * dest->path_count;

	return (uint64_t)(1e9 * bits / MAX(dest->traffic * share, bits));
}

struct destination *destination_signalled(struct flows *flows,
					  const struct tpp_flow_signal *signal,
					  uint64_t now)
{
	struct destination *dest =
		set_find(&flows->destinations, &signal->key) ?:
			create(flows, &signal->key, now);

	if (signal->key.rate_rule)
		pacers_signalled(&flows->pacers, dest, signal, now);
	if (!dest)
		return NULL;
	memcpy(dest->link, signal->link, sizeof(dest->link));
	dest->busy_until = MAX(dest->busy_until, signal->busy_until);
	if (!dest->active)
		activate(dest, now);
	count_traffic(dest, signal->bytes, now);
	return dest;
}

static void on_answer(const struct answer *answer, void *arg)
{
	struct destination *dest = arg;
	unsigned int i = answer->action - 1;
	struct path *path;

	dest->heard = MAX(dest->heard, answer->time);
	dest->changed = true;
	flows_wake(dest);
	if (!answer->action) {
		paths_learn(dest, answer);
		return;
	}
	path = paths_confirm(dest, answer);
	if (path)
		path->interval[i] =
			dest->rules[i]->ops->answer(dest, path, answer);
}

void destination_probe(struct destination *dest, uint16_t tag,
		       struct probe *probe)
{
	const struct probe_frame frame = { &dest->key, dest->link, tag,
					   tags_are_vlans(dest) };

	probe->answered = probe->words ? NULL : on_answer;
	probe->arg = dest;
	dest->probe_bytes +=
		prober_cost(&dest->key, probe->count,
			    probe->hops * (probe->hop_words ?: probe->count));
	prober_send_frame(dest->flows->env->prober, probe, &frame);
}

static void send_plan(struct destination *dest)
{
	struct datapath *dp = dest->flows->env->dp;
	struct tpp_error err;

	dest->plan.key = dest->key;
	if (dp->ops->plan_set(dp, &dest->plan, &err))
		warn_limited("%s", err.message);
}

static void publish(struct destination *dest, uint64_t now)
{
	struct tpp_plan *plan = &dest->plan;

	*plan = (struct tpp_plan){
		.lease_ms = LEASE_MS,
		.flags = tags_are_vlans(dest) ? TPP_PLAN_F_VLAN : 0,
	};
	for (unsigned int i = 0; i < TPP_MAX_PATHS; i++) {
		const struct path *path = dest->paths[i];

		if (!path)
			continue;
		plan->path[i].state = path->state;
		/* The answers to a flow's copies come back by its UDP tag. */
		if (dest->tagged)
			plan->path[i].tag = tags_are_vlans(dest) ?
						    path->tags[0] :
						    path->answered_tag;
		plan->path[i].weight = 1;
	}
	for (unsigned int i = 0; i < PATH_ACTIONS; i++)
		if (dest->rules[i])
			dest->rules[i]->ops->plan(dest, plan);
	send_plan(dest);
	pacers_follow(dest, now);
	dest->changed = false;
	dest->plan_due = now + RENEWAL;
}

/* A path that is late with its answer is asked again soon. */
static uint64_t probe_due(const struct destination *dest,
			  const struct path *path, unsigned int i, uint64_t now)
{
	uint64_t period = dest->rules[i]->info.tuning.period_us * NS_PER_US;
	uint64_t interval = path->interval[i];

	if (!interval)
		return now;
	if (path->state == TPP_PATH_DOWN)
		interval = MAX(period, DOWN_INTERVAL);
	else if (path->unanswered && now >= path_overdue_at(path))
		interval = MAX(MAX(period, path_retry_spacing(path)),
			       (now - path->silent_since) / 8);
	return path->probed[i] +
	       MAX(interval, dest->flows->active_paths * PROBE_SPACING);
}

/* Returns when the path next needs this. */
static uint64_t tend_path(struct destination *dest, struct path *path,
			  uint64_t now)
{
	uint64_t wake = UINT64_MAX, quickest = UINT64_MAX;

	for (unsigned int i = 0; i < PATH_ACTIONS; i++) {
		uint64_t period;

		if (!dest->rules[i])
			continue;
		period = dest->rules[i]->info.tuning.period_us * NS_PER_US;
		quickest = MIN(quickest, period);
		if (now >= probe_due(dest, path, i, now)) {
			path->probed[i] = now;
			path->interval[i] = path->interval[i] ?: period;
			dest->rules[i]->ops->probe(dest, path);
		}
		wake = MIN(wake, probe_due(dest, path, i, now));
	}
	dest->changed |= path_judge(path, quickest, now);
	if (path->unanswered && now < path_overdue_at(path))
		wake = MIN(wake, path_overdue_at(path));
	return wake;
}

static uint64_t tend_paths(struct destination *dest, uint64_t now)
{
	uint64_t wake = dest->busy_until + IDLE_AFTER;

	if (dest->path_count && now > dest->heard + DEAF_AFTER) {
		paths_forget(dest);
		dest->changed = true;
	}
	if (now >= dest->survey_due)
		paths_survey(dest, now);
	for_each_path(path, dest) {
		uint64_t due = tend_path(dest, path, now);

		wake = MIN(wake, due);
	}
	return MIN(wake, dest->survey_due);
}

/* A first plan without rates would let its flows run free for a moment. */
static bool plan_is_ready(const struct destination *dest)
{
	if (dest->plan.lease_ms || !dest->rules[TPP_ACTION_RATE - 1])
		return true;
	for_each_path(path, dest) {
		if (path->rate > 0)
			return true;
	}
	return false;
}

bool destination_tend(struct destination *dest, uint64_t now)
{
	uint64_t wake = UINT64_MAX;

	if (now >= dest->busy_until + LINGER) {
		destination_remove(dest);
		return false;
	}
	if (dest->active && now >= dest->busy_until + IDLE_AFTER)
		deactivate(dest);
	if (dest->active)
		wake = tend_paths(dest, now);
	if (now >= dest->plan_due || (dest->changed && plan_is_ready(dest)))
		publish(dest, now);
	dest->wake = MIN(wake, dest->plan_due);
	return true;
}

void destination_remove(struct destination *dest)
{
	struct flows *flows = dest->flows;

	dest->plan.lease_ms = 0;
	send_plan(dest);
	pacers_release(dest, now_ns());
	prober_forget(flows->env->prober, dest);
	paths_forget(dest);
	set_remove(&flows->destinations, dest);
}
