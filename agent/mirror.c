// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Listens to rtnetlink, and dumps its tables when listening is not enough. */
#include <stdlib.h>
#include <string.h>

#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include <tpp/memmap.h>

#include "mirror.h"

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

static int take(struct mirror *mirror, const struct nlmsghdr *nlh, bool live,
		struct tpp_error *err)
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
		return links_update(&mirror->links, nlh, err);
	case RTM_DELADDR:
		/* IPv4 routes go unannounced with their address or nexthop. */
		mirror->doubts |= 1U << ROUTES;
		return addresses_update(&mirror->addresses, nlh, err);
	case RTM_DELNEXTHOP:
		mirror->doubts |= 1U << ROUTES;
		return 0;
	case RTM_NEWADDR:
		/* And next hops come back to life with one. */
		if (live && mirror->uplinks.settings.te.policy)
			mirror->doubts |= 1U << ROUTES;
		return addresses_update(&mirror->addresses, nlh, err);
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		uplinks_note_neighbour(&mirror->uplinks, nlh);
		if (next_hops_concern(&mirror->next_hops, nlh))
			mirror->doubts |= 1U << NEIGHBOURS;
		return entries_update(&mirror->entries, nlh, live, err);
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		return entries_update(&mirror->entries, nlh, live, err);
	default:
		return 0;
	}
}

/* One entry that does not fit is no reason to give up the others. */
static int take_dumped(const struct nlmsghdr *nlh, void *mirror)
{
	struct tpp_error err;

	if (take(mirror, nlh, false, &err))
		warn_limited("%s", err.message);
	return 0;
}

static int dump(struct mirror *mirror, uint16_t type, const void *header,
		size_t size, struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[64];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);

	nlh->nlmsg_type = type;
	nlh->nlmsg_flags = NLM_F_DUMP;
	memcpy(mnl_nlmsg_put_extra_header(nlh, size), header, size);
	return tpp_channel_ask(&mirror->queries, nlh, take_dumped, mirror, err);
}

static int refresh_links(struct mirror *mirror, struct tpp_error *err)
{
	struct ifinfomsg header = { 0 };
	int ret;

	set_mark_stale(&mirror->links.set);
	ret = dump(mirror, RTM_GETLINK, &header, sizeof(header), err);
	if (!ret)
		links_sweep(&mirror->links);
	return ret;
}

static int refresh_addresses(struct mirror *mirror, struct tpp_error *err)
{
	struct ifaddrmsg header = { 0 };
	int ret;

	set_mark_stale(&mirror->addresses.assigned);
	ret = dump(mirror, RTM_GETADDR, &header, sizeof(header), err);
	if (!ret)
		addresses_sweep(&mirror->addresses);
	return ret;
}

static int refresh_routes(struct mirror *mirror, struct tpp_error *err)
{
	struct rtmsg header = { 0 };
	int ret;

	entries_mark_stale(&mirror->entries, TPP_STAGE_ROUTE);
	ret = dump(mirror, RTM_GETROUTE, &header, sizeof(header), err);
	if (!ret)
		entries_sweep(&mirror->entries, TPP_STAGE_ROUTE);
	return ret;
}

static int refresh_bridges(struct mirror *mirror, struct tpp_error *err)
{
	struct ndmsg header = { .ndm_family = AF_BRIDGE };
	int ret;

	entries_mark_stale(&mirror->entries, TPP_STAGE_BRIDGE);
	ret = dump(mirror, RTM_GETNEIGH, &header, sizeof(header), err);
	if (!ret)
		entries_sweep(&mirror->entries, TPP_STAGE_BRIDGE);
	return ret;
}

static int refresh_neighbours(struct mirror *mirror, struct tpp_error *err)
{
	return next_hops_refresh(&mirror->next_hops, err);
}

/* A table that keeps changing under its dump stays in doubt. */
static int refresh(struct mirror *mirror, struct tpp_error *err)
{
	static int (*const refreshers[])(struct mirror *,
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
		if (!(mirror->doubts & 1U << table))
			continue;
		ret = -EINTR;
		for (int i = 0; ret == -EINTR && i < DUMP_ATTEMPTS; i++)
			ret = refreshers[table](mirror, err);
		if (!ret)
			mirror->doubts &= ~(1U << table);
	}
	mirror->rested = now_ns() + DUMP_REST * (now_ns() - start);
	return ret == -EINTR ? 0 : ret;
}

static void schedule_refresh(struct mirror *mirror)
{
	uint64_t now = now_ns(), wait = DUMP_DELAY_NS;

	if (mirror->links.routes_doubtful || mirror->entries.routes_doubtful)
		mirror->doubts |= 1U << ROUTES;
	mirror->links.routes_doubtful = false;
	mirror->entries.routes_doubtful = false;
	if (!mirror->doubts || evtimer_pending(mirror->retry, NULL))
		return;
	if (mirror->rested > now + wait)
		wait = mirror->rested - now;
	event_add_ns(mirror->retry, wait);
}

static void settle(struct mirror *mirror)
{
	struct tpp_error err;

	if (mirror->links.changed && ports_settle(&mirror->links, &err))
		warn_limited("%s", err.message);
	/* The devices' counters count as a change, so this is also each second. */
	mirror->uplinks.stale |= mirror->links.changed;
	if (mirror->links.changed)
		mirror->doubts |= 1U << NEIGHBOURS;
	uplinks_settle(&mirror->uplinks);
	mirror->links.changed = false;
	if (mirror->links.names_changed)
		mirror->names_changed(mirror->arg);
	mirror->links.names_changed = false;
	schedule_refresh(mirror);
}

