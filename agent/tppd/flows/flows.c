// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The rules that rate and balance, and the loop that serves their flows. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <event2/event.h>

#include "flows.h"

/* For the packets that wait in a pacer, and for its flows to lapse. */
#define PACER_LINGER (2 * NS_PER_S)

extern const struct app_ops flows_app_ops;

static void arm(struct flows *flows, uint64_t when)
{
	struct itimerspec spec = { .it_value = { (time_t)(when / NS_PER_S),
						 (long)(when % NS_PER_S) } };

	if (when != flows->armed)
		timerfd_settime(flows->timer_fd, TFD_TIMER_ABSTIME, &spec,
				NULL);
	flows->armed = when;
}

static void tend(evutil_socket_t fd, short what, void *arg)
{
	uint64_t now = now_ns(), wake = UINT64_MAX;
	struct flows *flows = arg;
	unsigned int paths = 0;

	(void)what;
	/* Setting the timer is also what clears it. */
	if (fd >= 0)
		flows->armed = UINT64_MAX;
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

void flows_wake(struct destination *dest)
{
	dest->wake = 0;
	event_active(dest->flows->soon, EV_TIMEOUT, 0);
}

static void take_signal(void *state, const struct tpp_record *record)
{
	const struct tpp_flow_signal *signal = (const void *)(record + 1);
	struct destination *dest;

	if (record->kind != TPP_RECORD_FLOW ||
	    record->tpp_len != sizeof(*signal))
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
	event_discard(flows->soon);
	event_discard(flows->timer);
	if (flows->timer_fd >= 0)
		close(flows->timer_fd);
	free(flows);
}

static int start(void **state, const struct app_env *env, const void *config,
		 struct tpp_error *err)
{
	struct flows *flows = calloc(1, sizeof(*flows));

	(void)config;
	if (!flows)
		return out_of_memory(err);
	flows->env = env;
	set_init(&flows->destinations, sizeof(struct destination),
		 sizeof(struct tpp_plan_key));
	pacers_init(&flows->pacers, env->dp, env->roots);
	flows->timer_fd =
		timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	flows->timer = event_new(env->base, flows->timer_fd,
				 EV_READ | EV_PERSIST, tend, flows);
	flows->soon = evtimer_new(env->base, tend, flows);
	if (flows->timer_fd < 0 || !flows->timer || !flows->soon ||
	    event_add(flows->timer, NULL)) {
		stop(flows);
		return out_of_memory(err);
	}
	*state = flows;
	return 0;
}

int flows_share(void **state, const struct app_env *env, const void *config,
		struct tpp_error *err)
{
	(void)config;
	(void)err;
	*state = app_state(env, &flows_app_ops);
	return 0;
}

static void review_pacers(struct flows *flows)
{
	bool needed = flows->env->rules->by_action[TPP_ACTION_RATE];

	flows->pacers_idle_at = needed ? 0 : now_ns() + PACER_LINGER;
	event_active(flows->soon, EV_TIMEOUT, 0);
}

int flows_check_rule(const struct app_env *env,
		     const struct tpp_rule_info *info, struct tpp_error *err)
{
	const size_t *count = env->rules->by_action;

	(void)info;
	if (count[TPP_ACTION_RATE] + count[TPP_ACTION_BALANCE] >=
	    TPP_MAX_FLOW_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"at most %d rules may rate or balance; delete some",
			TPP_MAX_FLOW_RULES);
	return 0;
}

int flows_add_rule(void *state, struct rule *rule, struct tpp_error *err)
{
	struct flows *flows = state;
	int ret = prober_allow_frames(flows->env->prober, err);

	if (!ret && rule->info.action == TPP_ACTION_RATE)
		ret = pacers_start(&flows->pacers, err);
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
	.start = start,
	.stop = stop,
	.signal = take_signal,
	.describe_flow = flows_describe_flow,
	.list_paths = flows_list_paths,
};
