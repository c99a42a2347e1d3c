// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Whether a link that has stopped answering is down or dead, and in which direction. */
#include "engine.h"

#define SILENT_MISSES 4
/* Each by another flow, so that a fault on one of the ways home does not explain them. */
#define DEAD_MISSES 16
#define CONGESTED_MISSES 96
#define RETRY_GAP (100 * NS_PER_MS)
/* In which a switch that is not yet steered to will be, if it can. */
#define EXPLORE_TIME (3 * NS_PER_S)
#define QUICK_CROSSINGS 40
#define SEARCH_TIME (120 * NS_PER_S)

enum {
	NEAR_SWITCH,
	NEAR_STATUS,
	NEAR_RECEIVED,
	NEAR_DROPS
};

bool link_is_silent(const struct link *link)
{
	return link->misses >= SILENT_MISSES;
}

static void set_state(struct health *health, struct link *link,
		      enum link_state state)
{
	if (link->state == state)
		return;
	/* Carrier that came back counts, even if routes never did. */
	if (link->state == LINK_UP ||
	    (state == LINK_DOWN && link->state == LINK_NEW && link->downs[0])) {
		link->downs[1] = link->downs[0];
		link->downs[0] = health->now;
	}
	if (state == LINK_UP)
		link->up_at = health->now;
	else if (state != LINK_NEW)
		health->failed_at = health->now;
	link->state = state;
	link->big_misses = 0;
	link->pings = (struct pings){ .sent_total = link->pings.sent_total,
				      .lost_total = link->pings.lost_total };
	for (int i = 0; i < 2 && state == LINK_UP; i++)
		link->way[i].cross_sent = link->way[i].cross_answered =
			link->way[i].cross_lost = 0;
	counters_forget(link);
	health->graph_stale = true;
}

void link_answered(struct health *health, struct link *link,
		   const struct request *request)
{
	uint64_t rtt = health->now - request->sent;

	/* It may have crossed just before the link failed. */
	if (request->sent < link->missed_at && link->state != LINK_UP &&
	    link->state != LINK_NEW)
		return;
	link->misses = link->strays = 0;
	link->answered_at = link->heard_at = health->now;
	link->rtt = link->rtt ? (3 * link->rtt + rtt) / 4 : rtt;
	set_state(health, link, LINK_UP);
	if (!link->aim.proven || !link->aim.peer) {
		link->aim = request->aim;
		link->aim.proven = true;
	}
	pings_count(health, link, request, false);
}

static bool near_answers(const struct health *health, const struct link *link)
{
	return within(health, link->near_at,
		      NS_PER_S / 2 + 2 * health->slowest +
			      (link->state == LINK_DEAD ? health->period : 0));
}

static void hear_near(struct health *health, struct link *link, uint64_t sent)
{
	if (!near_answers(health, link)) {
		link->near_since = sent;
		link->near_read = false;
		link->near_arrivals = link->sure_misses = 0;
	}
	link->near_at = sent;
}

static void start_silence(struct link *link, uint64_t now)
{
	link->missed_at = now;
	link->near_at = 0;
	link->sure_misses = 0;
	link->retry_due = 0;
}

void link_missed(struct health *health, struct link *link,
		 const struct request *request)
{
	if (request->unsent)
		return;
	if (request->aim.peer == link->aim.peer &&
	    request->aim.flow == link->aim.flow)
		aim_redraw(&link->aim);
	if (request->aim.proven)
		pings_count(health, link, request, true);
	if (request->sent < link->answered_at)
		return;
	if (!link->misses++)
		start_silence(link, request->sent);
	link->sure_misses +=
		near_answers(health, link) && request->sent >= link->near_since;
	if (link->misses == SILENT_MISSES)
		health->graph_stale = true;
}

void link_strayed(struct health *health, struct link *link)
{
	if (!link->strays++ && !link->misses)
		start_silence(link, health->now);
	/* The port may have lost its next hop. */
	if (link->strays == BURST)
		link->end[link->near]->vet_due = 0;
}

/*
 * An answer from across a link goes home by the near switch's own routes, which may all be
 * dead. So those are tried too, by having the switch before it turn a probe back to it.
 */
static bool can_try_way_home(const struct health *health,
			     const struct link *link)
{
	const struct hswitch *near = link->end[link->near]->sw;

	return health->any_way && near && near->steered_to && near->depth &&
	       near->via && near->via->steerable;
}

