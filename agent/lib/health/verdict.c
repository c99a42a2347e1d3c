// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Weighs what is known of a link, and gives each of its directions a verdict. */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/units.h>

#include "engine.h"

#define LOSS_STEPS 3
#define LOSS_PACKETS 4
#define EARLY_DROPS 3
#define BIG_MISSES 4
#define BIG_MISSES_UNCOUNTED 10
#define CROSSINGS_LOST 12
#define DEAD_ENDS 4
#define FLAP_WINDOW (60 * NS_PER_S)
#define DOWN_MEMORY (600 * NS_PER_S)

/* What this pass has found, by direction. The first finding for each stands. */
struct draft {
	struct health *health;
	struct link *link;
	bool given[2];
};

__attribute__((format(printf, 6, 7))) static void
blame(struct draft *draft, unsigned int from, enum health_kind kind,
      bool direction_known, double loss, const char *format, ...)
{
	struct verdict *verdict = &draft->link->way[from].verdict;
	va_list args;

	if (draft->given[from])
		return;
	draft->given[from] = true;
	if (verdict->kind != kind) {
		verdict->since = draft->health->now;
		draft->health->graph_stale = true;
	}
	verdict->kind = kind;
	verdict->direction_known = direction_known;
	verdict->loss = loss;
	verdict->detail = verdict->detail ?: malloc(HEALTH_DETAIL_LEN);
	va_start(args, format);
	if (verdict->detail)
		vsnprintf(verdict->detail, HEALTH_DETAIL_LEN, format, args);
	va_end(args);
}

bool link_has_fault(const struct link *link)
{
	return link->way[0].verdict.kind || link->way[1].verdict.kind;
}

uint64_t link_dropped_at(const struct link *link)
{
	const struct hswitch *near = link->end[link->near]->sw;
	uint64_t own = MAX(link->way[0].dropped_at, link->way[1].dropped_at);

	return MAX(own, near ? near->drops_before : 0);
}

static void judge_dead(struct draft *draft)
{
	const struct link *link = draft->link;
	unsigned int near = link->near, tried = link->sure_misses;
	bool works[2], failed[2];

	for (int i = 0; i < 2; i++) {
		works[i] =
			link->way[i].crossed_at >
				link->missed_at + draft->health->slowest +
					2 * HEALTH_TICK &&
			within(draft->health, link->way[i].crossed_at, LATELY);
		failed[i] =
			!works[i] && link->way[i].cross_lost >= CROSSINGS_LOST;
	}
	for (unsigned int i = 0; i < 2; i++) {
		if (works[!i] && !works[i])
			blame(draft, i, HEALTH_BLACKHOLE, true, NAN,
			      "no probe crosses it, though the other direction works");
		else if (failed[0] && failed[1])
			blame(draft, i, HEALTH_BLACKHOLE, true, NAN,
			      "no probe crosses it in either direction");
	}
	if (draft->given[0] || draft->given[1])
		return;
	/* With no other way to the far end, only the near port's counter gives a hint. */
	if (link->near_arrivals + 2 * BURST >= tried &&
	    link->near_arrivals <= tried + tried / 4 + 2 * BURST &&
	    tried > 8 * BURST)
		blame(draft, !near, HEALTH_BLACKHOLE, false, NAN,
		      "answers reach the port and go no further");
	else
		blame(draft, near, HEALTH_BLACKHOLE, false, NAN,
		      "%u probes in a row got no answer", link->misses);
}

static void judge_mtus(struct draft *draft)
{
	const struct link *link = draft->link;

	for (unsigned int i = 0; i < 2 && !link->indirect; i++) {
		/* A switch commonly takes more than its hosts send, and that is no fault. */
		uint32_t own = link->end[i] && !link->end[i]->sw ?
				       draft->health->settings.mtu :
				       link->way[i].mtu;
		uint32_t other = link->way[!i].mtu;

		if (other && own > other)
			blame(draft, i, HEALTH_MTU, true, NAN,
			      "its MTU is %" PRIu32 " at one end and %" PRIu32
			      " at the other",
			      own, other);
	}
}

static unsigned int steps_since(const struct deficit *deficit, uint64_t time)
{
	unsigned int count = 0;

	for (unsigned int i = 1; i < deficit->count; i++)
		count += deficit->steps[i].time >= time;
	return count;
}

