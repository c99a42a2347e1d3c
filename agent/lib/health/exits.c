// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Loss inside a switch, on the way to one port. A firewall drops before the port counts,
 * and a steered probe passes its rules for that port by. So these probes are ones that the
 * switch itself routes to the port, where they are turned back.
 */
#include "engine.h"

#define LOSSY_BURSTS 6
#define NEARER_RATIO 5
/* More is a dead flow, which paths.c follows. */
#define MOST_SHARE 0.5
#define SUSPECT_TIME (4 * NS_PER_S)

enum {
	EXIT_SWITCH,
	EXIT_PORT
};

static struct exit *exit_of(const struct hport *port)
{
	return &port->link->way[side_of(port)].exit;
}

void exit_learn(const struct hport *port, const struct aim *aim)
{
	if (port && port->sw && !exit_of(port)->aim.peer)
		*exit_of(port) = (struct exit){ .aim = *aim };
}

static void on_exit_probe(struct health *health, const struct request *request,
			  const struct answer *answer)
{
	const struct hport *port = set_find(&health->ports, &request->key);
	struct exit *exit = port ? exit_of(port) : NULL;

	if (!exit || request->unsent || exit->aim.peer != request->aim.peer ||
	    exit->aim.flow != request->aim.flow)
		return;
	if (answer &&
	    (request->late || answer->words[0][EXIT_SWITCH] != port->key.id ||
	     answer->words[0][EXIT_PORT] != port->key.number)) {
		*exit = (struct exit){ .aim = request->late ?
						      exit->aim :
						      (struct aim){ 0 } };
		return;
	}
	if (!answer && !exit->lost)
		exit->sent = 0;
	exit->sent++;
	if (answer)
		return;
	exit->lost++;
	exit->lost_bursts += request->sent > exit->lost_at + 2 * HEALTH_TICK;
	exit->lost_at = request->sent;
}

static void send_burst(struct health *health, const struct hport *port)
{
	static const uint32_t addrs[READS] = {
		[EXIT_SWITCH] = TPP_SWITCH_BASE + TPP_SWITCH_ID,
		[EXIT_PORT] = TPP_META_BASE + TPP_META_OUT_PORT
	};
	const struct request request = { .done = on_exit_probe,
					 .key = port->key };
	struct aim aim = exit_of(port)->aim;
	struct course course;

	if (!aim.peer || !port->sw || port->sw->internal ||
	    !course_to_switch(health, port->sw, &aim, &course) ||
	    aim.peer != exit_of(port)->aim.peer ||
	    aim.flow != exit_of(port)->aim.flow)
		return;
	for (int i = 0; i < BURST; i++)
		send_row(health, &request, &course, course.hop, addrs);
}

void exits_send(struct health *health, const struct link *link)
{
	for (int end = 0; end < 2; end++)
		if (link->end[end])
			send_burst(health, link->end[end]);
}

static bool is_excused(const struct health *health, const struct hswitch *sw)
{
	return !sw->via || sw->fault_before ||
	       within(health, health->failed_at, SUSPECT_TIME) ||
	       within(health, sw->drops_before, LATELY);
}

static double share_of(const struct exit *exit)
{
	return (double)exit->lost / MAX(exit->sent, 1);
}

/* Whether the links before the switch, and the ports before it, lose far less. */
static bool is_clear_before(const struct health *health,
			    const struct hswitch *sw, double share)
{
	for (; sw && sw->via; sw = other_end(sw->via)->sw) {
		const struct link *link = sw->via->link;
		const struct exit *before = exit_of(other_end(sw->via));

		if (link->pings.sent * share < LOSSY_BURSTS / 2.0 ||
		    link->pings.lost * NEARER_RATIO >
			    share * link->pings.sent ||
		    share_of(before) * NEARER_RATIO > share ||
		    !within(health, link->way[side_of(sw->via)].drops_read_at,
			    3 * health->period))
			return false;
	}
	return true;
}

static void update(struct health *health, const struct hport *port)
{
	struct exit *exit = exit_of(port);

	if (is_excused(health, port->sw) ||
	    !within(health, exit->lost_at, LATELY)) {
		*exit = (struct exit){ .aim = exit->aim };
	} else if (exit->lost > 4 * BURST && share_of(exit) > MOST_SHARE) {
		*exit = (struct exit){ 0 };
	} else if (exit->lost_bursts < LOSSY_BURSTS ||
		   port->sw->depth > health->exit_depth ||
		   share_of(exit) > MOST_SHARE ||
		   !is_clear_before(health, port->sw, share_of(exit))) {
		exit->lossy_since = 0;
	} else if (!exit->lossy_since) {
		exit->lossy_since = health->now;
	}
}

/* A port that loses probes also loses those for the ports behind it, so the nearest is meant. */
void exits_update(struct health *health)
{
	const struct hport *suspect = NULL;
	uint32_t depth = UNREACHED;

	set_for_each(struct hport, port, &health->ports) {
		const struct exit *exit = exit_of(port);

		if (!port->sw || !exit->lost)
			continue;
		update(health, port);
		if (exit->lost_bursts > 1)
			depth = MIN(depth, port->sw->depth);
		if (exit->lost && within(health, exit->lost_at, SUSPECT_TIME) &&
		    (!suspect || port->sw->depth < suspect->sw->depth))
			suspect = port;
	}
	health->exit_depth = depth;
	health->exit_suspect = suspect ? suspect->key : (struct port_key){ 0 };
}

/* Probes the nearest port that has lately lost one, and all on the way to it. */
void exits_pursue(struct health *health)
{
	const struct hport *port =
		set_find(&health->ports, &health->exit_suspect);
	const struct exit *exit = port ? exit_of(port) : NULL;

	if (!exit || !port->sw)
		return;
	send_burst(health, port);
	graph_want_ancestors(health, port->link);
	if (exit->lost_bursts > 1 && !link_has_fault(port->link))
		health->suspect_at = health->now;
	for (const struct hswitch *sw = port->sw; sw && sw->via;
	     sw = other_end(sw->via)->sw) {
		exits_send(health, sw->via->link);
		pings_send(health, sw->via->link, false);
	}
}
