// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Gives devices their roles, numbers and capacities, and attaches them. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/capacity.h"
#include "links.h"

/* The devices that are to be ports, in the order that they get numbers. */
struct plan {
	struct link *links[TPP_MAX_PORTS];
	size_t count;
	uint16_t lowest; /* no number below it is free */
	uint8_t taken[TPP_MAX_PORT_NUMBER / 8 + 1];
};

static bool same_spec(const struct port_spec *a, const struct port_spec *b)
{
	return a->role == b->role && a->number == b->number &&
	       a->capacity == b->capacity;
}

static int not_ethernet(const struct link *link, struct tpp_error *err)
{
	return tpp_fail(err, -EINVAL,
			"%s is not an Ethernet device, so it cannot be a port",
			link->port.info.name);
}

static int too_many(struct tpp_error *err)
{
	return tpp_fail(err, -ENOSPC,
			"more than %d devices would be ports; name fewer",
			TPP_MAX_PORTS);
}

static void match(const struct links *links, struct link *link)
{
	const struct config *config = links->config;
	const struct config_bridge *bridge =
		bridges_find(links, config, link, &link->openflow_number);
	const struct config_port *entry =
		config ? config_find_port(config, link->port.info.name) : NULL;
	struct port_spec spec = { 0 };

	link->order = SIZE_MAX;
	if (entry && link->ethernet) {
		spec = entry->spec;
		link->order = entry - config->ports;
	} else if (entry && !entry->glob) {
		warn_limited("%s is not an Ethernet device; ignoring it",
			     entry->name);
	} else if (bridge) {
		spec.role = bridge->role;
	}
	if (!same_spec(&spec, &link->configured))
		link->wanted = link->configured = spec;
	link->renamed = false;
	link->failed = false;
}

void ports_detach(struct links *links, struct link *link)
{
	struct tpp_error err;

	if (!link->attached)
		return;
	if (links->dp->ops->port_del(links->dp, link->ifindex, &err))
		warn_limited("%s: %s", link->applied.info.name, err.message);
	link->attached = false;
	links->attached--;
	numbers_release_port(links->numbers, link->applied.info.number);
	links->restack = true;
	net_announce(&links->changes,
		     &(struct net_change){ .port_was = &link->applied.info });
	say("port %u (%s) detached", link->applied.info.number,
	    link->applied.info.name);
}

static int by_order(const void *a, const void *b)
{
	const struct link *left = *(struct link *const *)a;
	const struct link *right = *(struct link *const *)b;

	if (left->order != right->order)
		return left->order < right->order ? -1 : 1;
	return left->ifindex < right->ifindex ? -1 : 1;
}

static int choose_ports(struct links *links, struct plan *plan,
			struct tpp_error *err)
{
	size_t room;
	int ret = 0;

	set_for_each(struct link, link, &links->set)
		if (link->renamed)
			match(links, link);
	set_for_each(struct link, link, &links->set)
		if (!stacks_role(links, link))
			ports_detach(links, link);
	room = TPP_MAX_PORTS - links->attached;
	set_for_each(struct link, link, &links->set) {
		if (!link->attached &&
		    (!stacks_role(links, link) || link->failed))
			continue;
		links->restack |= !link->attached;
		if (link->attached || room) {
			room -= !link->attached;
			plan->links[plan->count++] = link;
		} else {
			link->failed = true;
			ret = too_many(err);
		}
	}
	qsort(plan->links, plan->count, sizeof(struct link *), by_order);
	return ret;
}

/* Takes a number, if it is free. */
static bool claim(struct plan *plan, uint32_t number)
{
	if (!number || plan->taken[number / 8] & 1 << number % 8)
		return false;
	plan->taken[number / 8] |= 1 << number % 8;
	return true;
}

/* Two bridges may use one number. The port that has it already keeps it. */
static void take_openflow_numbers(struct plan *plan, bool held)
{
	for (size_t i = 0; i < plan->count; i++) {
		struct link *link = plan->links[i];
		uint32_t number = link->openflow_number;

		if (link->port.info.number ||
		    held != (link->attached &&
			     link->applied.info.number == number))
			continue;
		if (claim(plan, number))
			link->port.info.number = number;
		else if (number && !link->attached)
			warn_limited(
				"%s cannot have its OpenFlow number %u, which is taken; change its ofport_request",
				link->port.info.name, number);
	}
}

