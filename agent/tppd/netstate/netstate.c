// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Listens to rtnetlink, and dumps its tables when listening is not enough. */
#include <stdlib.h>
#include <string.h>

#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/neighbour.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <tpp/memmap.h>

#include "netstate.h"

#define EVENT_QUEUE_BYTES (4 << 20)
#define EVENTS_PER_TURN 512
/* The kernel announces a change before it has acted on all of it. */
#define DUMP_DELAY_NS 10000000ULL
#define DUMP_ATTEMPTS 5
/* After a dump, this many times as long passes before the next. */
#define DUMP_REST 4

enum table {
	LINKS,
	ADDRESSES,
	ROUTES,
	BRIDGES,
	NEIGHBOURS,
	TABLES
};
#define EVERY_TABLE ((1U << TABLES) - 1)

static int take(struct netstate *netstate, const struct nlmsghdr *nlh,
		bool live, struct tpp_error *err)
{
	switch (nlh->nlmsg_type) {
	case RTM_NEWLINK:
	case RTM_DELLINK:
	case RTM_NEWSTATS:
	case RTM_NEWQDISC:
	case RTM_DELQDISC:
	case RTM_NEWTCLASS:
	case RTM_DELTCLASS:
	case RTM_NEWTFILTER:
	case RTM_DELTFILTER:
		return links_update(&netstate->links, nlh, err);
	case RTM_DELADDR:
		/* IPv4 routes go unannounced with their address or nexthop. */
		netstate->doubts |= 1U << ROUTES;
		return addresses_update(&netstate->addresses, nlh, err);
	case RTM_NEWNEXTHOP:
		return entries_note_object(&netstate->entries, nlh, live, err);
	case RTM_NEWRULE:
		/* An event does not say where the rule stands among its equals. */
		if (!live)
			return lookups_add(&netstate->lookups, nlh, err);
		netstate->doubts |= 1U << ROUTES;
		return 0;
	case RTM_DELRULE:
	case RTM_DELNEXTHOP:
		netstate->doubts |= 1U << ROUTES;
		return 0;
	case RTM_NEWADDR:
		/* And next hops come back to life with one. */
		if (live && netstate->uplinks.settings.te.policy)
			netstate->doubts |= 1U << ROUTES;
		return addresses_update(&netstate->addresses, nlh, err);
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		uplinks_note_neighbour(&netstate->uplinks, nlh);
		if (next_hops_concern(&netstate->next_hops, nlh))
			netstate->doubts |= 1U << NEIGHBOURS;
		return entries_update(&netstate->entries, nlh, live, err);
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		return entries_update(&netstate->entries, nlh, live, err);
	default:
		return 0;
	}
}

/* One entry that does not fit is no reason to give up the others. */
static int take_dumped(const struct nlmsghdr *nlh, void *netstate)
{
	struct tpp_error err;

	if (take(netstate, nlh, false, &err))
		warn_limited("%s", err.message);
	return 0;
}

static int dump(struct netstate *netstate, uint16_t type, const void *header,
		size_t size, struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[64];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);

	nlh->nlmsg_type = type;
	nlh->nlmsg_flags = NLM_F_DUMP;
	memcpy(mnl_nlmsg_put_extra_header(nlh, size), header, size);
	return tpp_channel_ask(&netstate->queries, nlh, take_dumped, netstate,
			       err);
}

static int refresh_links(struct netstate *netstate, struct tpp_error *err)
{
	struct ifinfomsg header = { 0 };
	int ret;

	set_mark_stale(&netstate->links.set);
	ret = dump(netstate, RTM_GETLINK, &header, sizeof(header), err);
	if (!ret)
		links_sweep(&netstate->links);
	return ret;
}

static int refresh_addresses(struct netstate *netstate, struct tpp_error *err)
{
	struct ifaddrmsg header = { 0 };
	int ret;

	set_mark_stale(&netstate->addresses.assigned);
	ret = dump(netstate, RTM_GETADDR, &header, sizeof(header), err);
	if (!ret)
		addresses_sweep(&netstate->addresses);
	return ret;
}

static int refresh_rules(struct netstate *netstate, struct tpp_error *err)
{
	struct fib_rule_hdr header = { 0 };
	int ret;

	lookups_clear(&netstate->lookups);
	ret = dump(netstate, RTM_GETRULE, &header, sizeof(header), err);
	/* That is a kernel with only the main table. */
	if (ret && ret != -EOPNOTSUPP)
		return ret;
	lookups_settle(&netstate->lookups);
	return 0;
}

static int refresh_objects(struct netstate *netstate, struct tpp_error *err)
{
	struct nhmsg header = { 0 };

	entries_forget_objects(&netstate->entries);
	return dump(netstate, RTM_GETNEXTHOP, &header, sizeof(header), err);
}

