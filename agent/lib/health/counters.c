// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Turns the ports' counters into bounds on what a link has lost. Both ends count
 * segments, so GSO and GRO change nothing. The sender counts what leaves its queue, so
 * neither what waits there nor what it drops is taken for lost.
 */
#include <stdlib.h>

#include "engine.h"

/* A counter of 32 bits may pass half its range in longer than this. */
#define LONGEST_GAP (14 * NS_PER_S)
#define SLOW_LINK_GAP (600 * NS_PER_S)
#define SLOW_LINK_PPS 1000000
#define SURPLUS_STEPS 2
#define SURPLUS_PACKETS 4
#define UNCOUNTED_MEMORY (300 * NS_PER_S)
#define DEEP_QUEUE (64 << 10)
/* No queue is so short that this many packets overflow it. */
#define FEW_PACKETS 6

static uint64_t widen(uint64_t last, uint32_t word)
{
	return last + (int32_t)(word - (uint32_t)last);
}

static bool goes_on(const struct health *health, const struct way *way,
		    uint32_t sent, uint32_t received)
{
	int32_t more = (int32_t)(sent - (uint32_t)way->sent);

	if (more < 0 || (int32_t)(received - (uint32_t)way->received) < 0)
		return false;
	return within(health, way->read_at,
		      more < SLOW_LINK_PPS ? SLOW_LINK_GAP : LONGEST_GAP);
}

/*
 * What was sent before a probe has arrived by the time that the probe has, which gives
 * the least that is missing. What has arrived was sent before any later reading of the
 * sender, which gives the most. The second probe leaves once the first is back.
 */
static void take_way(struct health *health, struct way *way, bool outward,
		     const uint32_t sent_words[2],
		     const uint32_t received_words[2])
{
	int64_t sent[2], received[2], least, most;

	if (!goes_on(health, way, sent_words[0], received_words[0])) {
		deficit_reset(&way->wire);
		deficit_reset(&way->surplus);
		way->sent = (1ULL << 32) + sent_words[0];
		way->received = (1ULL << 32) + received_words[0];
	}
	for (int i = 0; i < 2; i++) {
		sent[i] = (int64_t)widen(way->sent, sent_words[i]);
		received[i] = (int64_t)widen(way->received, received_words[i]);
	}
	if (sent[1] < sent[0] || received[1] < received[0]) {
		way->read_at = 0;
		return;
	}
	/* The 1 is the probe, or on the way back its answer. */
	if (outward) {
		least = MAX(sent[0] - received[0], sent[1] - received[1]) + 1;
		most = sent[1] - received[0];
	} else {
		least = sent[0] + 1 - received[1];
		most = MIN(sent[0] - received[0], sent[1] - received[1]);
	}
	way->sent_total += sent[1] - way->sent;
	way->sent = sent[1];
	way->received = received[1];
	way->read_at = health->now;
	deficit_add(&way->wire, health->now, way->sent, least, most);
	deficit_add(&way->surplus, health->now, way->sent, -most,
		    -MIN(least, most));
}

void counters_take_pair(struct health *health, struct link *link,
			const uint32_t first[2][READS],
			const uint32_t second[2][READS])
{
	for (unsigned int from = 0; from < 2; from++) {
		const uint32_t sent[] = { first[from][COUNT_SENT],
					  second[from][COUNT_SENT] };
		const uint32_t received[] = { first[!from][COUNT_RECEIVED],
					      second[!from][COUNT_RECEIVED] };
		struct way *way = &link->way[from];

		if (sent[0] == PROBE_ABSENT || received[0] == PROBE_ABSENT)
			continue;
		take_way(health, way, from == link->near, sent, received);
		/* More arrives than was sent, so the two ports are not alone on the link. */
		if (deficit_steps(&way->surplus) >= SURPLUS_STEPS &&
		    deficit_lost(&way->surplus) >= SURPLUS_PACKETS &&
		    deficit_share(&way->surplus) >= health->settings.least_loss)
			link->uncounted_at = health->now;
	}
}

static void take_fullness(struct health *health, struct way *way,
			  uint32_t drops, uint32_t backlog)
{
	if (!within(health, way->full_at, LATELY)) {
		way->full_drops = way->full_peak = 0;
		free(way->flows);
		way->flows = NULL;
	}
	if (drops || backlog >= DEEP_QUEUE)
		way->full_at = health->full_at = health->now;
	if (drops)
		way->dropped_at = health->now;
	way->drops += drops;
	way->full_drops += drops;
	way->full_peak = MAX(way->full_peak, backlog);
}

void counters_take_queue(struct health *health, struct way *way,
			 const uint32_t row[READS])
{
	int32_t offered =
		(int32_t)(row[QUEUE_OFFERED] - (uint32_t)way->offered);
	int32_t sent = (int32_t)(row[QUEUE_SENT] - way->last_sent);
	int32_t drops = (int32_t)(row[QUEUE_DROPS] - way->last_drops);
	uint32_t backlog = row[QUEUE_BACKLOG];
	bool known =
		way->queue_read_at && offered >= 0 && sent >= 0 && drops >= 0;

	if (row[QUEUE_OFFERED] == PROBE_ABSENT || backlog == PROBE_ABSENT)
		return;
	take_fullness(health, way, known ? drops : 0, backlog);
	if (known && drops && !backlog && !way->last_backlog &&
	    offered <= FEW_PACKETS && sent <= FEW_PACKETS) {
		way->early_drops = within(health, way->early_at, 6 * LATELY) ?
					   way->early_drops + 1 :
					   1;
		way->early_at = health->now;
	}
	way->offered = known ? way->offered + offered : row[QUEUE_OFFERED];
	/* A queue counts a dropped GSO packet as one, so after a drop the sum is lost. */
	if (!known || drops)
		deficit_reset(&way->port);
	if (!backlog) {
		int32_t missing =
			(int32_t)(row[QUEUE_OFFERED] - row[QUEUE_SENT]);

		deficit_add(&way->port, health->now, way->offered, missing,
			    missing);
	}
	way->last_sent = row[QUEUE_SENT];
	way->last_drops = row[QUEUE_DROPS];
	way->last_backlog = backlog;
	way->queue_read_at = health->now;
	way->drops_read_at = known ? health->now : 0;
}

void counters_forget(struct link *link)
{
	for (int i = 0; i < 2; i++) {
		deficit_reset(&link->way[i].wire);
		deficit_reset(&link->way[i].surplus);
		deficit_reset(&link->way[i].port);
	}
}

bool link_is_counted(const struct health *health, const struct link *link)
{
	return link->way[0].read_at && link->way[1].read_at &&
	       !link->indirect &&
	       !within(health, link->uncounted_at, UNCOUNTED_MEMORY);
}
