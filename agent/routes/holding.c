// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Decides which new flows wait for the controller. */
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "core/base/match.h"
#include "holder.h"
#include "router.h"

/* As the datapath will choose. Rules are kept in order of age. */
static const struct route_rule *rule_for(const struct routes *routes,
					 const struct held_flow *held)
{
	const struct route_rule *best = NULL;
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
	set_for_each(struct route_rule, rule, &routes->rules)
		if ((!best || rule->priority > best->priority) &&
		    tpp_matches(&rule->match, &flow))
			best = rule;
	return best && best->renewed ? best : NULL;
}

static void on_new_flow(const struct held_flow *held, void *arg)
{
	struct tpp_binding_key key = { .sport = held->sport,
				       .dport = held->dport,
				       .proto = held->proto };
	struct routes *routes = arg;
	const struct route_rule *rule = rule_for(routes, held);

	if (rule && rule->tuning.policy == TPP_ROUTE_PFR &&
	    held->dport != TPP_UDP_PORT && held->sport != TPP_UDP_PORT &&
	    config_in_prefixes(routes->agent->config, held->dst)) {
		key.rule = rule->id;
		memcpy(key.src, held->src, sizeof(key.src));
		memcpy(key.dst, held->dst, sizeof(key.dst));
		if (asks_begin(routes, rule, &key, held->dscp, &held->id))
			return;
	}
	holder_release(routes->holder, held->id);
}

static int follow_ports(struct routes *routes, struct tpp_error *err)
{
	uint32_t hosts[HOLD_MAX_PORTS], edges[HOLD_MAX_PORTS];
	size_t n_hosts = 0, n_edges = 0;

	set_for_each(struct link, link, &routes->agent->mirror->links.set) {
		uint8_t role = link->port.info.role;

		if (!link->attached || link->port.kind == PORT_OVS)
			continue;
		if (role == TPP_ROLE_HOST && n_hosts < HOLD_MAX_PORTS)
			hosts[n_hosts++] = link->ifindex;
		if (role == TPP_ROLE_EDGE && n_edges < HOLD_MAX_PORTS)
			edges[n_edges++] = link->ifindex;
	}
	return holder_set_ports(routes->holder, hosts, n_hosts, edges, n_edges,
				err);
}

void holding_review(struct routes *routes)
{
	struct holder_spec spec = { .new_flow = on_new_flow, .arg = routes };
	struct tpp_error err;

	set_for_each(struct route_rule, rule, &routes->rules)
		if (rule->renewed && rule->tuning.policy == TPP_ROUTE_PFR)
			spec.deadline_us =
				MAX(spec.deadline_us, rule->tuning.wait_us);
	if (!spec.deadline_us) {
		holder_stop(routes->holder);
		routes->holder = NULL;
		return;
	}
	if ((!routes->holder &&
	     holder_start(&routes->holder, routes->agent->base, &spec, &err)) ||
	    holder_set_deadline(routes->holder, spec.deadline_us, &err) ||
	    follow_ports(routes, &err))
		warn_limited("new flows cannot wait for their routes: %s",
			     err.message);
}
