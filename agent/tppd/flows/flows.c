// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The rules that rate and balance, and the loop that serves their flows. */
#include <netinet/in.h>
#include <sys/param.h>
#include <sys/timerfd.h>

#include "flows.h"

/* For the packets that wait in a pacer, and for its flows to lapse. */
#define PACER_LINGER (2 * NS_PER_S)

static void arm(struct flows *flows, uint64_t when)
{
	struct itimerspec spec = { .it_value = { (time_t)(when / NS_PER_S),
						 (long)(when % NS_PER_S) } };

	if (when != flows->armed)
		timerfd_settime(task_fd(&flows->timer), TFD_TIMER_ABSTIME,
				&spec, NULL);
	flows->armed = when;
}

static void tend(void *arg)
{
	uint64_t now = now_ns(), wake = UINT64_MAX;
	struct flows *flows = arg;
	unsigned int paths = 0;

	set_for_each(struct destination, dest, &flows->destinations) {
		if (now >= dest->wake && !destination_tend(dest, now))
			continue;
		wake = MIN(wake, dest->wake);
		paths += dest->active ? dest->path_count : 0;
	}
	flows->active_paths = paths;
	if (flows->pacers_idle_at && now >= flows->pacers_idle_at) {
		pacers_stop(&flows->pacers);
		flows->pacers_idle_at = 0;
	}
	wake = MIN(wake, flows->pacers_idle_at ?: wake);
	arm(flows, wake == UINT64_MAX ? 0 : wake);
}

static void on_timer(void *arg)
{
	struct flows *flows = arg;

	/* Setting the timer is also what clears it. */
	flows->armed = UINT64_MAX;
	tend(flows);
}

void flows_wake(struct destination *dest)
{
	dest->wake = 0;
	task_soon(&dest->flows->soon);
}

static void take_signal(void *state, const struct tpp_record *record)
{
	const struct tpp_flow_signal *signal = (const void *)(record + 1);
	const struct flows *flows = state;
	struct destination *dest;
	const struct rule *rule;

	if (record->kind != TPP_RECORD_FLOW ||
	    record->tpp_len != sizeof(*signal))
		return;
	rule = rules_find(flows->env->rules, signal->key.rate_rule);
	if (rule && rule->info.flags & TPP_RULE_F_LEASE)
		return;
	dest = destination_signalled(state, signal, record->time);
	if (dest)
		flows_wake(dest);
}

static void stop(void *state)
{
	struct flows *flows = state;

	set_for_each(struct destination, dest, &flows->destinations)
		destination_remove(dest);
	pacers_stop(&flows->pacers);
	task_stop(&flows->soon);
	task_close(&flows->timer);
}

static int start(void *state, const struct app_env *env, struct tpp_error *err)
{
	int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	struct flows *flows = state;

	flows->env = env;
	set_init(&flows->destinations, sizeof(struct destination),
		 sizeof(struct tpp_plan_key));
	pacers_init(&flows->pacers, env->dp, env->roots);
	task_timer(&flows->soon, env->base, tend, flows);
	return fd < 0 ? out_of_memory(err) :
			task_read(&flows->timer, env->base, fd, on_timer, flows,
				  err);
}

static void review_pacers(struct flows *flows)
{
	bool needed = flows->env->rules->by_action[TPP_ACTION_RATE];

	flows->pacers_idle_at = needed ? 0 : now_ns() + PACER_LINGER;
	task_soon(&flows->soon);
}

int flows_check_rule(const struct app_env *env,
		     const struct tpp_rule_info *info, struct tpp_error *err)
{
	const size_t *count = env->rules->by_action;

	(void)info;
	if (count[TPP_ACTION_RATE] + count[TPP_ACTION_BALANCE] -
		    env->rules->leased_rates >=
	    TPP_MAX_FLOW_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"there may be at most %d rate and balance rules; delete some",
			TPP_MAX_FLOW_RULES);
	return 0;
}

static bool is_for_tcp(const struct tpp_match *match)
{
	return (match->tests & ~match->negate & TPP_MATCH_PROTO) &&
	       match->proto == IPPROTO_TCP;
}

int flows_add_rule(void *state, struct rule *rule, struct tpp_error *err)
{
	struct flows *flows = state;
	int ret = prober_allow_frames(flows->env->prober, err);

	if (!ret && rule->info.action == TPP_ACTION_RATE)
		ret = pacers_start(&flows->pacers, err);
	/* Sockets pace themselves, whoever has the port's qdisc. */
	if (ret == -EBUSY && is_for_tcp(&rule->info.match))
		ret = 0;
	review_pacers(flows);
	return ret;
}

void flows_del_rule(void *state, const struct rule *rule)
{
	struct flows *flows = state;

	set_for_each(struct destination, dest, &flows->destinations)
		if (dest->rules[rule->info.action - 1] == rule)
			destination_remove(dest);
	review_pacers(flows);
}

const struct app_ops flows_app_ops = {
	.state_size = sizeof(struct flows),
	.start = start,
	.stop = stop,
	.signal = take_signal,
	.describe_flow = flows_describe_flow,
	.list_paths = flows_list_paths,
};
