// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The driver for tpp.ko: a client of the module's generic netlink family. */
#include <stdlib.h>

#include "driver.h"

#define FORWARD(op, type)                                   \
	static int kmod_##op(struct datapath *dp, type arg, \
			     struct tpp_error *err)         \
	{                                                   \
		return tpp_##op(client_of(dp), arg, err);   \
	}

#define FORWARD_LIST(kind)                                                     \
	static int kmod_##kind##_list(struct datapath *dp, tpp_##kind##_fn fn, \
				      void *arg, struct tpp_error *err)        \
	{                                                                      \
		return tpp_##kind##_list(client_of(dp), fn, arg, err);         \
	}

/* Sends one struct, as the `member` of a struct tpp_OBJECT_info. */
#define SEND(member, type, object, command, attr)                             \
	static int kmod_##member##_set(struct datapath *dp, const type *item, \
				       struct tpp_error *err)                 \
	{                                                                     \
		struct tpp_##object##_info info = { .size = sizeof(info),     \
						    .member = *item };        \
                                                                              \
		return tpp_client_request(client_of(dp), command, &info,      \
					  TPP_ATTR(attr), NULL, err);         \
	}

FORWARD(switch_get, struct tpp_switch_info *)
FORWARD(port_del, uint32_t)
FORWARD(rule_del, uint32_t)
FORWARD(app_set, const struct tpp_app_info *)
FORWARD(app_del, uint16_t)
FORWARD(prefix_add, const struct tpp_prefix_info *)
FORWARD(prefix_del, const struct tpp_prefix_info *)
FORWARD(entry_set, const struct tpp_entry_info *)
FORWARD(entry_del, const struct tpp_entry_info *)
FORWARD(entry_flush, uint8_t)
FORWARD_LIST(port)
FORWARD_LIST(rule)
FORWARD_LIST(app)
FORWARD_LIST(prefix)
FORWARD_LIST(peer)
FORWARD_LIST(override)
FORWARD_LIST(counter)
FORWARD_LIST(flow)
SEND(plan, struct tpp_plan, plan, TPP_CMD_PLAN_SET, TPP_A_PLAN)
SEND(pacing, struct tpp_pacing_change, plan, TPP_CMD_PACING_SET, TPP_A_PACING)
SEND(route, struct tpp_route, plan, TPP_CMD_ROUTE_SET, TPP_A_ROUTE)
SEND(route_plan, struct tpp_route_plan, plan, TPP_CMD_ROUTE_PLAN_SET,
     TPP_A_ROUTE_PLAN)
SEND(group, struct tpp_group, group, TPP_CMD_GROUP_SET, TPP_A_TE_GROUP)

/*
 * An older module refuses TPP_PLAN_F_MEASURED. It counts a pause from the last
 * packet, so a short measured gap would end a flowlet that is still queued.
 */
static int kmod_plan_offer(struct datapath *dp, const struct tpp_plan *plan,
			   struct tpp_error *err)
{
	struct tpp_plan plain = *plan;
	int ret = kmod_plan_set(dp, plan, err);

	if (ret != -EINVAL || !(plan->flags & TPP_PLAN_F_MEASURED))
		return ret;
	plain.flags &= ~TPP_PLAN_F_MEASURED;
	if (plain.gap_us < TPP_USUAL_GAP_US)
		plain.gap_us = TPP_USUAL_GAP_US;
	return kmod_plan_set(dp, &plain, err);
}

static int kmod_switch_set(struct datapath *dp,
			   const struct tpp_switch_info *info,
			   struct tpp_error *err)
{
	struct tpp_switch_info own = *info, now = { .size = sizeof(now) };
	uint32_t fields = TPP_SET_ALL;
	int ret;

	own.flags &= ~TPP_SWITCH_F_PAUSED;
	if (((struct kmod *)dp)->paused)
		own.flags |= TPP_SWITCH_F_PAUSED;
	ret = tpp_switch_get(client_of(dp), &now, err);
	/* A module of an older release has no instance, and takes neither of these. */
	if (now.instance)
		fields |= TPP_SET_OVERLAYS | (*own.name ? TPP_SET_NAME : 0);
	return ret ?: tpp_switch_set(client_of(dp), &own, fields, err);
}

/* The module reads the rest of the port from the device itself. */
static int kmod_port_set(struct datapath *dp, const struct datapath_port *port,
			 struct tpp_error *err)
{
	struct tpp_port_info info = port->info;
	int ret = kmod_claim_port((struct kmod *)dp, &info, err) ?:
			  tpp_port_set(client_of(dp), &info, err);

	if (ret != -EINVAL || !info.filtered)
		return ret;
	warn_limited(
		"%s: its qdisc has filters, which this tpp.ko wraps packets past; load a newer one",
		info.name);
	info.filtered = 0;
	return tpp_port_set(client_of(dp), &info, err);
}

/* The module drops a port by itself when the device goes. */
static int kmod_port_detach(struct datapath *dp, uint32_t ifindex,
			    struct tpp_error *err)
{
	struct kmod *kmod = (struct kmod *)dp;
	int ret = kmod->inherited && !kmod->begun ?
			  kmod_disclaim_port(kmod, ifindex, err) :
			  kmod_port_del(dp, ifindex, err);

	return ret == -ENOENT || ret == -ENODEV ? 0 : ret;
}

static int kmod_rule_add(struct datapath *dp, const struct tpp_rule_info *rule,
			 uint32_t *id, struct tpp_error *err)
{
	return tpp_rule_restore(client_of(dp), rule, id, err);
}

