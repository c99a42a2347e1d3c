// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A link's round of readings. Each probe leaves when the one before it is back. */
#include <string.h>

#include "engine.h"

#define BIG_EVERY 4 /* rounds */
#define HURRY 4 /* times as many rounds, while a loss is not yet judged */
#define BIG_RETRIES 3
#define QUEUE_REPEATS 24

enum step {
	STEP_COUNT,
	STEP_COUNT_AGAIN,
	STEP_FACTS,
	STEP_QUEUE,
	STEP_BIG,
	STEP_END
};
enum {
	FACTS_PORT,
	FACTS_MTU,
	FACTS_LOAD,
	FACTS_IN_LOAD
};

static const uint32_t count_fields[READS] = { FIELD_PORT, TPP_LINK_TX_PACKETS,
					      TPP_LINK_IN_PACKETS,
					      TPP_LINK_TX_LOAD };
static const uint32_t facts_fields[READS] = { FIELD_PORT, TPP_LINK_MTU,
					      TPP_LINK_TX_LOAD,
					      TPP_LINK_IN_LOAD };
static const uint32_t queue_fields[READS] = { TPP_LINK_RX_PACKETS,
					      TPP_LINK_TX_PACKETS,
					      TPP_LINK_QUEUED_BYTES,
					      TPP_LINK_DROP_PACKETS };
static const uint32_t *const fields_of[STEP_END] = { count_fields, count_fields,
						     facts_fields, queue_fields,
						     facts_fields };

static void run_step(struct health *health, struct link *link, enum step step);

static bool has_two_switches(const struct link *link)
{
	return link->end[1] && !is_root(link);
}

static bool has_switch_at(const struct link *link, unsigned int end)
{
	return link->end[end] && link->end[end]->sw;
}

/* Sorts the answer's rows by the link's ends. False if the probe went elsewhere. */
static bool read_rows(const struct link *link, const struct request *request,
		      const struct answer *answer, uint32_t rows[2][READS])
{
	if (answer->switches != request->hop + 1U + !!link->end[!link->near] ||
	    answer->switches != answer->hop_count)
		return false;
	for (unsigned int end = 0; end < 2; end++) {
		if (!has_switch_at(link, end))
			continue;
		memcpy(rows[end],
		       answer->words[request->hop + (end != link->near)],
		       sizeof(rows[end]));
		if (fields_of[request->detail][0] == FIELD_PORT &&
		    rows[end][0] != link->end[end]->key.number)
			return false;
	}
	return true;
}

static void take_load(struct way *way, uint32_t word)
{
	double load = (double)word / TPP_LOAD_ONE;

	if (word != PROBE_ABSENT)
		way->load = way->load < 0 ? load : (3 * way->load + load) / 4;
}

static void take_rows(struct health *health, struct link *link, enum step step,
		      const uint32_t rows[2][READS])
{
	if (step == STEP_COUNT)
		memcpy(link->first, rows, sizeof(link->first));
	if (step == STEP_COUNT_AGAIN)
		counters_take_pair(health, link, link->first, rows);
	for (unsigned int end = 0; end < 2; end++) {
		struct way *way = &link->way[end];

		if (!has_switch_at(link, end))
			continue;
		if (step == STEP_COUNT)
			take_load(way, rows[end][COUNT_LOAD]);
		if (step == STEP_QUEUE)
			counters_take_queue(health, way, rows[end]);
		if (fields_of[step] != facts_fields)
			continue;
		way->mtu = rows[end][FACTS_MTU] == PROBE_ABSENT ?
				   0 :
				   rows[end][FACTS_MTU];
		if (!has_two_switches(link)) {
			take_load(way, rows[end][FACTS_LOAD]);
			take_load(&link->way[!end], rows[end][FACTS_IN_LOAD]);
		}
	}
	if (step == STEP_BIG) {
		link->big_at = health->now;
		link->big_misses = 0;
	}
}