static void on_way_home(struct health *health, const struct request *request,
			const struct answer *answer)
{
	struct link *link = link_find(health, request->key);

	if (link && answer && answer->switches == request->hop + 2U &&
	    link->misses)
		hear_near(health, link, request->sent);
}

static void try_way_home(struct health *health, struct link *link)
{
	static const uint32_t nothing[READS];
	const struct hport *near = link->end[link->near];
	const struct request request = { .done = on_way_home,
					 .key = near->key };
	struct aim aim = { .draws = draw(health, 2) };
	struct course course;

	if (!course_to_switch(health, near->sw, &aim, &course))
		return;
	course.route[course.length++] = near->sw->via->key.number;
	send_row(health, &request, &course, course.length, nothing);
}

/* It is down, or has been lately and has not answered since. */
static bool awaits_carrier(const struct health *health, const struct link *link)
{
	return link->state == LINK_DOWN ||
	       (link->state == LINK_NEW &&
		within(health, link->downs[0], 6 * LATELY));
}

static void on_near(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct link *link = link_find(health, request->key);
	const uint32_t *row = answer ? answer->words[0] : NULL;
	struct way *way;

	if (!link || !row || row[NEAR_SWITCH] != request->key.id ||
	    !(link->misses || link->strays || awaits_carrier(health, link)))
		return;
	way = &link->way[link->near];
	if (!can_try_way_home(health, link) &&
	    !(health->any_way && request->hop &&
	      within(health, link->missed_at, EXPLORE_TIME)))
		hear_near(health, link, request->sent);
	if (request->key.number > TPP_MAP_MAX_LINK)
		return;
	if (row[NEAR_STATUS] == PROBE_ABSENT ||
	    !(row[NEAR_STATUS] & TPP_LINK_CARRIER)) {
		set_state(health, link, LINK_DOWN);
		link->misses = link->strays = 0;
		return;
	}
	if (link->state == LINK_DOWN) {
		set_state(health, link, LINK_NEW);
		link->end[link->near]->vet_due = link->due = 0;
	}
	if (link->near_read) {
		link->near_arrivals += row[NEAR_RECEIVED] - link->near_received;
		if (row[NEAR_DROPS] != link->near_drops)
			way->dropped_at = health->now;
	}
	link->near_read = true;
	link->near_received = row[NEAR_RECEIVED];
	link->near_drops = row[NEAR_DROPS];
}

static void read_near(struct health *health, struct link *link)
{
	const struct hport *near = link->end[link->near];
	const struct request request = { .done = on_near, .key = near->key };
	uint32_t number = MIN(near->key.number, TPP_MAP_MAX_LINK);
	const uint32_t addrs[READS] = {
		[NEAR_SWITCH] = TPP_SWITCH_BASE + TPP_SWITCH_ID,
		[NEAR_STATUS] = TPP_ADDR_LINK(number, TPP_LINK_STATUS),
		[NEAR_RECEIVED] = TPP_ADDR_LINK(number, TPP_LINK_IN_PACKETS),
		[NEAR_DROPS] = TPP_ADDR_LINK(number, TPP_LINK_DROP_PACKETS),
	};
	struct course course;

	if (!near->sw || near->sw->internal)
		hear_near(health, link, health->now);
	else if (course_to_near(health, link, &course))
		send_row(health, &request, &course, course.hop, addrs);
}

static void on_one_way(struct health *health, const struct request *request,
		       const struct answer *answer)
{
	const uint32_t *row = answer ? answer->words[request->hop] : NULL;
	struct hport *port;
	struct way *way;

	if (answer)
		graph_learn(health, answer, NULL);
	port = set_find(&health->ports, &request->key);
	if (!port)
		return;
	way = &port->link->way[side_of(port)];
	if (!answer && !request->unsent) {
		/* With the far end a guess, silence says nothing. */
		way->cross_lost += request->detail;
		aim_redraw(&way->cross_aim);
	} else if (answer && answer->hop_count > request->hop + 1U &&
		   row[PATH_SWITCH] == port->key.id &&
		   row[PATH_OUT] == port->key.number) {
		way->cross_lost -= request->late && way->cross_lost;
		way->cross_answered++;
	}
}