static int refresh_routes(struct netstate *netstate, struct tpp_error *err)
{
	int ret =
		refresh_rules(netstate, err) ?: refresh_objects(netstate, err);
	struct rtmsg header = { 0 };

	if (ret)
		return ret;
	entries_mark_stale(&netstate->entries, TPP_STAGE_ROUTE);
	ret = dump(netstate, RTM_GETROUTE, &header, sizeof(header), err);
	if (!ret)
		entries_sweep(&netstate->entries, TPP_STAGE_ROUTE);
	return ret;
}

static int refresh_bridges(struct netstate *netstate, struct tpp_error *err)
{
	struct ndmsg header = { .ndm_family = AF_BRIDGE };
	int ret;

	entries_mark_stale(&netstate->entries, TPP_STAGE_BRIDGE);
	ret = dump(netstate, RTM_GETNEIGH, &header, sizeof(header), err);
	if (!ret)
		entries_sweep(&netstate->entries, TPP_STAGE_BRIDGE);
	return ret;
}

static int refresh_neighbours(struct netstate *netstate, struct tpp_error *err)
{
	return next_hops_refresh(&netstate->next_hops, err);
}

/* A table that keeps changing under its dump stays in doubt. */
static int refresh(struct netstate *netstate, struct tpp_error *err)
{
	static int (*const refreshers[])(struct netstate *,
					 struct tpp_error *) = {
		[LINKS] = refresh_links,
		[ADDRESSES] = refresh_addresses,
		[ROUTES] = refresh_routes,
		[BRIDGES] = refresh_bridges,
		[NEIGHBOURS] = refresh_neighbours,
	};
	uint64_t start = now_ns();
	int ret = 0;

	for (int table = 0; (!ret || ret == -EINTR) && table < TABLES;
	     table++) {
		if (!(netstate->doubts & 1U << table))
			continue;
		ret = -EINTR;
		for (int i = 0; ret == -EINTR && i < DUMP_ATTEMPTS; i++)
			ret = refreshers[table](netstate, err);
		if (!ret)
			netstate->doubts &= ~(1U << table);
	}
	netstate->rested = now_ns() + DUMP_REST * (now_ns() - start);
	return ret == -EINTR ? 0 : ret;
}

static void schedule_refresh(struct netstate *netstate)
{
	uint64_t now = now_ns(), wait = DUMP_DELAY_NS;

	if (netstate->links.routes_doubtful ||
	    netstate->entries.routes_doubtful)
		netstate->doubts |= 1U << ROUTES;
	netstate->links.routes_doubtful = false;
	netstate->entries.routes_doubtful = false;
	if (!netstate->doubts || evtimer_pending(netstate->retry, NULL))
		return;
	if (netstate->rested > now + wait)
		wait = netstate->rested - now;
	event_add_ns(netstate->retry, wait);
}

static void settle(struct netstate *netstate)
{
	struct tpp_error err;

	if (netstate->links.changed && ports_settle(&netstate->links, &err))
		warn_limited("%s", err.message);
	/* The devices' counters count as a change, so this is also each second. */
	netstate->uplinks.stale |= netstate->links.changed;
	if (netstate->links.changed)
		netstate->doubts |= 1U << NEIGHBOURS;
	/* Rules name devices. While in doubt, we may have only some of them. */
	if (netstate->links.changed && !(netstate->doubts & 1U << ROUTES) &&
	    lookups_settle(&netstate->lookups))
		netstate->doubts |= 1U << ROUTES;
	uplinks_settle(&netstate->uplinks);
	netstate->links.changed = false;
	if (netstate->links.names_changed)
		netstate->names_changed(netstate->arg);
	netstate->links.names_changed = false;
	schedule_refresh(netstate);
}

/* Reads one datagram of events. False if none waited. */
static bool read_events(struct netstate *netstate)
{
	const struct nlmsghdr *nlh = (const void *)netstate->events.buf;
	int len = (int)tpp_channel_read(&netstate->events, MSG_DONTWAIT);
	struct tpp_error err;

	if (len == -ENOBUFS || len == -EMSGSIZE) {
		warn_limited(
			"missed some of the kernel's events; reading its tables again");
		netstate->doubts = EVERY_TABLE;
		return true;
	}
	if (len < 0)
		return false;
	for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len))
		if (take(netstate, nlh, true, &err))
			warn_limited("%s", err.message);
	return true;
}

/* False if more events wait. */
static bool read_some_events(struct netstate *netstate)
{
	for (int i = 0; i < EVENTS_PER_TURN; i++)
		if (!read_events(netstate))
			return true;
	return false;
}

void netstate_catch_up(struct netstate *netstate)
{
	read_some_events(netstate);
	settle(netstate);
}

static void on_readable(evutil_socket_t fd, short what, void *netstate)
{
	(void)fd;
	(void)what;
	netstate_catch_up(netstate);
}

