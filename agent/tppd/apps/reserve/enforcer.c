// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * This node's part in the registry's reservations: its ports' qdiscs, and the
 * rules that route the flows which start here.
 *
 * Qdiscs follow the registry at once, and are checked each second. A flow gets a
 * new route a moment later, when the switches on it have heard too, and only
 * while its shaper is in place: unshaped, it would break the others' bounds.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cluster/protocol.h"
#include "cluster/reservation.h"
#include "common/task.h"
#include "egress.h"
#include "netstate/netstate.h"
#include "plugin/app.h"

#define REVIEW_PERIOD NS_PER_S
/* Many times what a change takes to reach the agents that are listening. */
#define ROUTE_DELAY (100 * NS_PER_MS)

struct held_port {
	struct set_node node;
	uint32_t ifindex;
	bool enforced;
	struct egress egress;
};

/* A reservation that starts here. Its place in the table is its shaper's. */
struct origin {
	char name[CLUSTER_NAME_LEN];
	uint64_t seen; /* in the registry */
	uint32_t ifindex; /* of its shaper */
	json_t *rule; /* the latest, which is used from `due` */
	uint64_t due;
};

struct enforcer {
	const struct app_env *env;
	const struct links *links;
	const char *node;
	struct tpp_channel channel;
	struct task timer;
	json_t *registry, *rules;
	struct set ports;
	struct origin origins[TPP_MAX_SHAPERS];
	bool swept; /* the ports of what an earlier tppd left */
	bool untold; /* that the rules have changed */

	/* Of the last review. */
	uint64_t now, next_due;
	struct tpp_error problem; /* the first */
	unsigned int problems;
};

static void complain(struct enforcer *enforcer, const char *what,
		     const char *name, const struct tpp_error *why)
{
	if (!enforcer->problems++)
		tpp_error_set(&enforcer->problem, 0, 0, "%s %s: %s", what, name,
			      why->message);
}

static void describe(struct egress *egress, struct enforcer *enforcer,
		     const struct link *link)
{
	const struct tpp_port_info *info = &link->port.info;

	egress->dev.channel = &enforcer->channel;
	egress->dev.ifindex = link->ifindex;
	egress->dev.mtu = info->mtu;
	memcpy(egress->dev.name, info->name, sizeof(egress->dev.name));
	egress->roots = enforcer->env->roots;
	egress->capacity = link->wanted.capacity;
	egress->slotted = enforcer->links->dp->ops == &kmod_datapath_ops &&
			  egress->wanted.partition.epoch_ns;
}

static int find_port(const struct enforcer *enforcer, uint64_t number,
		     const struct link **found, struct tpp_error *err)
{
	set_for_each(struct link, link, &enforcer->links->set) {
		*found = link;
		if (link->attached && link->port.info.number == number)
			return 0;
	}
	return tpp_fail(err, -ENODEV, "this node has no port %" PRIu64, number);
}

static int find_host_port(const struct enforcer *enforcer,
			  const struct link **found, struct tpp_error *err)
{
	unsigned int count = 0;

	set_for_each(struct link, link, &enforcer->links->set) {
		if (link->attached && link->port.info.role == TPP_ROLE_HOST) {
			*found = link;
			count++;
		}
	}
	if (count == 1)
		return 0;
	return tpp_fail(
		err, -ENODEV,
		"a route needs one host port to start from, and this node has %u; bond them, or reserve from an edge port",
		count);
}

static int hold(struct enforcer *enforcer, const struct link *link,
		struct partition **partition, struct tpp_error *err)
{
	struct held_port *port = set_get(&enforcer->ports, &link->ifindex);

	if (!port)
		return out_of_memory(err);
	*partition = &port->egress.wanted.partition;
	return 0;
}

static void add_schedules(struct enforcer *enforcer)
{
	json_t *all = json_object_get(enforcer->registry, REGISTRY_SCHEDULES);
	struct partition *partition;
	const struct link *link;
	struct tpp_error why;
	const char *number;
	json_t *schedule;

	json_object_foreach(json_object_get(all, enforcer->node), number,
			    schedule)
		if (find_port(enforcer, strtoull(number, NULL, 10), &link,
			      &why) ||
		    hold(enforcer, link, &partition, &why) ||
		    partition_add_schedule(partition, schedule, &why))
			complain(enforcer, "port", number, &why);
}

/* A shaper that is let go may still hold packets, so it is the last reused. */
static struct origin *origin_for(struct enforcer *enforcer, const char *name)
{
	struct origin *oldest = enforcer->origins;
	const json_t *all =
		json_object_get(enforcer->registry, REGISTRY_RESERVATIONS);

	for (size_t i = 0; i < TPP_MAX_SHAPERS; i++)
		if (!strcmp(enforcer->origins[i].name, name))
			return &enforcer->origins[i];
	for (size_t i = 0; i < TPP_MAX_SHAPERS; i++) {
		struct origin *origin = &enforcer->origins[i];

		/* Its turn in this review may be yet to come. */
		if (origin->rule && json_object_get(all, origin->name))
			origin->seen = MAX(origin->seen, enforcer->now - 1);
		if (origin->seen < oldest->seen)
			oldest = origin;
	}
	if (oldest->seen == enforcer->now)
		return NULL;
	json_decref(oldest->rule);
	*oldest = (struct origin){ 0 };
	snprintf(oldest->name, sizeof(oldest->name), "%s", name);
	return oldest;
}

