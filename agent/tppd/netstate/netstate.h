/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Keeps the datapath's view of devices, addresses, routes, policy rules, next hops
 * and bridge entries current, from rtnetlink's events. When events are lost or leave
 * doubt, the table is dumped again and only the difference is applied.
 */
#ifndef TPPD_NETSTATE_H
#define TPPD_NETSTATE_H

#include "addresses.h"
#include "base/channel.h"
#include "entries.h"
#include "links.h"
#include "translations.h"

struct event;

struct netstate {
	struct links links;
	struct addresses addresses;
	struct entries entries;
	struct lookups lookups;
	struct uplinks uplinks;
	struct next_hops next_hops;
	struct translations translations;
	struct tpp_channel events, queries;
	struct event *readable, *tick, *retry;
	unsigned int doubts; /* a bit for each table to be dumped */
	uint64_t rested; /* when dumps have had their share of the time again */
	void (*names_changed)(void *arg);
	void *arg;
};

/* Reads every table. `names_changed` is called after devices come or go. */
int netstate_open(struct netstate **netstate, struct event_base *base,
		  struct datapath *dp, struct numbers *numbers,
		  void (*names_changed)(void *arg), void *arg,
		  struct tpp_error *err);
void netstate_close(struct netstate *netstate);

/* Takes in the events that wait, ahead of a request that may depend on them. */
void netstate_catch_up(struct netstate *netstate);

#endif /* TPPD_NETSTATE_H */