/* Events from before a loss would undo the dump, so they go first. */
static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	struct netstate *netstate = arg;
	struct tpp_error err;

	(void)fd;
	(void)what;
	if (read_some_events(netstate) && refresh(netstate, &err)) {
		warn_limited("cannot read the kernel's tables: %s",
			     err.message);
		netstate->rested = now_ns() + NS_PER_SECOND;
	}
	settle(netstate);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct if_stats_msg header = {
		.filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64),
	};
	struct netstate *netstate = arg;
	struct tpp_error err;
	int ret;

	(void)fd;
	(void)what;
	if (!netstate->links.attached)
		return;
	ret = dump(netstate, RTM_GETSTATS, &header, sizeof(header), &err);
	if (ret && ret != -EINTR)
		warn_limited("cannot read the devices' counters: %s",
			     err.message);
	settle(netstate);
}

static void on_ovsdb_changed(void *arg)
{
	struct netstate *netstate = arg;

	set_for_each(struct link, link, &netstate->links.set)
		if (link->place.kind == PORT_OVS)
			link->renamed = true;
	netstate->links.changed = true;
	netstate_catch_up(netstate);
}

static int subscribe(struct netstate *netstate, struct tpp_error *err)
{
	static const int groups[] = {
		RTNLGRP_LINK,	    RTNLGRP_TC,		 RTNLGRP_NEIGH,
		RTNLGRP_NEXTHOP,    RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
		RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,	 RTNLGRP_IPV4_RULE,
		RTNLGRP_IPV6_RULE,
	};
	int ret = tpp_channel_open_kernel(&netstate->events, NETLINK_ROUTE, 0,
					  err);

	if (ret)
		return ret;
	tpp_channel_deepen(&netstate->events, EVENT_QUEUE_BYTES);
	for (size_t i = 0; !ret && i < sizeof(groups) / sizeof(groups[0]); i++)
		ret = tpp_channel_join(&netstate->events, groups[i], err);
	return ret;
}

static int start(struct netstate *netstate, struct event_base *base,
		 struct tpp_error *err)
{
	static const struct timeval second = { .tv_sec = 1 };
	int ret = subscribe(netstate, err);

	if (!ret)
		ret = tpp_channel_open_kernel(&netstate->queries, NETLINK_ROUTE,
					      0, err);
	if (ret)
		return ret;
	netstate->readable =
		event_new(base, netstate->events.fd, EV_READ | EV_PERSIST,
			  on_readable, netstate);
	netstate->tick = event_new(base, -1, EV_PERSIST, on_tick, netstate);
	netstate->retry = evtimer_new(base, on_retry, netstate);
	netstate->links.ovsdb = ovsdb_new(base, on_ovsdb_changed, netstate);
	if (!netstate->links.ovsdb || !netstate->readable || !netstate->tick ||
	    !netstate->retry || event_add(netstate->readable, NULL) ||
	    event_add(netstate->tick, &second))
		return out_of_memory(err);
	netstate->doubts = EVERY_TABLE;
	ret = refresh(netstate, err);
	netstate->links.names_changed = false;
	schedule_refresh(netstate);
	return ret;
}

int netstate_open(struct netstate **netstate, struct event_base *base,
		  struct datapath *dp, struct numbers *numbers,
		  void (*names_changed)(void *arg), void *arg,
		  struct tpp_error *err)
{
	struct netstate *fresh = calloc(1, sizeof(*fresh));
	int ret;

	if (!fresh)
		return out_of_memory(err);
	fresh->events.fd = fresh->queries.fd = -1;
	fresh->names_changed = names_changed;
	fresh->arg = arg;
	links_init(&fresh->links, dp);
	fresh->links.numbers = numbers;
	fresh->entries.links = &fresh->links;
	addresses_init(&fresh->addresses, dp);
	uplinks_init(&fresh->uplinks, &fresh->links, &fresh->queries);
	next_hops_init(&fresh->next_hops, &fresh->links, &fresh->queries);
	lookups_init(&fresh->lookups, &fresh->links);
	entries_init(&fresh->entries, dp, &fresh->uplinks, &fresh->next_hops,
		     &fresh->lookups);
	ret = start(fresh, base, err);
	if (ret)
		netstate_close(fresh);
	else
		*netstate = fresh;
	return ret;
}

void netstate_close(struct netstate *netstate)
{
	if (!netstate)
		return;
	ovsdb_free(netstate->links.ovsdb);
	event_discard(netstate->readable);
	event_discard(netstate->tick);
	event_discard(netstate->retry);
	tpp_channel_close(&netstate->events);
	tpp_channel_close(&netstate->queries);
	entries_clear(&netstate->entries);
	lookups_clear(&netstate->lookups);
	next_hops_clear(&netstate->next_hops);
	translations_close(&netstate->translations);
	uplinks_clear(&netstate->uplinks);
	addresses_clear(&netstate->addresses);
	set_clear(&netstate->links.set);
	free(netstate);
}