/* A queue that is nearly full drops large packets and lets small ones in. */
static void judge_big(struct draft *draft)
{
	const struct link *link = draft->link, *parent = link_parent(link);
	const struct hswitch *near = link->end[link->near]->sw;
	bool counted = link_is_counted(draft->health, link);
	unsigned int enough =
		BIG_MISSES_UNCOUNTED * (near && near->fault_before ? 3 : 1);

	if (link->misses ||
	    link->big_misses <
		    (within(draft->health, link_dropped_at(link), LATELY) ?
			     BIG_MISSES_UNCOUNTED :
			     BIG_MISSES))
		return;
	for (unsigned int i = 0; i < 2 && counted; i++)
		if (steps_since(&link->way[i].wire, link->big_missed_at) > 1 &&
		    deficit_lost(&link->way[i].wire) >= BIG_MISSES &&
		    link->pings.lost_bursts < 2)
			blame(draft, i, HEALTH_MTU, true, NAN,
			      "it loses packets of %u bytes and carries small ones",
			      link->big_size);
	if (draft->given[0] || draft->given[1] || link->big_misses < enough ||
	    link->pings.lost_bursts > 1 ||
	    link_dropped_at(link) + draft->health->period >=
		    link->big_missed_at ||
	    (parent && near && !near->internal &&
	     (parent->big_misses || parent->big_at < link->big_missed_at)))
		return;
	blame(draft, link->near, HEALTH_MTU, false, NAN,
	      "it loses probes of %u bytes and carries small ones",
	      link->big_size);
}

static bool proves_loss(const struct health *health,
			const struct deficit *deficit)
{
	return deficit_steps(deficit) >= LOSS_STEPS &&
	       deficit_lost(deficit) >= LOSS_PACKETS &&
	       deficit_share(deficit) >= health->settings.least_loss;
}

static void judge_counters(struct draft *draft, unsigned int from)
{
	struct health *health = draft->health;
	const struct link *link = draft->link;
	const struct hswitch *near = link->end[link->near]->sw;
	const struct way *way = &link->way[from];
	bool counted = link_is_counted(health, link);
	/* Until a full-size probe has crossed, it may be only those that are lost. */
	bool sized = link->big_at >= way->wire.steps[1].time ||
		     way->verdict.kind == HEALTH_LOSS ||
		     link->big_misses >= BIG_MISSES_UNCOUNTED ||
		     (near && near->fault_before && link->big_misses);

	if (counted && deficit_steps(&way->wire) > 1 && !way->verdict.kind &&
	    within(health, way->wire.steps[way->wire.count - 1].time,
		   3 * health->period))
		health->suspect_at = health->now;
	if (counted && sized && proves_loss(health, &way->wire))
		blame(draft, from, HEALTH_LOSS, true, deficit_share(&way->wire),
		      "%" PRIu64
		      " packets that one end sent never reached the other",
		      deficit_lost(&way->wire));
	if (counted && proves_loss(health, &way->port))
		blame(draft, from, HEALTH_LOSS, true, deficit_share(&way->port),
		      "%" PRIu64
		      " packets were lost in the port, before its queue",
		      deficit_lost(&way->port));
	if (way->exit.lossy_since &&
	    !within(health, way->exit.lossy_since, 2 * health->period))
		blame(draft, from, HEALTH_LOSS, true,
		      (double)way->exit.lost / way->exit.sent,
		      "the switch lost %u of %u probes on their way to this port",
		      way->exit.lost, way->exit.sent);
	if (way->early_drops >= EARLY_DROPS &&
	    within(health, way->early_at, 3 * LATELY) &&
	    within(health, way->dropped_at, LATELY))
		blame(draft, from, HEALTH_LOSS, true, NAN,
		      "the port drops packets while its queue is empty");
}

static void judge_pings(struct draft *draft)
{
	const struct link *link = draft->link;
	const struct pings *pings = &link->pings;
	unsigned int near = link->near, there = link->way[near].cross_lost,
		     back = link->way[!near].cross_lost;
	bool known = true;

	/* The queues on the way are read again first, in case one of them was to blame. */
	if (!pings->lossy_since ||
	    within(draft->health, pings->lossy_since,
		   2 * draft->health->period) ||
	    draft->given[0] || draft->given[1])
		return;
	for (int i = 0; i < 2; i++)
		if (link->end[i] && link->end[i]->sw &&
		    link->way[i].drops_read_at < pings->lossy_since)
			return;
	if (!pings->lost_there &&
	    (pings->lost_back >= 2 || (back >= 3 && back > 4 * there)))
		near = !near;
	else
		known = pings->lost_there || (there >= 3 && there > 4 * back);
	blame(draft, near, HEALTH_LOSS, known,
	      (double)pings->lost / pings->sent,
	      "%u of %u probes were lost, and no queue dropped them",
	      pings->lost, pings->sent);
}