static bool is_planned(const struct plan *plan, size_t order)
{
	for (size_t i = 0; i < plan->count; i++)
		if (plan->links[i]->order == order)
			return true;
	return false;
}

static uint16_t claim_lowest(struct plan *plan)
{
	while (!claim(plan, plan->lowest))
		plan->lowest++;
	return plan->lowest;
}

/* Keeps the number of a device that is named but missing, for when it comes. */
static void number_missing(const struct links *links, struct plan *plan,
			   size_t order)
{
	const struct config_port *entry = &links->config->ports[order];
	struct tpp_port_info port = { 0 };

	if (entry->glob || entry->spec.number || is_planned(plan, order) ||
	    numbers_of_port(links->numbers, entry->name))
		return;
	memcpy(port.name, entry->name, sizeof(port.name));
	port.number = claim_lowest(plan);
	numbers_note_port(links->numbers, &port, true);
}

/* Whether no other device may have its number while it is missing. */
static bool is_kept(const struct config *config,
		    const struct numbered_port *port)
{
	const struct config_port *entry = config_find_port(config, port->name);

	if (entry && !entry->glob)
		return !entry->spec.number;
	return port->reserved && (entry || config->bridge_count);
}

/* Each gets the number that it had, or else the lowest that no other has had. */
static void number_the_rest(const struct links *links, struct plan *plan)
{
	const struct numbered_port *noted = links->numbers->head.ports;
	const struct config *config = links->config;
	size_t entries = config ? config->port_count : 0, order = 0;
	bool lacking = false;

	for (size_t i = 0; i < plan->count; i++) {
		struct tpp_port_info *port = &plan->links[i]->port.info;
		uint16_t had = port->number ? 0 :
					      numbers_of_port(links->numbers,
							      port->name);

		if (claim(plan, had))
			port->number = had;
		lacking |= !port->number;
	}
	for (size_t i = 0; config && lacking && i < NUMBERS_PORTS; i++)
		if (noted[i].number && is_kept(config, &noted[i]))
			claim(plan, noted[i].number);
	for (size_t i = 0; i < plan->count; i++) {
		struct link *link = plan->links[i];

		if (link->port.info.number)
			continue;
		for (; order < MIN(link->order, entries); order++)
			number_missing(links, plan, order);
		link->port.info.number = claim_lowest(plan);
	}
}

/* The configuration's numbers are kept even for devices that are missing. */
static void choose_numbers(const struct links *links, struct plan *plan)
{
	const struct config *config = links->config;

	for (size_t i = 0; config && i < config->port_count; i++)
		claim(plan, config->ports[i].spec.number);
	for (size_t i = 0; i < plan->count; i++) {
		struct link *link = plan->links[i];
		uint32_t number = link->wanted.number;
		bool mine = number == link->configured.number;

		link->port.info.number =
			mine || claim(plan, number) ? number : 0;
	}
	take_openflow_numbers(plan, true);
	take_openflow_numbers(plan, false);
	for (size_t i = 0; i < plan->count; i++) {
		struct link *link = plan->links[i];

		if (!link->port.info.number && link->attached &&
		    claim(plan, link->applied.info.number))
			link->port.info.number = link->applied.info.number;
	}
	number_the_rest(links, plan);
}

static void find_capacities(struct plan *plan)
{
	struct tpp_capacity asked[TPP_MAX_PORTS];
	struct link *askers[TPP_MAX_PORTS];
	struct tpp_error err;
	size_t count = 0;

	for (size_t i = 0; i < plan->count; i++) {
		struct link *link = plan->links[i];

		if (link->capacity_known)
			continue;
		askers[count] = link;
		asked[count++].ifindex = link->ifindex;
	}
	if (count && tpp_capacity_find(asked, count, &err)) {
		warn_limited("cannot read the ports' rates: %s", err.message);
		return;
	}
	for (size_t i = 0; i < count; i++) {
		askers[i]->capacity = asked[i].rate;
		askers[i]->port.info.filtered = asked[i].filtered;
		askers[i]->capacity_known = true;
	}
}