static void cross(struct health *health, const struct hport *from,
		  const struct hswitch *to, bool sure)
{
	const struct request request = { .done = on_one_way,
					 .key = from->key,
					 .detail = sure };
	struct way *way = &from->link->way[side_of(from)];
	struct course course;
	unsigned int last;

	if (course_one_way(health, from, to, &way->cross_aim, &course, &last))
		way->cross_sent += send_path(health, &request, &course, last);
}

/* The far end of a port that has never answered may be any other such port. */
static const struct hport *guess_far_end(struct health *health,
					 const struct link *link)
{
	const struct hport *guess = NULL;
	unsigned int seen = 0;

	for_each_link(other, health)
		if (other->far == FAR_UNKNOWN && other->misses &&
		    other->end[0]->sw != link->end[0]->sw &&
		    !draw(health, ++seen))
			guess = other->end[0];
	return guess;
}

void send_one_way(struct health *health, struct link *link)
{
	const struct hport *guess;

	if (is_root(link) || link->indirect)
		return;
	if (link->end[1]) {
		cross(health, link->end[0], link->end[1]->sw, true);
		cross(health, link->end[1], link->end[0]->sw, true);
	} else if (link->far == FAR_UNKNOWN &&
		   (guess = guess_far_end(health, link))) {
		cross(health, link->end[0], guess->sw, false);
	}
}

static bool is_dead(const struct health *health, const struct link *link)
{
	const struct hswitch *near = link->end[link->near]->sw;
	bool congested = within(health, link_dropped_at(link), LATELY);

	/* Answers take the shortest way home, whichever way their probes came. */
	if (near && near->depth > near->least_depth &&
	    !can_try_way_home(health, link))
		return false;

	return link->sure_misses >=
		       (congested ? CONGESTED_MISSES : DEAD_MISSES) &&
	       near_answers(health, link) &&
	       !(link_parent(link) && link_parent(link)->misses);
}

/* A port that never answered may lead to a box without TPP, unless flows end there. */
static bool should_answer(const struct health *health, const struct link *link)
{
	return link->far == FAR_SWITCH || link->far == FAR_HOST ||
	       (link->far == FAR_UNKNOWN &&
		within(health, link->dead_end_at, 6 * LATELY));
}

static void tick_crossings(struct health *health, struct link *link)
{
	unsigned int sent = link->way[0].cross_sent + link->way[1].cross_sent;

	if (health->now < link->cross_due)
		return;
	send_one_way(health, link);
	link->cross_due =
		health->now + (sent < QUICK_CROSSINGS	   ? RETRY_GAP :
			       should_answer(health, link) ? health->period :
							     LATELY);
}

void silence_tick(struct health *health, struct link *link)
{
	bool expected = should_answer(health, link);
	bool settled = link->state == LINK_DEAD || link->state == LINK_DOWN ||
		       link->misses > 2 * CONGESTED_MISSES;

	/* Behind a nearer fault, nothing can be said of it any more. */
	if (link->state == LINK_DEAD &&
	    (!expected ||
	     (!within(health, link->near_at, LATELY + 4 * health->period) &&
	      !within(health, link->missed_at, LATELY))))
		set_state(health, link, LINK_NEW);
	if (link->state == LINK_DEAD ||
	    (link->state == LINK_NEW && link->misses > 1))
		tick_crossings(health, link);
	if (!awaits_carrier(health, link) && !link->strays &&
	    !(link->misses && expected))
		return;
	if (link->state != LINK_DOWN && expected && is_dead(health, link))
		set_state(health, link, LINK_DEAD);
	if (link->state == LINK_DEAD && link->far != FAR_HOST &&
	    !link->way[0].verdict.direction_known &&
	    !link->way[1].verdict.direction_known &&
	    within(health, link->missed_at, SEARCH_TIME))
		health->searching_at = health->now;
	if (health->now < link->retry_due)
		return;
	link->retry_due =
		health->now +
		(settled || !link->misses ? health->period / 2 : RETRY_GAP);
	read_near(health, link);
	if (link->state == LINK_DOWN || !link->misses)
		return;
	if (can_try_way_home(health, link))
		try_way_home(health, link);
	graph_want_ancestors(health, link);
	/* While the near end is silent too, the fault lies before it. */
	if (near_answers(health, link) || !link_is_silent(link))
		pings_send(health, link, true);
	if (!settled && near_answers(health, link))
		health->suspect_at = health->now;
}
