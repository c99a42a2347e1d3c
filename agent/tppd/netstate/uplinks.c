// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the groups of uplinks, and finds their next hops' addresses. */
#include <stdlib.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "addresses.h"
#include "core/base/te_settings.h"
#include "lang/parameters.h"
#include "linkdown.h"
#include "neighbour.h"
#include "uplinks.h"

#define FIRST_ROUTED_GROUP (TPP_BRIDGED_GROUP + 1)

void uplinks_init(struct uplinks *uplinks, struct links *links,
		  struct tpp_channel *queries)
{
	uplinks->links = links;
	uplinks->queries = queries;
	uplinks->settings.size = sizeof(uplinks->settings);
	tpp_parameters_init(tpp_te_table, &uplinks->settings.te);
}

void uplinks_clear(struct uplinks *uplinks)
{
	linkdown_restore(&uplinks->devices, uplinks->links);
	for (size_t id = 0; id < TPP_MAX_GROUPS; id++)
		free(uplinks->groups[id]);
}

/* It is said once there is a policy, which may be long after. */
static uint32_t leave_out(struct uplinks *uplinks, const char *why)
{
	_Static_assert(TPP_MAX_UPLINKS == 32 &&
			       TPP_MAX_GROUPS - FIRST_ROUTED_GROUP == 254,
		       "the reasons name the limits");
	uplinks->left_out = why;
	uplinks->stale = true;
	return 0;
}

uint32_t uplinks_join(struct uplinks *uplinks, const struct next_hop *hops,
		      size_t count, uint32_t leaf)
{
	struct uplink_group *group;

	if (count < 2)
		return 0;
	if (count > TPP_MAX_UPLINKS)
		return leave_out(uplinks, "a route has more than 32 next hops");
	for (uint32_t id = 0; id < TPP_MAX_GROUPS; id++) {
		group = uplinks->groups[id];
		if (group && group->count == count && group->leaf == leaf &&
		    !memcmp(group->hops, hops, count * sizeof(*hops))) {
			group->routes++;
			return id;
		}
	}
	/* In turn, so that a flow's old group does not become another at once. */
	for (size_t i = 0; i < TPP_MAX_GROUPS; i++) {
		uint32_t id = ++uplinks->last_id % TPP_MAX_GROUPS;

		if (id < FIRST_ROUTED_GROUP || uplinks->groups[id])
			continue;
		group = uplinks->groups[id] = calloc(1, sizeof(*group));
		if (!group)
			break;
		group->routes = 1;
		group->leaf = leaf;
		group->count = count;
		memcpy(group->hops, hops, count * sizeof(*hops));
		uplinks->stale = true;
		return id;
	}
	return leave_out(
		uplinks,
		leaf ? "there are more than 254 leaves and sets of next hops" :
		       "there are more than 254 sets of next hops");
}

/* Sends a group that differs from `told`, unless that is NULL. */
static void tell(struct uplinks *uplinks, const struct tpp_group *group,
		 struct tpp_group *told)
{
	struct datapath *dp = uplinks->links->dp;
	struct tpp_error err;

	if (told && !memcmp(group, told, sizeof(*group)))
		return;
	if (dp->ops->group_set(dp, group, &err))
		warn_limited("%s", err.message);
	else if (told)
		*told = *group;
}

void uplinks_leave(struct uplinks *uplinks, uint32_t id)
{
	struct uplink_group *group = uplinks->groups[id];

	if (!group || --group->routes)
		return;
	if (group->told.count)
		tell(uplinks, &(struct tpp_group){ .id = id }, NULL);
	free(group);
	uplinks->groups[id] = NULL;
}

void uplinks_set_load(struct uplinks *uplinks, uint32_t leaf, uint32_t ifindex,
		      uint16_t load)
{
	for (uint32_t id = FIRST_ROUTED_GROUP; id < TPP_MAX_GROUPS; id++) {
		struct uplink_group *held = uplinks->groups[id];
		struct tpp_group group;

		if (!held || held->leaf != leaf)
			continue;
		group = held->told;
		for (size_t i = 0; i < group.count; i++)
			if (group.uplink[i].ifindex == ifindex)
				group.uplink[i].load = load;
		tell(uplinks, &group, &held->told);
	}
}

static void resolve(struct uplinks *uplinks, const struct next_hop *hop,
		    struct tpp_uplink *uplink)
{
	static const uint8_t none[sizeof(hop->gateway)];

	uplink->ifindex = hop->ifindex;
	linkdown_ignore(&uplinks->devices, uplinks->links, hop->ifindex);
	if (memcmp(hop->gateway, none, sizeof(none)) != 0)
		neighbour_resolve(uplinks->queries, hop->ifindex, hop->gateway,
				  uplink->mac);
}

/* NULL if the datapath can choose that next hop, once it is resolved. */
static const char *why_unusable(const struct links *links,
				const struct next_hop *hop)
{
	static const uint8_t none[sizeof(hop->gateway)];
	const struct link *link = links_find(links, hop->ifindex);

	if (link &&
	    (!link->attached || link->applied.info.role != TPP_ROLE_FABRIC))
		return "is no fabric port; the role must be on the device that the route names";
	if (link && !memcmp(hop->gateway, none, sizeof(none)))
		return "has no gateway in that route";
	return NULL;
}