static struct link *holder_of(const struct links *links, uint32_t number)
{
	set_for_each(struct link, link, &links->set)
		if (link->attached && link->applied.info.number == number)
			return link;
	return NULL;
}

/* Ports that swap numbers go by way of a spare one, and so stay attached. */
static int vacate(struct links *links, struct plan *plan, uint16_t number,
		  struct tpp_error *err)
{
	struct link *holder = holder_of(links, number);
	uint16_t spare = TPP_MAX_PORT_NUMBER;
	struct datapath_port moved;
	int ret;

	if (!holder)
		return 0;
	while (!claim(plan, spare) || holder_of(links, spare))
		spare--;
	memcpy(&moved, &holder->applied, sizeof(moved));
	moved.info.number = spare;
	ret = links->dp->ops->port_set(links->dp, &moved, err);
	if (!ret)
		holder->applied.info.number = spare;
	return ret;
}

static bool same_port(const struct datapath_port *a,
		      const struct datapath_port *b)
{
	return a->info.role == b->info.role &&
	       a->info.number == b->info.number &&
	       a->info.capacity == b->info.capacity &&
	       a->info.filtered == b->info.filtered &&
	       a->info.status == b->info.status && a->info.mtu == b->info.mtu &&
	       !strcmp(a->info.name, b->info.name) && a->kind == b->kind &&
	       a->master == b->master && a->has_upper == b->has_upper &&
	       a->has_lower == b->has_lower &&
	       !memcmp(a->mac, b->mac, sizeof(a->mac)) &&
	       a->errors == b->errors && a->drops == b->drops;
}

static bool looks_the_same(const struct tpp_port_info *a,
			   const struct tpp_port_info *b)
{
	return a->number == b->number && a->status == b->status &&
	       a->mtu == b->mtu && !strcmp(a->name, b->name);
}

static int apply(struct links *links, struct plan *plan, struct link *link,
		 struct tpp_error *err)
{
	struct tpp_port_info *info = &link->port.info;
	int ret = 0;

	info->role = stacks_role(links, link);
	info->capacity = link->wanted.capacity ?: link->capacity;
	if (link->failed ||
	    (link->attached && same_port(&link->port, &link->applied)))
		return 0;
	if (!link->attached || info->number != link->applied.info.number)
		ret = vacate(links, plan, info->number, err);
	if (!ret)
		ret = links->dp->ops->port_set(links->dp, &link->port, err);
	if (ret) {
		link->failed = true;
		/* The news that it has gone is still to be read. */
		if (ret == -ENODEV && link->attached)
			return 0;
		return tpp_fail(err, ret, "port %s: %s", info->name,
				err->message);
	}
	if (!link->attached) {
		say("port %u (%s) attached", info->number, info->name);
		links->attached++;
	}
	if (!link->attached || info->number != link->applied.info.number ||
	    strcmp(info->name, link->applied.info.name) != 0)
		numbers_note_port(links->numbers, info,
				  !link->wanted.number &&
					  !link->openflow_number);
	if (!link->attached || !looks_the_same(info, &link->applied.info))
		net_announce(&links->changes,
			     &(struct net_change){
				     .port = info,
				     .port_was = link->attached ?
							 &link->applied.info :
							 NULL });
	link->attached = true;
	link->applied = link->port;
	return 0;
}

int ports_settle(struct links *links, struct tpp_error *err)
{
	struct plan plan = { 0 };
	int ret = choose_ports(links, &plan, err);
	struct tpp_error later;

	bridges_follow(links);
	stacks_survey(links);
	choose_numbers(links, &plan);
	find_capacities(&plan);
	for (size_t i = 0; i < plan.count; i++) {
		if (!ret)
			ret = apply(links, &plan, plan.links[i], err);
		else if (apply(links, &plan, plan.links[i], &later))
			warn_limited("%s", later.message);
	}
	if (stacks_settle(links, &later))
		warn_limited("%s", later.message);
	return ret;
}