static int gather(const struct tpp_record *record, void *batch)
{
	size_t size = TPP_RECORD_SIZE(record->tpp_len);

	if (size <= DATAPATH_BATCH)
		batch_add(batch, record, size);
	return 0;
}

static void dispatch(void *arg)
{
	struct kmod_watch *w = arg;
	struct tpp_error err;

	if (tpp_watch_dispatch(w->watch, w->fn, w->arg, &err))
		warn_limited("%s", err.message);
}

static void on_results(void *arg)
{
	struct kmod_watch *w = arg;

	dispatch(w);
	batch_flush(w->arg, tpp_watch_lost(w->watch));
}

static void stop_watching(struct kmod_watch *w)
{
	task_stop(&w->readable);
	tpp_watch_close(w->watch);
	w->watch = NULL;
}

/* For one whose `watch` has just been opened. */
static int follow(struct kmod *kmod, struct kmod_watch *w, task_fn *run,
		  struct tpp_error *err)
{
	int ret = task_read(&w->readable, kmod->base, tpp_watch_fd(w->watch),
			    run, w, err);

	if (ret)
		stop_watching(w);
	return ret;
}

static int kmod_results_want(struct datapath *dp, bool wanted,
			     struct tpp_error *err)
{
	struct kmod *kmod = (struct kmod *)dp;

	stop_watching(&kmod->records);
	if (!wanted)
		return 0;
	kmod->batch.lost = 0;
	kmod->records =
		(struct kmod_watch){ .fn = gather, .arg = &kmod->batch };
	return tpp_watch_open(kmod->client, &kmod->records.watch, err) ?:
		       follow(kmod, &kmod->records, on_results, err);
}

static int kmod_signals_want(struct datapath *dp, tpp_record_fn fn, void *arg,
			     struct tpp_error *err)
{
	struct kmod *kmod = (struct kmod *)dp;

	kmod->signals = (struct kmod_watch){ .fn = fn, .arg = arg };
	return tpp_watch_signals(kmod->client, &kmod->signals.watch, err) ?:
		       follow(kmod, &kmod->signals, dispatch, err);
}

static int kmod_lookup_set(struct datapath *dp, const struct tpp_lookup *lookup,
			   struct tpp_error *err)
{
	struct tpp_plan_info info = { .size = sizeof(info), .lookup = *lookup };

	return tpp_client_request(client_of(dp), TPP_CMD_LOOKUP_SET, &info,
				  TPP_ATTR(TPP_A_LOOKUP), NULL, err);
}

static int kmod_te_set(struct datapath *dp, const struct tpp_te *te,
		       struct tpp_error *err)
{
	struct tpp_te_info info = { .size = sizeof(info), .te = *te };

	return tpp_te_set(client_of(dp), &info, err);
}

static int kmod_open(struct datapath **dp, struct event_base *base,
		     datapath_results_fn results, void *arg,
		     struct tpp_error *err)
{
	struct tpp_client_opts opts = { .size = sizeof(opts),
					.flags = TPP_CLIENT_F_MODULE };
	struct kmod *kmod = calloc(1, sizeof(*kmod));
	int ret;

	if (!kmod)
		return out_of_memory(err);
	kmod->dp.ops = &kmod_datapath_ops;
	kmod->base = base;
	kmod->batch.fn = results;
	kmod->batch.arg = arg;
	ret = tpp_client_open(&kmod->client, &opts, err) ?:
		      kmod_take_over(kmod, err);
	if (ret) {
		tpp_client_close(kmod->client);
		free(kmod);
		return ret;
	}
	*dp = &kmod->dp;
	return 0;
}

static void kmod_close(struct datapath *dp)
{
	struct kmod *kmod = (struct kmod *)dp;
	struct tpp_error err;

	stop_watching(&kmod->records);
	stop_watching(&kmod->signals);
	if (kmod_let_go(kmod, &err))
		say("cannot empty the module: %s", err.message);
	tpp_client_close(kmod->client);
	free(kmod);
}

const struct datapath_ops kmod_datapath_ops = {
	.name = "kmod",
	.open = kmod_open,
	.begin = kmod_begin,
	.close = kmod_close,
	.switch_set = kmod_switch_set,
	.switch_get = kmod_switch_get,
	.port_set = kmod_port_set,
	.port_del = kmod_port_detach,
	.port_list = kmod_port_list,
	.rule_add = kmod_rule_add,
	.rule_del = kmod_rule_del,
	.rule_list = kmod_rule_list,
	.app_set = kmod_app_set,
	.app_del = kmod_app_del,
	.app_list = kmod_app_list,
	.prefix_add = kmod_prefix_add,
	.prefix_del = kmod_prefix_del,
	.prefix_list = kmod_prefix_list,
	.peer_list = kmod_peer_list,
	.override_list = kmod_override_list,
	.counter_list = kmod_counter_list,
	.entry_set = kmod_entry_set,
	.entry_del = kmod_entry_del,
	.entry_flush = kmod_entry_flush,
	.lookup_set = kmod_lookup_set,
	.results_want = kmod_results_want,
	.signals_want = kmod_signals_want,
	.plan_set = kmod_plan_offer,
	.route_set = kmod_route_set,
	.route_plan_set = kmod_route_plan_set,
	.pacing_set = kmod_pacing_set,
	.flow_list = kmod_flow_list,
	.te_set = kmod_te_set,
	.group_set = kmod_group_set,
};
