// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Decides which new flows wait for the controller. */
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "core/base/match.h"
#include "holder.h"
#include "router.h"
#include "rules/classifier.h"

static int build_classifier(struct routes *routes, struct tpp_error *err)
{
	int ret = 0;
	uint32_t id;

	routes->classifier = classifier_new();
	if (!routes->classifier)
		return out_of_memory(err);
	rules_for_each(rule, routes->env->rules, TPP_ACTION_ROUTE)
		ret = classifier_add(routes->classifier, &rule->info, &id, err) ?:
			      ret;
	return ret;
}

/* As the datapath will choose. */
static const struct rule *rule_for(struct routes *routes,
				   const struct held_flow *held)
{
	struct tpp_error err;
	union tpp_flow flow = {
		.sport = held->sport,
		.dport = held->dport,
		.proto = held->proto,
		.dscp = held->dscp,
		.family = tpp_ip_family(held->dst),
		.has_ports = true,
		.mark = held->mark,
		.in_ifindex = held->in_ifindex,
		.out_ifindex = held->out_ifindex,
	};

	memcpy(&flow.src, held->src, sizeof(flow.src));
	memcpy(&flow.dst, held->dst, sizeof(flow.dst));
	if (!routes->classifier && build_classifier(routes, &err))
		warn_limited("some new flows cannot wait for their routes: %s",
			     err.message);
	return routes->classifier ?
		       routes_rule(routes,
				   classifier_find(routes->classifier, &flow)) :
		       NULL;
}

static void on_new_flow(const struct held_flow *held, void *arg)
{
	struct tpp_route_plan_key key = { .sport = held->sport,
					  .dport = held->dport,
					  .proto = held->proto };
	struct routes *routes = arg;
	const struct rule *rule = rule_for(routes, held);

	if (rule && rule->info.tuning.policy == TPP_ROUTE_PFR &&
	    held->dport != TPP_UDP_PORT && held->sport != TPP_UDP_PORT &&
	    config_in_prefixes(*routes->env->config, held->dst)) {
		key.rule = rule->id;
		memcpy(key.src, held->src, sizeof(key.src));
		memcpy(key.dst, held->dst, sizeof(key.dst));
		if (placements_begin(routes, rule, &key, held->dscp, &held->id))
			return;
	}
	holder_release(routes->holder, held->id);
}

static void list_ports(const struct links *links, struct hold_ports *ports)
{
	set_for_each(struct link, link, &links->set) {
		uint8_t role = link->port.info.role;

		if (!link->attached || link->port.kind == PORT_OVS)
			continue;
		if (role == TPP_ROLE_HOST && ports->n_hosts < HOLD_MAX_PORTS)
			ports->hosts[ports->n_hosts++] = link->ifindex;
		if (role == TPP_ROLE_EDGE && ports->n_edges < HOLD_MAX_PORTS)
			ports->edges[ports->n_edges++] = link->ifindex;
	}
}

void holding_review(struct routes *routes)
{
	struct holder_spec spec = { .new_flow = on_new_flow, .arg = routes };
	struct hold_ports ports = { 0 };
	struct tpp_error err;

	rules_for_each(rule, routes->env->rules, TPP_ACTION_ROUTE)
		if (rule->renewed && rule->info.tuning.policy == TPP_ROUTE_PFR)
			ports.deadline_us = MAX(ports.deadline_us,
						rule->info.tuning.wait_us);
	if (!ports.deadline_us) {
		holder_stop(routes->holder);
		routes->holder = NULL;
		return;
	}
	list_ports(&routes->env->netstate->links, &ports);
	if ((!routes->holder &&
	     holder_start(&routes->holder, routes->env->base, &spec, &err)) ||
	    holder_set(routes->holder, ports, &err))
		warn_limited("new flows cannot wait for their routes: %s",
			     err.message);
}