static void name_unusable(const struct links *links, struct uplink_group *group)
{
	uint32_t named = group->unusable;

	group->unusable = 0;
	for (size_t i = 0; i < group->count; i++) {
		const char *why = why_unusable(links, &group->hops[i]);

		if (!why)
			continue;
		group->unusable |= 1U << i;
		if (!(named & 1U << i))
			warn_limited(
				"te: cannot choose %s for a multipath route, as it %s",
				links_name(links, group->hops[i].ifindex), why);
	}
}

static void settle_bridged(struct uplinks *uplinks)
{
	struct tpp_group group = { .id = TPP_BRIDGED_GROUP };
	const struct tpp_te_info *settings = &uplinks->settings;

	for (size_t i = 0; i < settings->uplink_count; i++)
		set_for_each(struct link, link, &uplinks->links->set)
			if (link->port.kind != PORT_ROUTED &&
			    group.count < TPP_MAX_UPLINKS &&
			    !strcmp(link->port.info.name, settings->uplinks[i]))
				group.uplink[group.count++].ifindex =
					link->ifindex;
	/* Changed or not, since this renews the lease of them all. */
	tell(uplinks, &group, NULL);
}

void uplinks_settle(struct uplinks *uplinks)
{
	if (!uplinks->stale || !uplinks->settings.te.policy)
		return;
	uplinks->stale = false;
	if (uplinks->left_out)
		warn_limited("te: %s, so some routes keep to ECMP",
			     uplinks->left_out);
	uplinks->left_out = NULL;
	settle_bridged(uplinks);
	for (uint32_t id = FIRST_ROUTED_GROUP; id < TPP_MAX_GROUPS; id++) {
		struct uplink_group *held = uplinks->groups[id];
		struct tpp_group group = { .id = id };

		if (held)
			name_unusable(uplinks->links, held);
		for (; held && group.count < held->count; group.count++) {
			struct tpp_uplink *uplink = &group.uplink[group.count];

			resolve(uplinks, &held->hops[group.count], uplink);
			uplink->load = held->told.uplink[group.count].load;
		}
		/* The module may have groups from an earlier tppd. */
		if (held || !uplinks->told)
			tell(uplinks, &group, held ? &held->told : NULL);
	}
	uplinks->told = true;
}

void uplinks_note_neighbour(struct uplinks *uplinks, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[NDA_DST + 1];
	const struct ndmsg *ndm =
		tpp_attrs_of(nlh, sizeof(*ndm), attrs, NDA_DST);
	uint8_t address[16];

	if (!ndm || !uplinks->settings.te.policy ||
	    ndm->ndm_family == AF_BRIDGE ||
	    !address_of_attr(address, attrs[NDA_DST]))
		return;
	for (size_t id = 0; id < TPP_MAX_GROUPS; id++) {
		const struct uplink_group *group = uplinks->groups[id];

		for (size_t i = 0; group && i < group->count; i++)
			if (!memcmp(group->hops[i].gateway, address,
				    sizeof(address)))
				uplinks->stale = true;
	}
}

int uplinks_check(const struct tpp_te_info *settings, struct tpp_error *err)
{
	int ret = tpp_parameters_check(tpp_te_table, &settings->te, err);
	struct tpp_te as_if_on = settings->te;
	const char *why;

	if (ret)
		return ret;
	as_if_on.monitor = true;
	why = tpp_check_te(&as_if_on);
	if (why)
		return tpp_fail(err, -EINVAL, "%s", why);
	if (settings->te.policy == TPP_UPLINK_HULA && settings->uplink_count)
		return tpp_fail(
			err, -EINVAL,
			"hula finds leaves by their routes, so it cannot choose among a bridge's uplinks; set uplinks to none");
	for (size_t i = 0; i < settings->uplink_count; i++) {
		const char *name = settings->uplinks[i];

		if (!*name || !memchr(name, '\0', IFNAMSIZ) ||
		    strpbrk(name, "/: \t\n"))
			return tpp_fail(
				err, -EINVAL,
				"uplinks: no device can be called '%.16s'",
				name);
		for (size_t j = 0; j < i; j++)
			if (!strcmp(name, settings->uplinks[j]))
				return tpp_fail(
					err, -EINVAL,
					"uplinks: '%s' comes twice; keep one",
					name);
	}
	return 0;
}

int uplinks_set(struct uplinks *uplinks, const struct tpp_te_info *settings,
		struct tpp_error *err)
{
	struct datapath *dp = uplinks->links->dp;
	int ret = uplinks_check(settings, err) ?:
			  dp->ops->te_set(dp, &settings->te, err);

	if (ret)
		return ret;
	uplinks->settings = *settings;
	uplinks->from_client = false;
	if (!settings->te.policy)
		linkdown_restore(&uplinks->devices, uplinks->links);
	uplinks->stale = true;
	uplinks_settle(uplinks);
	if (uplinks->changed)
		uplinks->changed(uplinks->arg);
	return 0;
}
