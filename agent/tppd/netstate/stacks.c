// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The devices over and under ports. The module works all this out for itself, in
 * kmod/module/stacks.c, but for a VRF's role.
 */
#include <stdlib.h>
#include <string.h>

#include "links.h"

/* The master that a device's packets pass on their way up, if any. */
static struct link *master_of(const struct links *links,
			      const struct link *link)
{
	struct link *master = links_find(links, link->place.master);

	return master && master->place.stacking ? master : NULL;
}

/* Linux takes forwarded packets past the hooks of a VRF, so that is no port. */
uint8_t stacks_role(const struct links *links, const struct link *link)
{
	const struct link *master;

	if (link->place.stacking == TPP_STACK_VRF)
		return TPP_ROLE_NONE;
	if (link->wanted.role || !link->ethernet)
		return link->wanted.role;
	master = master_of(links, link);
	return master && master->place.stacking == TPP_STACK_VRF ?
		       master->wanted.role :
		       TPP_ROLE_NONE;
}

static bool is_port(const struct links *links, const struct link *link)
{
	return link->attached || (stacks_role(links, link) && !link->failed);
}

/* Returns whether that makes `upper` an upper device, which it was not. */
static bool lift(const struct links *links, const struct link *lower,
		 struct link *upper)
{
	if (!lower || !upper || upper->is_upper || is_port(links, upper))
		return false;
	upper->is_upper = lower->is_upper || is_port(links, lower);
	return upper->is_upper;
}

static void find_uppers(struct links *links)
{
	bool more = true;

	while (more) {
		more = false;
		set_for_each(struct link, link, &links->set) {
			more |= lift(links, link, master_of(links, link));
			more |= lift(links,
				     links_find(links, link->place.parent),
				     link);
		}
	}
}

/* A bond's members forward as the bond does. */
static void find_kind(const struct links *links, struct link *link)
{
	const struct link *member = link, *master;

	for (int i = 0; i < TPP_MAX_NESTING; i++) {
		master = master_of(links, member);
		if (!master || master->place.stacking != TPP_STACK_BOND)
			break;
		member = master;
	}
	link->port.kind = member->place.kind;
	link->port.master =
		member->place.kind == PORT_BRIDGED ? member->place.master : 0;
}

static void join(struct link *lower, struct link *upper)
{
	if (!lower || !upper)
		return;
	lower->port.has_upper |= upper->is_upper;
	upper->port.has_lower = true;
}

void stacks_survey(struct links *links)
{
	if (!links->restack)
		return;
	set_for_each(struct link, link, &links->set) {
		link->is_upper = false;
		link->port.has_upper = link->port.has_lower = false;
		find_kind(links, link);
	}
	find_uppers(links);
	set_for_each(struct link, link, &links->set) {
		join(link, master_of(links, link));
		join(links_find(links, link->place.parent), link);
	}
}

static uint32_t only_port(const struct links *links, const struct link *link)
{
	for (int i = 0; link && i < TPP_MAX_NESTING; i++) {
		if (link->attached)
			return link->ifindex;
		link = links_find(links, link->place.parent);
	}
	return 0;
}

static void describe(const struct links *links, const struct link *link,
		     struct tpp_upper *upper)
{
	upper->ifindex = link->ifindex;
	upper->port = only_port(links, link);
	upper->stacking = link->place.stacking;
	upper->bridged = link->port.kind != PORT_ROUTED;
	memcpy(&upper->mac, link->port.mac, sizeof(upper->mac));
}

static void list(const struct links *links, struct datapath_stacks *stacks)
{
	set_for_each(struct link, link, &links->set) {
		if (link->is_upper)
			describe(links, link,
				 &stacks->uppers[stacks->upper_count++]);
		else if (link->port.has_upper && !link->attached &&
			 !link->place.fresh_packets)
			stacks->guarded[stacks->guarded_count++] =
				link->ifindex;
	}
}

int stacks_settle(struct links *links, struct tpp_error *err)
{
	struct datapath_stacks stacks = { 0 };
	struct datapath *dp = links->dp;
	int ret;

	if (!links->restack || !dp->ops->stacks_set) {
		links->restack = false;
		return 0;
	}
	/* A device that was to be a port may have been refused. */
	stacks_survey(links);
	stacks.uppers = calloc(links->set.count + 1, sizeof(*stacks.uppers));
	stacks.guarded = calloc(links->set.count + 1, sizeof(*stacks.guarded));
	if (stacks.uppers && stacks.guarded) {
		list(links, &stacks);
		ret = dp->ops->stacks_set(dp, &stacks, err);
		links->restack = false;
	} else {
		ret = out_of_memory(err);
	}
	free(stacks.uppers);
	free(stacks.guarded);
	if (ret)
		return tpp_fail(
			err, ret,
			"TPPs that come by stacked devices are dropped: %s",
			err->message);
	return 0;
}