int ports_check(const struct links *links, const struct config *config,
		struct tpp_error *err)
{
	size_t count = 0;

	set_for_each(struct link, link, &links->set) {
		const struct config_port *entry =
			config_find_port(config, link->port.info.name);
		uint32_t number;

		if (entry && !entry->glob && !link->ethernet)
			return not_ethernet(link, err);
		count += entry || bridges_find(links, config, link, &number) ?
				 link->ethernet :
				 link->attached && !link->configured.role;
	}
	return count > TPP_MAX_PORTS ? too_many(err) :
				       bridges_check(links, config, err);
}

int ports_configure(struct links *links, const struct config *config,
		    struct tpp_error *err)
{
	links->config = config;
	set_for_each(struct link, link, &links->set)
		link->renamed = true;
	return ports_settle(links, err);
}

static int check_number(const struct links *links, const struct link *link,
			uint32_t number, struct tpp_error *err)
{
	const struct link *holder = holder_of(links, number);
	const char *owner =
		holder && holder != link ? holder->port.info.name : NULL;

	if (number > TPP_MAX_PORT_NUMBER)
		return tpp_fail(err, -ERANGE, "port numbers go from 1 to %d",
				TPP_MAX_PORT_NUMBER);
	for (size_t i = 0; i < links->config->port_count; i++)
		if (links->config->ports[i].spec.number == number &&
		    link->configured.number != number)
			owner = links->config->ports[i].name;
	if (owner)
		return tpp_fail(err, -EEXIST,
				"port number %u belongs to %s; choose another",
				number, owner);
	return 0;
}

static int check_wish(const struct links *links, const struct link *link,
		      const struct tpp_port_info *info, struct tpp_error *err)
{
	if (!link->ethernet)
		return not_ethernet(link, err);
	if (info->role < TPP_ROLE_HOST || info->role > TPP_ROLE_UNTRUSTED)
		return tpp_fail(
			err, -EINVAL,
			"there is no role %u; use host, fabric, edge or untrusted",
			info->role);
	if (info->capacity > CONFIG_CAPACITY_MAX)
		return tpp_fail(err, -ERANGE,
				"the capacity may be 4tbit at most");
	return info->number ? check_number(links, link, info->number, err) : 0;
}

int ports_set(struct links *links, const struct tpp_port_info *info,
	      struct tpp_error *err)
{
	struct link *link = set_find(&links->set, &info->ifindex);
	struct port_spec before;
	int ret;

	if (!link)
		return tpp_fail(err, -ENODEV,
				"no device has index %u; 'ip link' lists them",
				info->ifindex);
	ret = check_wish(links, link, info, err);
	if (ret)
		return ret;
	before = link->wanted;
	link->wanted = (struct port_spec){
		.role = info->role,
		.number = info->number ?: before.number,
		.capacity = info->capacity,
	};
	/* A client that hands back the rate we found does not mean to fix it. */
	if (link->attached && !before.capacity &&
	    info->capacity == link->capacity)
		link->wanted.capacity = 0;
	link->failed = false;
	ret = ports_settle(links, err);
	if (!link->failed)
		return 0;
	link->wanted = before;
	link->failed = false;
	return ret;
}

int ports_del(struct links *links, uint32_t ifindex, struct tpp_error *err)
{
	struct link *link = set_find(&links->set, &ifindex);
	struct tpp_error later;

	if (link && link->attached && !link->wanted.role)
		return tpp_fail(
			err, -EINVAL,
			"%s has its role from its VRF; delete that of %s",
			link->port.info.name,
			links_name(links, link->place.master));
	if (!link ||
	    !(link->attached || (link->place.table && link->wanted.role)))
		return tpp_fail(err, -ENOENT,
				"%s is not a port; 'tpp status' lists them",
				link ? link->port.info.name : "that device");
	link->wanted = (struct port_spec){ 0 };
	if (ports_settle(links, &later))
		warn_limited("%s", later.message);
	return 0;
}
