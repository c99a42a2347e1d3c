// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The rules that rate and balance, and the loop that serves their flows. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <event2/event.h>

#include <tpp_tuning.h>

#include "flows.h"
#include "manager.h"
#include "routes/routes.h"
#include "rules.h"

/* For the packets that wait in a pacer, and for its flows to lapse. */
#define PACER_LINGER (2 * NS_PER_S)

const struct duty_ops *const duties[DUTIES] = { &rcp_duty_ops,
						&conga_duty_ops };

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

static int take_signal(const struct tpp_record *record, void *arg)
{
	const struct tpp_flow_signal *signal = (const void *)(record + 1);
	struct destination *dest = NULL;
	struct flows *flows = arg;

	if (record->kind == TPP_RECORD_NEW_FLOW)
		routes_signalled(flows->dp->routes, record);
	else if (record->kind == TPP_RECORD_ANSWER)
		dest = prober_take(flows->prober, record);
	else if (record->kind == TPP_RECORD_FLOW &&
		 record->tpp_len == sizeof(*signal))
		dest = destination_signalled(flows, signal, record->time);
	if (dest) {
		dest->wake = 0;
		event_active(flows->soon, EV_TIMEOUT, 0);
	}
	return 0;
}

static void stop(struct flows *flows)
{
	event_discard(flows->soon);
	event_discard(flows->timer);
	if (flows->timer_fd >= 0)
		close(flows->timer_fd);
	prober_close(flows->prober);
	flows->soon = flows->timer = NULL;
	flows->timer_fd = -1;
	flows->prober = NULL;
}

static int start(struct flows *flows, struct tpp_error *err)
{
	int ret = prober_open(&flows->prober, err);

	if (ret)
		return ret;
	flows->timer_fd =
		timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	flows->timer = event_new(flows->base, flows->timer_fd,
				 EV_READ | EV_PERSIST, tend, flows);
	flows->soon = evtimer_new(flows->base, tend, flows);
	if (flows->timer_fd < 0 || !flows->timer || !flows->soon ||
	    event_add(flows->timer, NULL))
		ret = out_of_memory(err);
	else
		ret = flows->dp->ops->signals_want(flows->dp, take_signal,
						   flows, err);
	if (ret)
		stop(flows);
	return ret;
}

int flows_open(struct datapath *dp, struct event_base *base,
	       const struct policies *policies, struct tpp_error *err)
{
	struct flows *flows = calloc(1, sizeof(*flows));

	if (!flows)
		return out_of_memory(err);
	flows->dp = dp;
	flows->base = base;
	flows->policies = policies;
	flows->timer_fd = -1;
	set_init(&flows->rules, sizeof(struct flow_rule), sizeof(uint32_t));
	set_init(&flows->destinations, sizeof(struct destination),
		 sizeof(struct tpp_plan_key));
	pacers_init(&flows->pacers, dp);
	dp->flows = flows;
	return 0;
}

void flows_close(struct flows *flows)
{
	if (!flows)
		return;
	set_for_each(struct destination, dest, &flows->destinations)
		destination_remove(dest);
	pacers_stop(&flows->pacers);
	stop(flows);
	set_clear(&flows->rules);
	flows->dp->flows = NULL;
	free(flows);
}

static void review_pacers(struct flows *flows)
{
	bool needed = false;

	set_for_each(struct flow_rule, rule, &flows->rules)
		needed |= rule->duty == TPP_DUTY_RATE;
	flows->pacers_idle_at = needed ? 0 : now_ns() + PACER_LINGER;
	event_active(flows->soon, EV_TIMEOUT, 0);
}

static int check_rule(const struct flows *flows, const struct flow_rule *rule,
		      struct tpp_error *err)
{
	const struct duty_ops *ops;
	int ret;

	if (rule->duty > DUTIES)
		return tpp_fail(err, -EINVAL, "the duty is unknown");
	if (flows->rules.count >= TPP_MAX_FLOW_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"at most %d rules may rate or balance; delete some",
			TPP_MAX_FLOW_RULES);
	ops = duties[rule->duty - 1];
	ret = tpp_tuning_check(&rule->tuning, rule->duty, err);
	return ret || !ops->check ? ret : ops->check(flows, rule, err);
}

static int keep_rule(struct flows *flows, const struct flow_rule *rule,
		     struct tpp_error *err)
{
	struct flow_rule *kept;
	int ret = rule->duty == TPP_DUTY_RATE ?
			  pacers_start(&flows->pacers, err) :
			  0;

	if (ret)
		return ret;
	kept = set_get(&flows->rules, &rule->id);
	if (!kept)
		return out_of_memory(err);
	kept->app = rule->app;
	kept->duty = rule->duty;
	kept->tuning = rule->tuning;
	return 0;
}

int flows_add_rule(struct datapath *dp, const struct tpp_rule_info *info,
		   uint32_t *id, struct tpp_error *err)
{
	struct flow_rule rule = { .app = rule_app(info),
				  .duty = info->duty,
				  .tuning = info->tuning };
	struct flows *flows = dp->flows;
	struct tpp_error ignored;
	int ret;

	if (!info->duty)
		return tpp_tuning_check(&info->tuning, info->duty, err) ?:
			       dp->ops->rule_add(dp, info, id, err);
	/* The datapath has one stream of signals, which start() opens. */
	if (info->duty == TPP_DUTY_ROUTE)
		return (flows->prober ? 0 : start(flows, err)) ?:
			       routes_add_rule(dp->routes, info, id, err);
	ret = check_rule(flows, &rule, err);
	if (!ret && !flows->prober)
		ret = start(flows, err);
	if (!ret)
		ret = dp->ops->rule_add(dp, info, &rule.id, err);
	if (ret)
		return ret;
	ret = keep_rule(flows, &rule, err);
	if (ret)
		dp->ops->rule_del(dp, rule.id, &ignored);
	review_pacers(flows);
	*id = rule.id;
	return ret;
}

int flows_del_rule(struct datapath *dp, uint32_t id, struct tpp_error *err)
{
	struct flows *flows = dp->flows;
	struct flow_rule *rule = flows ? set_find(&flows->rules, &id) : NULL;
	int ret = dp->ops->rule_del(dp, id, err);

	if (ret && ret != -ENOENT)
		return ret;
	routes_forget_rule(dp->routes, id);
	if (!rule)
		return ret;
	set_for_each(struct destination, dest, &flows->destinations)
		if (dest->rules[rule->duty - 1] == rule)
			destination_remove(dest);
	set_remove(&flows->rules, rule);
	review_pacers(flows);
	return ret;
}

void flows_describe_rule(struct datapath *dp, struct tpp_rule_info *info)
{
	const struct flow_rule *rule =
		info->duty ? set_find(&dp->flows->rules, &info->id) : NULL;

	if (rule)
		info->tuning = rule->tuning;
	else if (info->duty == TPP_DUTY_ROUTE)
		routes_describe_rule(dp->routes, info);
}

bool flows_are_paced(const struct datapath *dp, uint32_t ifindex)
{
	return dp->flows && pacers_serve(&dp->flows->pacers, ifindex);
}