static bool any_other_silence(const struct health *health,
			      const struct link *link)
{
	for_each_link(other, health)
		if (other != link &&
		    (other->state == LINK_DEAD || other->state == LINK_DOWN ||
		     (other->state == LINK_UP && other->misses) ||
		     other->pings.lossy_since))
			return true;
	return false;
}

/* The one port of a switch that has carrier and has never answered, if it has one. */
static struct link *only_silent_port(const struct hswitch *sw)
{
	struct link *found = NULL;

	for_each_hport(port, sw) {
		if (port->link->far != FAR_UNKNOWN || !port->link->misses)
			continue;
		if (found)
			return NULL;
		found = port->link;
	}
	return found;
}

/* The link works, so the switch behind it drops what is for this peer. */
static void judge_dead_end(struct draft *draft)
{
	struct health *health = draft->health;
	struct link *link = draft->link, *next;
	const struct hport *far = link->end[!link->dead_end_side], *exit;
	char text[TPP_TEXT_LEN];

	if (!within(health, link->dead_end_at, LATELY / 2) ||
	    !link->dead_end_peer || !far || !far->sw)
		return;
	/* A probe for a port that drops may die before the switch can turn it back. */
	next = only_silent_port(far->sw);
	if (next && link->dead_ends > 1) {
		next->dead_end_at = link->dead_end_at;
		next->dead_end_peer = link->dead_end_peer;
		return;
	}
	if (within(health, link_dropped_at(link), LATELY) ||
	    link_has_fault(link) !=
		    (link->way[link->dead_end_side].verdict.kind ==
		     HEALTH_BLACKHOLE) ||
	    any_other_silence(health, link))
		return;
	if (link->dead_ends < DEAD_ENDS) {
		health->suspect_at = health->now;
		return;
	}
	exit = ecmp_blocked_exit(health, link->dead_end_peer, far);
	if (exit) {
		exit->link->way[side_of(exit)].blocked_at = health->now;
		exit->link->way[side_of(exit)].routed_peer =
			link->dead_end_peer;
		return;
	}
	blame(draft, link->dead_end_side, HEALTH_BLACKHOLE, true, NAN,
	      "the link works, but what is sent over it to %s gets no further",
	      tpp_ip_format(link->dead_end_peer->addr, text));
}

static void judge_routing(struct draft *draft, unsigned int from)
{
	const struct way *way = &draft->link->way[from];
	char text[TPP_TEXT_LEN];

	if (!way->routed_peer)
		return;
	tpp_ip_format(way->routed_peer->addr, text);
	if (within(draft->health, way->loop_at,
		   LATELY / 2 + draft->health->period))
		blame(draft, from, HEALTH_LOOP, true, NAN,
		      "it leads packets for %s back to a switch that they have passed",
		      text);
	if (within(draft->health, way->blocked_at, NS_PER_S))
		blame(draft, from, HEALTH_BLACKHOLE, true, NAN,
		      "the link works, but its switch drops what it should send over it to %s",
		      text);
	if (within(draft->health, way->unused_at, LATELY / 2))
		blame(draft, from, HEALTH_UNUSED, true, NAN,
		      "it works and is on a shortest path to %s, but took none of %u flows",
		      text, way->unused_flows);
}

static void judge(struct draft *draft)
{
	struct health *health = draft->health;
	struct link *link = draft->link;

	if (within(health, link->downs[1], FLAP_WINDOW)) {
		blame(draft, 0, HEALTH_FLAPPING, false, NAN,
		      "it has failed at least twice in a minute");
	} else if (link->state == LINK_DOWN) {
		if (link->dead_end_at ||
		    within(health, link->downs[0], DOWN_MEMORY))
			blame(draft, 0, HEALTH_DOWN, false, NAN,
			      "it has no carrier");
	} else if (link->state == LINK_DEAD) {
		judge_dead(draft);
	} else if (link->state == LINK_UP) {
		judge_mtus(draft);
		judge_big(draft);
		for (unsigned int from = 0; from < 2; from++) {
			judge_routing(draft, from);
			judge_counters(draft, from);
		}
		judge_pings(draft);
		judge_dead_end(draft);
		if (link->big_misses && !link_has_fault(link) &&
		    within(health, link->big_missed_at, LATELY / 2))
			health->suspect_at = health->now;
	}
}

void verdict_update(struct health *health, struct link *link)
{
	struct draft draft = { health, link, { false, false } };

	judge(&draft);
	for (int i = 0; i < 2; i++) {
		struct verdict *verdict = &link->way[i].verdict;

		if (draft.given[i] || !verdict->kind)
			continue;
		free(verdict->detail);
		*verdict = (struct verdict){ 0 };
		health->graph_stale = true;
	}
}