/* The largest packet that every port from here to the far end claims to take. */
static unsigned int big_size(const struct health *health,
			     const struct link *link)
{
	unsigned int size = MIN(health->settings.mtu, PROBE_MAX_SIZE);

	for (int hop = 0; link && hop <= HEALTH_MAX_HOPS;
	     hop++, link = link_parent(link))
		for (int end = 0; end < 2; end++)
			size = MIN(size, link->way[end].mtu ?: size);
	return size;
}

static bool needs_big(const struct link *link)
{
	for (int i = 0; i < 2; i++) {
		const struct deficit *wire = &link->way[i].wire;

		if (deficit_steps(wire) && link->big_at < wire->steps[1].time)
			return true;
	}
	return link->big_misses || link->rounds % BIG_EVERY == 2 ||
	       (!link->big_at && link->rounds > 1);
}

/* Readings that are close enough together show whether an empty queue drops. */
static bool drops_while_empty(const struct health *health,
			      const struct link *link)
{
	for (int i = 0; i < 2; i++)
		if (within(health, link->way[i].dropped_at, LATELY) &&
		    !link->way[i].full_peak)
			return true;
	return false;
}

static enum step step_after(const struct health *health, struct link *link,
			    enum step step)
{
	if (step == STEP_COUNT_AGAIN && link->rounds % BIG_EVERY != 1 &&
	    link->way[0].mtu && !link->big_misses)
		return STEP_QUEUE;
	if (step != STEP_QUEUE)
		return step + 1;
	if (drops_while_empty(health, link) && may_send(health) &&
	    link->repeats++ < QUEUE_REPEATS)
		return STEP_QUEUE;
	link->repeats = 0;
	return needs_big(link) ? STEP_BIG : STEP_END;
}

static void miss_big(struct health *health, struct link *link,
		     const struct request *request)
{
	if (request->unsent)
		return;
	if (!link->big_misses++)
		link->big_missed_at = request->sent;
	aim_redraw(&link->aim);
	graph_want_ancestors(health, link);
	if (!link_has_fault(link) && link->repeats++ < BIG_RETRIES)
		run_step(health, link, STEP_BIG);
}

static void on_step(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct link *link = link_find(health, request->key);
	uint32_t rows[2][READS] = { 0 };

	if (!link)
		return;
	if (request->late) {
		link_answered(health, link, request);
		if (request->detail == STEP_BIG)
			link->big_misses = 0;
		return;
	}
	link->busy = false;
	if (!answer && request->detail == STEP_BIG) {
		miss_big(health, link, request);
	} else if (!answer) {
		link_missed(health, link, request);
	} else if (!read_rows(link, request, answer, rows)) {
		link_strayed(health, link);
	} else {
		link_answered(health, link, request);
		take_rows(health, link, request->detail, rows);
		run_step(health, link,
			 step_after(health, link, request->detail));
	}
}

static void run_step(struct health *health, struct link *link, enum step step)
{
	const struct request request = { .done = on_step,
					 .key = link->end[link->near]->key,
					 .detail = step };
	struct course course;

	if (step == STEP_END || !course_across(health, link, &course))
		return;
	if (step == STEP_BIG)
		link->big_size = big_size(health, link);
	link->busy =
		send_across(health, &request, &course, link, fields_of[step],
			    step == STEP_BIG ? link->big_size : 0);
}

static bool shows_loss(const struct health *health, const struct link *link)
{
	for (int i = 0;
	     i < 2 && !link_has_fault(link) && link_is_counted(health, link);
	     i++) {
		const struct deficit *wire = &link->way[i].wire;

		if (deficit_steps(wire) &&
		    within(health, wire->steps[wire->count - 1].time,
			   LATELY / 2))
			return true;
	}
	return false;
}

void round_start(struct health *health, struct link *link)
{
	uint64_t period =
		health->period / (shows_loss(health, link) ? HURRY : 1);

	/* Rounds that kept in step would meet periodic traffic at the same point. */
	link->due = health->now + period * (75 + draw(health, 50)) / 100;
	link->rounds++;
	link->repeats = 0;
	run_step(health, link,
		 has_two_switches(link) ? STEP_COUNT : STEP_FACTS);
}