/* Reads one datagram of events. False if none waited. */
static bool read_events(struct mirror *mirror)
{
	const struct nlmsghdr *nlh = (const void *)mirror->events.buf;
	int len = (int)tpp_channel_read(&mirror->events, MSG_DONTWAIT);
	struct tpp_error err;

	if (len == -ENOBUFS || len == -EMSGSIZE) {
		warn_limited(
			"missed some of the kernel's events; reading its tables again");
		mirror->doubts = EVERY_TABLE;
		return true;
	}
	if (len < 0)
		return false;
	for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len))
		if (take(mirror, nlh, true, &err))
			warn_limited("%s", err.message);
	return true;
}

/* False if more events wait. */
static bool read_some_events(struct mirror *mirror)
{
	for (int i = 0; i < EVENTS_PER_TURN; i++)
		if (!read_events(mirror))
			return true;
	return false;
}

void mirror_catch_up(struct mirror *mirror)
{
	read_some_events(mirror);
	settle(mirror);
}

static void on_readable(evutil_socket_t fd, short what, void *mirror)
{
	(void)fd;
	(void)what;
	mirror_catch_up(mirror);
}

/* Events from before a loss would undo the dump, so they go first. */
static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	struct mirror *mirror = arg;
	struct tpp_error err;

	(void)fd;
	(void)what;
	if (read_some_events(mirror) && refresh(mirror, &err)) {
		warn_limited("cannot read the kernel's tables: %s",
			     err.message);
		mirror->rested = now_ns() + NS_PER_SECOND;
	}
	settle(mirror);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct if_stats_msg header = {
		.filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64),
	};
	struct mirror *mirror = arg;
	struct tpp_error err;
	int ret;

	(void)fd;
	(void)what;
	if (!mirror->links.attached)
		return;
	ret = dump(mirror, RTM_GETSTATS, &header, sizeof(header), &err);
	if (ret && ret != -EINTR)
		warn_limited("cannot read the devices' counters: %s",
			     err.message);
	settle(mirror);
}

static void on_ovsdb_changed(void *arg)
{
	struct mirror *mirror = arg;

	set_for_each(struct link, link, &mirror->links.set)
		if (link->port.kind == PORT_OVS)
			link->renamed = true;
	mirror->links.changed = true;
	mirror_catch_up(mirror);
}

static int subscribe(struct mirror *mirror, struct tpp_error *err)
{
	static const int groups[] = {
		RTNLGRP_LINK,	    RTNLGRP_TC,		 RTNLGRP_NEIGH,
		RTNLGRP_NEXTHOP,    RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
		RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,
	};
	int ret =
		tpp_channel_open_kernel(&mirror->events, NETLINK_ROUTE, 0, err);

	if (ret)
		return ret;
	tpp_channel_deepen(&mirror->events, EVENT_QUEUE_BYTES);
	for (size_t i = 0; !ret && i < sizeof(groups) / sizeof(groups[0]); i++)
		ret = tpp_channel_join(&mirror->events, groups[i], err);
	return ret;
}

static int start(struct mirror *mirror, struct event_base *base,
		 struct tpp_error *err)
{
	static const struct timeval second = { .tv_sec = 1 };
	int ret = subscribe(mirror, err);

	if (!ret)
		ret = tpp_channel_open_kernel(&mirror->queries, NETLINK_ROUTE,
					      0, err);
	if (ret)
		return ret;
	mirror->readable = event_new(base, mirror->events.fd,
				     EV_READ | EV_PERSIST, on_readable, mirror);
	mirror->tick = event_new(base, -1, EV_PERSIST, on_tick, mirror);
	mirror->retry = evtimer_new(base, on_retry, mirror);
	mirror->links.ovsdb = ovsdb_new(base, on_ovsdb_changed, mirror);
	if (!mirror->links.ovsdb || !mirror->readable || !mirror->tick ||
	    !mirror->retry || event_add(mirror->readable, NULL) ||
	    event_add(mirror->tick, &second))
		return out_of_memory(err);
	mirror->doubts = EVERY_TABLE;
	ret = refresh(mirror, err);
	mirror->links.names_changed = false;
	schedule_refresh(mirror);
	return ret;
}

int mirror_open(struct mirror **mirror, struct event_base *base,
		struct datapath *dp, void (*names_changed)(void *arg),
		void *arg, struct tpp_error *err)
{
	struct mirror *fresh = calloc(1, sizeof(*fresh));
	int ret;

	if (!fresh)
		return out_of_memory(err);
	fresh->events.fd = fresh->queries.fd = -1;
	fresh->names_changed = names_changed;
	fresh->arg = arg;
	links_init(&fresh->links, dp);
	addresses_init(&fresh->addresses, dp);
	uplinks_init(&fresh->uplinks, &fresh->links, &fresh->queries);
	next_hops_init(&fresh->next_hops, &fresh->links, &fresh->queries);
	entries_init(&fresh->entries, dp, &fresh->uplinks, &fresh->next_hops);
	ret = start(fresh, base, err);
	if (ret)
		mirror_close(fresh);
	else
		*mirror = fresh;
	return ret;
}

void mirror_close(struct mirror *mirror)
{
	if (!mirror)
		return;
	ovsdb_free(mirror->links.ovsdb);
	event_discard(mirror->readable);
	event_discard(mirror->tick);
	event_discard(mirror->retry);
	tpp_channel_close(&mirror->events);
	tpp_channel_close(&mirror->queries);
	entries_clear(&mirror->entries);
	next_hops_clear(&mirror->next_hops);
	uplinks_clear(&mirror->uplinks);
	addresses_clear(&mirror->addresses);
	set_clear(&mirror->links.set);
	free(mirror);
}
