// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Loss that only probes can show: on a host's link, across a box without TPP, or in a
 * switch between its two counters. A link is lossy if probes that cross it are lost far
 * more often than those that stop one link short, while no queue on the way drops.
 */
#include "engine.h"

#define LOSSY_BURSTS 6
#define LOSSY_BURSTS_BEHIND_FAULT 24
#define PARENT_RATIO 5
#define SUSPECT_TIME (4 * NS_PER_S)
#define ENDED_LOSSES 10
#define MOST_COUNTED 20000
/* A host's own queue may be dropping its answers if they take this much longer. */
#define QUEUEING (20 * NS_PER_MS)

enum {
	PING_SWITCH,
	PING_PORT,
	PING_RECEIVED,
	PING_OFFERED
};

static void forget(struct link *link)
{
	link->pings = (struct pings){ .sent_total = link->pings.sent_total,
				      .lost_total = link->pings.lost_total,
				      .slow_at = link->pings.slow_at };
}

void pings_count(struct health *health, struct link *link,
		 const struct request *request, bool lost)
{
	const struct link *parent = link_parent(link);
	struct pings *pings = &link->pings;

	if (request->late) {
		pings->lost -= !!pings->lost;
		pings->lost_bursts = MIN(pings->lost_bursts, pings->lost);
		pings->slow_at = health->now;
		return;
	}
	if (link->state != LINK_UP)
		return;
	if (!lost && link->far == FAR_HOST && parent &&
	    link->rtt > parent->rtt + QUEUEING)
		pings->slow_at = health->now;
	/* What was answered before the trouble began would only water it down. */
	if (lost && !pings->lost)
		pings->sent = 0;
	pings->sent++;
	pings->sent_total++;
	if (!lost)
		return;
	pings->lost++;
	/* One outage takes many probes at once, and counts once. */
	pings->lost_bursts += request->sent > pings->lost_at + 2 * HEALTH_TICK;
	pings->lost_at = request->sent;
	pings->sent_at_loss = pings->sent;
	pings->lost_total += !!pings->lossy_since;
}

/*
 * Probes of a burst leave so close together that little comes between them. When the
 * one between two answers is missing, the far port's counters show whether it came.
 */
static void take_gap(struct pings *pings, const struct request *request,
		     const uint32_t *row)
{
	if (request->detail >= 2 && request->serial == pings->serial + 2 &&
	    row[PING_RECEIVED] != PROBE_ABSENT) {
		pings->lost_there += row[PING_RECEIVED] - pings->received == 1;
		pings->lost_back += row[PING_RECEIVED] - pings->received == 2 &&
				    row[PING_OFFERED] - pings->offered == 2;
	}
	pings->serial = request->serial;
	pings->received = row[PING_RECEIVED];
	pings->offered = row[PING_OFFERED];
}

static void on_ping(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct link *link = link_find(health, request->key);
	const struct hport *far, *last;

	if (!link)
		return;
	if (!answer) {
		link_missed(health, link, request);
		return;
	}
	far = link->end[!link->near];
	last = far ?: link->end[link->near];
	if (answer->switches != request->hop + 1U + !!far ||
	    answer->words[0][PING_SWITCH] != last->key.id ||
	    answer->words[0][PING_PORT] != last->key.number) {
		link->due = 0;
		link_strayed(health, link);
		return;
	}
	link_answered(health, link, request);
	if (far)
		take_gap(&link->pings, request, answer->words[0]);
}

/* With `spread`, each probe of the burst takes a flow of its own. */
void pings_send(struct health *health, struct link *link, bool spread)
{
	bool to_switch = link->end[!link->near];
	const uint32_t addrs[READS] = {
		[PING_SWITCH] = TPP_SWITCH_BASE + TPP_SWITCH_ID,
		[PING_PORT] = TPP_META_BASE + (to_switch ? TPP_META_IN_PORT :
							   TPP_META_OUT_PORT),
		[PING_RECEIVED] = TPP_IN_LINK_BASE + TPP_LINK_IN_PACKETS,
		[PING_OFFERED] = TPP_IN_LINK_BASE + TPP_LINK_RX_PACKETS,
	};
	struct request request = { .done = on_ping,
				   .key = link->end[link->near]->key };
	struct course course;

	for (request.detail = 0; request.detail < BURST; request.detail++) {
		if (spread)
			aim_redraw(&link->aim);
		if (course_across(health, link, &course))
			send_row(health, &request, &course, course.hop + 1,
				 addrs);
	}
}

static bool lost_lately(const struct health *health, const struct link *link)
{
	return link->pings.lost &&
	       within(health, link->pings.lost_at, SUSPECT_TIME);
}

/* Whether it is the nearest link that loses probes, and so deserves more of them. */
bool pings_suspect(const struct health *health, const struct link *link)
{
	const struct link *before = link_parent(link);

	if (link->state != LINK_UP || link->misses > 1 ||
	    !lost_lately(health, link) ||
	    (link_has_fault(link) && !link->pings.lossy_since))
		return false;
	for (int hop = 0; before && hop < HEALTH_MAX_HOPS;
	     hop++, before = link_parent(before))
		if (link_has_fault(before) || before->misses > 1 ||
		    (before->pings.lost > 1 && lost_lately(health, before)))
			return false;
	return true;
}

static bool is_lossy(const struct link *link)
{
	const struct hswitch *near = link->end[link->near]->sw;
	const struct link *parent = link_parent(link);
	const struct pings *own = &link->pings;
	double share = (double)own->lost / MAX(own->sent, 1);

	if (own->lost_bursts < (near && near->fault_before ?
					LOSSY_BURSTS_BEHIND_FAULT :
					LOSSY_BURSTS))
		return false;
	if (!parent || (near && near->internal))
		return !near || near->internal;
	return parent->pings.sent * share >= LOSSY_BURSTS / 2.0 &&
	       !link_has_fault(parent) &&
	       parent->pings.lost * PARENT_RATIO <= share * parent->pings.sent;
}

void pings_update(struct health *health, struct link *link)
{
	struct pings *pings = &link->pings;

	if (!pings->lost)
		return;
	if (within(health, MAX(link_dropped_at(link), pings->slow_at),
		   LATELY / 2 + 2 * health->period) ||
	    (!pings->lossy_since &&
	     within(health, health->failed_at, 2 * health->period))) {
		forget(link);
		return;
	}
	if (!within(health, pings->lost_at, 6 * LATELY) ||
	    (!lost_lately(health, link) &&
	     (double)(pings->sent - pings->sent_at_loss) * pings->lost >
		     ENDED_LOSSES * (double)pings->sent_at_loss &&
	     pings->lost > 1)) {
		forget(link);
		return;
	}
	if (pings->sent > MOST_COUNTED &&
	    pings->lost >= 2 * LOSSY_BURSTS_BEHIND_FAULT) {
		pings->sent /= 2;
		pings->sent_at_loss /= 2;
		pings->lost /= 2;
	}
	if (!is_lossy(link) ||
	    (double)pings->lost / pings->sent < health->settings.least_loss)
		pings->lossy_since = 0;
	else if (!pings->lossy_since)
		pings->lossy_since = health->now;
}