static uint32_t mark_of(const struct enforcer *enforcer,
			const struct origin *origin)
{
	return TPP_RESERVED_MARK(origin - enforcer->origins);
}

/* Naming the guest's port keeps other guests from taking its address to get in. */
static json_t *rule_for(const json_t *reservation, const struct link *guest,
			uint32_t mark)
{
	json_t *ports = json_deep_copy(json_object_get(reservation, "ports"));
	uint64_t number = member_number(reservation, "number");
	bool fixed = json_is_true(json_object_get(reservation, "fixed"));

	json_array_append_new(
		ports,
		json_integer(
			(json_int_t)(fixed ? TPP_FIXED_GROUP(number) : 0)));
	json_array_append_new(
		ports,
		json_integer(
			(json_int_t)(fixed ? TPP_FIXED_MARK(number) : mark)));
	return json_pack("{ss so s{so}}", "app",
			 member_text(reservation, "app"), "filter",
			 json_sprintf("%s%s%s",
				      member_text(reservation, "filter"),
				      guest ? " -i " : "",
				      guest ? guest->port.info.name : ""),
			 "route", "ports", ports);
}

static uint64_t first_of(const json_t *reservation, const char *key)
{
	return json_integer_value(
		json_array_get(json_object_get(reservation, key), 0));
}

/* Where the flow is shaped, and for a guest the port that it comes in by. */
static int locate(const struct enforcer *enforcer, const json_t *reservation,
		  const struct link **out, const struct link **guest,
		  struct tpp_error *err)
{
	int ret;

	*guest = NULL;
	if (!strchr(member_text(reservation, "from"), ':'))
		return find_host_port(enforcer, out, err);
	ret = find_port(enforcer, first_of(reservation, "inputs"), guest, err) ?:
		      find_port(enforcer, first_of(reservation, "ports"), out,
				err);
	if (!ret && (*out)->port.info.role != TPP_ROLE_FABRIC)
		return tpp_fail(
			err, -EOPNOTSUPP,
			"packets between two guests of one node carry no route");
	return ret;
}

static int add_origin(struct enforcer *enforcer, const char *name,
		      const json_t *reservation, struct tpp_error *err)
{
	const struct link *out, *guest;
	struct partition *partition;
	struct origin *origin;
	json_t *rule;
	int ret = cluster_check_name(name, CLUSTER_NAME_LEN - 1, err) ?:
			  locate(enforcer, reservation, &out, &guest, err);

	if (ret)
		return ret;
	origin = origin_for(enforcer, name);
	if (!origin)
		return tpp_fail(err, -ENOSPC,
				"at most %d may start at one node",
				TPP_MAX_SHAPERS);
	ret = hold(enforcer, out, &partition, err);
	if (ret)
		return ret;
	if (json_is_true(json_object_get(reservation, "fixed")))
		ret = partition_add_flow(
			partition, json_object_get(reservation, "first"), err);
	else
		ret = partition_add_shaper(
			partition, reservation, mark_of(enforcer, origin),
			guest ? guest->port.info.number : 0, err);
	if (ret)
		return ret;
	rule = rule_for(reservation, guest, mark_of(enforcer, origin));
	if (!rule)
		return tpp_fail(err, -EINVAL, "its stored route is damaged");
	if (!json_equal(rule, origin->rule))
		origin->due = enforcer->now + ROUTE_DELAY;
	json_decref(origin->rule);
	origin->rule = rule;
	origin->seen = enforcer->now;
	origin->ifindex = out->ifindex;
	return 0;
}

static void add_origins(struct enforcer *enforcer)
{
	json_t *all =
		json_object_get(enforcer->registry, REGISTRY_RESERVATIONS);
	json_t *reservation;
	struct tpp_error why;
	const char *name;

	json_object_foreach(all, name, reservation)
		if (!strcmp(member_text(reservation, "ingress"),
			    enforcer->node) &&
		    !strcmp(member_text(reservation, "state"),
			    RESERVATION_ACTIVE) &&
		    add_origin(enforcer, name, reservation, &why))
			complain(enforcer, "reservation", name, &why);
}

static void let_go(struct enforcer *enforcer, struct held_port *port)
{
	if (port->egress.taken)
		egress_restore(&port->egress);
	set_remove(&enforcer->ports, port);
}

static void enforce_ports(struct enforcer *enforcer)
{
	struct tpp_error why;

	set_for_each(struct held_port, port, &enforcer->ports) {
		const struct link *link =
			set_find(&enforcer->links->set, &port->ifindex);
		const struct partition *partition =
			&port->egress.wanted.partition;

		if (!link || !link->attached || !partition->count ||
		    (!port->enforced && !partition_is_wanted(partition))) {
			let_go(enforcer, port);
			continue;
		}
		describe(&port->egress, enforcer, link);
		port->enforced = !egress_enforce(&port->egress, &why);
		if (!port->enforced)
			complain(enforcer, "cannot divide",
				 link->port.info.name, &why);
	}
}

