// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Which configured bridge a device is a port of. The kernel knows that of a
 * Linux bridge. Open vSwitch's bridges share one kernel datapath, so only its
 * database can tell them apart.
 */
#include "links.h"

const struct config_bridge *bridges_find(const struct links *links,
					 const struct config *config,
					 const struct link *link,
					 uint32_t *number)
{
	const struct config_bridge *bridge = NULL;
	struct ovs_member place;

	*number = 0;
	if (!config || !link->ethernet)
		return NULL;
	if (link->place.kind == PORT_BRIDGED)
		return config_find_bridge(
			config, links_name(links, link->place.master));
	if (link->place.kind == PORT_OVS &&
	    ovsdb_find(links->ovsdb, link->port.info.name, &place))
		bridge = config_find_bridge(config, place.bridge);
	if (!bridge || !bridge->openflow_numbers)
		return bridge;
	*number = place.number;
	/* It is about to get one, and must not go by another meanwhile. */
	return place.number || link->attached ? bridge : NULL;
}

static bool has_ovs_ports(const struct links *links)
{
	set_for_each(struct link, link, &links->set)
		if (link->place.kind == PORT_OVS)
			return true;
	return false;
}

void bridges_follow(struct links *links)
{
	ovsdb_want(links->ovsdb, links->config && links->config->bridge_count &&
					 has_ovs_ports(links));
}

int bridges_check(const struct links *links, const struct config *config,
		  struct tpp_error *err)
{
	set_for_each(struct link, link, &links->set)
		if (!link->is_bridge &&
		    config_find_bridge(config, link->port.info.name))
			return tpp_fail(
				err, -EINVAL,
				"%s is not a bridge of Linux or of Open vSwitch's kernel datapath; list it under 'ports'",
				link->port.info.name);
	return 0;
}
