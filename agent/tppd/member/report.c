// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* This node's report: what it is, whom it sees, and how far it has followed. */

#include <tpp/memmap.h>
#include <tpp/units.h>

#include "cluster/relay_lines.h"
#include "member.h"

#define MAX_ADDRESSES 16

static json_t *port_json(const struct neighbours *neighbours,
			 const struct link *link)
{
	const struct tpp_port_info *info = &link->port.info;
	const struct neighbour *peer =
		neighbours_find(neighbours, link->ifindex);
	const struct config *config = neighbours->links->config;
	const struct config_port *entry =
		config ? config_find_port(config, info->name) : NULL;
	bool has_delay = entry && entry->delay != CONFIG_NO_DELAY;

	/* clang-format off */
	return json_pack("{so si ss sI so* si sb ss* so*}",
		"name", lenient_string(info->name),
		"number", info->number,
		"role", cluster_role_name(info->role),
		"capacity", (json_int_t)info->capacity,
		"delay_ns", has_delay ? json_integer((json_int_t)entry->delay) : NULL,
		"mtu", (int)info->mtu,
		"up", !!(info->status & TPP_LINK_CARRIER),
		"peer", peer ? peer->name : NULL,
		"peer_port", peer ? json_integer(peer->port) : NULL);
	/* clang-format on */
}

static json_t *ports_json(const struct neighbours *neighbours)
{
	json_t *ports = json_array();

	set_for_each(struct link, link, &neighbours->links->set)
		if (link->attached)
			json_array_append_new(ports,
					      port_json(neighbours, link));
	return ports;
}

/* Those in the fabric's prefixes, which are the ones that a probe may go to. */
static json_t *addresses_json(const struct set *own,
			      const struct config *config)
{
	json_t *addresses = json_array();
	char text[TPP_TEXT_LEN];

	set_for_each(struct set_node, item, own) {
		const uint8_t *addr = (const uint8_t *)(item + 1);

		if (json_array_size(addresses) == MAX_ADDRESSES)
			break;
		if (config_in_prefixes(config, addr))
			json_array_append_new(
				addresses,
				json_string(tpp_ip_format(addr, text)));
	}
	return addresses;
}

/* A reason for each application that failed, and null for one on its way. */
static json_t *problems_json(const struct merge *merge, const struct apps *apps)
{
	json_t *problems = json_copy(merge->failures);

	apps_call(apps, problems, problems);
	for (const struct aggregator *each = merge->aggregators; each;
	     each = each->next) {
		if (*each->failure.message)
			json_object_set_new(
				problems, each->name,
				lenient_string(each->failure.message));
		else if (each->starting)
			json_object_set_new(problems, each->name, json_null());
	}
	return problems;
}

/* A module of release 0.1 has none, and no instance either. */
static bool has_classes(struct datapath *dp)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct tpp_error err;

	return !dp->ops->switch_get(dp, &info, &err) && info.instance;
}

void cluster_report(void *arg)
{
	struct cluster *cluster = arg;
	const struct member_env *env = cluster->env;
	/* clang-format off */
	json_t *report = json_pack("{si sI ss sb so* so* so sI sI so so}",
		"version", CLUSTER_VERSION,
		"revision", (json_int_t)cluster->revision,
		"datapath", env->dp->ops->name,
		"classes", has_classes(env->dp),
		"stopping", env->draining ? json_true() : NULL,
		"error", cluster->refused ? lenient_string(cluster->refusal.message) : NULL,
		"problems", problems_json(&cluster->merge, env->apps),
		"switch_id", (json_int_t)cluster->merge.switch_id,
		"link_registers", (json_int_t)cluster->merge.link_registers,
		"addresses", addresses_json(&env->netstate->addresses.distinct, *env->config),
		"ports", ports_json(&cluster->neighbours));
	/* clang-format on */

	if (json_equal(report, cluster->reported) ||
	    !child_send(cluster->relay, RELAY_REPORT, report)) {
		json_decref(report);
		return;
	}
	json_decref(cluster->reported);
	cluster->reported = report;
}

void cluster_announce_stop(struct cluster *cluster)
{
	if (cluster)
		cluster_report(cluster);
}