/* While a new rule waits, the old one stays. */
static void choose_rules(struct enforcer *enforcer)
{
	json_t *rules = json_object();

	for (size_t i = 0; i < TPP_MAX_SHAPERS; i++) {
		struct origin *origin = &enforcer->origins[i];
		const struct held_port *port =
			set_find(&enforcer->ports, &origin->ifindex);
		json_t *rule = origin->rule;

		if (origin->seen != enforcer->now || !port || !port->enforced) {
			json_decref(origin->rule);
			origin->rule = NULL;
			continue;
		}
		if (enforcer->now < origin->due) {
			rule = json_object_get(enforcer->rules, origin->name);
			enforcer->next_due =
				MIN(enforcer->next_due, origin->due);
		}
		if (rule)
			json_object_set(rules, origin->name, rule);
	}
	enforcer->untold |= !json_equal(rules, enforcer->rules);
	json_decref(enforcer->rules);
	enforcer->rules = rules;
}

static void review(struct enforcer *enforcer)
{
	struct tpp_error before = enforcer->problem;

	enforcer->now = now_ns();
	enforcer->next_due = UINT64_MAX;
	enforcer->problems = 0;
	enforcer->problem = (struct tpp_error){ 0 };
	set_for_each(struct held_port, port, &enforcer->ports)
		partition_expire(&port->egress.wanted.partition, enforcer->now);
	add_schedules(enforcer);
	add_origins(enforcer);
	enforce_ports(enforcer);
	/* Only once the registry is known can we tell which are still wanted. */
	if (enforcer->registry && !enforcer->swept)
		roots_sweep(enforcer->env->roots, TPP_RESERVED_HANDLE);
	enforcer->swept |= !!enforcer->registry;
	choose_rules(enforcer);
	if (enforcer->problems &&
	    strcmp(before.message, enforcer->problem.message) != 0)
		warn_limited("%s", enforcer->problem.message);
	if (enforcer->untold)
		task_after(&enforcer->timer, 0);
	else if (enforcer->ports.count || enforcer->problems)
		task_after(
			&enforcer->timer,
			MIN(enforcer->next_due - enforcer->now, REVIEW_PERIOD));
}

static void on_timer(void *arg)
{
	struct enforcer *enforcer = arg;
	bool waited = enforcer->next_due != UINT64_MAX;

	review(enforcer);
	if (!enforcer->untold && !waited)
		return;
	enforcer->untold = false;
	enforcer->env->cluster->rules_changed(enforcer->env->cluster->arg);
}

static void stop(void *state)
{
	struct enforcer *enforcer = state;

	set_for_each(struct held_port, port, &enforcer->ports)
		let_go(enforcer, port);
	for (size_t i = 0; i < TPP_MAX_SHAPERS; i++)
		json_decref(enforcer->origins[i].rule);
	json_decref(enforcer->registry);
	json_decref(enforcer->rules);
	task_stop(&enforcer->timer);
	tpp_channel_close(&enforcer->channel);
}

static int start(void *state, const struct app_env *env, struct tpp_error *err)
{
	struct enforcer *enforcer = state;
	int ret;

	enforcer->env = env;
	enforcer->links = &env->netstate->links;
	enforcer->node = env->cluster->node;
	enforcer->next_due = UINT64_MAX;
	set_init(&enforcer->ports, sizeof(struct held_port), sizeof(uint32_t));
	task_timer(&enforcer->timer, env->base, on_timer, enforcer);
	enforcer->rules = json_object();
	ret = tpp_channel_open_kernel(&enforcer->channel, NETLINK_ROUTE, 0,
				      err);
	return ret || enforcer->rules ? ret : out_of_memory(err);
}

static void follow(void *state, json_t *registry)
{
	struct enforcer *enforcer = state;

	json_incref(registry);
	json_decref(enforcer->registry);
	enforcer->registry = registry;
	review(enforcer);
}

static json_t *wanted_rules(void *state)
{
	return ((struct enforcer *)state)->rules;
}

static void report(void *state, json_t *problems)
{
	const struct enforcer *enforcer = state;
	struct tpp_error all = enforcer->problem;

	if (enforcer->problems > 1)
		tpp_error_set(&all, 0, 0, "%s; and %u more", all.message,
			      enforcer->problems - 1);
	if (enforcer->problems)
		json_object_set_new(problems, RESERVATION_PROBLEM,
				    lenient_string(all.message));
	else if (enforcer->untold || enforcer->next_due != UINT64_MAX)
		json_object_set_new(problems, RESERVATION_PROBLEM, json_null());
}

const struct app_ops reserve_app_ops = {
	.for_cluster = true,
	.state_size = sizeof(struct enforcer),
	.start = start,
	.stop = stop,
	.registry = follow,
	.cluster_rules = wanted_rules,
	.problems = report,
};
