// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds a router's ports, whether probes may be steered by each, and where each leads. */
#include "engine.h"

#define SCAN_PORTS (READS - 1)
#define SCAN_GAP \
	18 /* numbers that no port has, after which there are no more */
#define SCAN_AGAIN (60 * NS_PER_S)
#define VET_AGAIN (10 * NS_PER_S)
#define FIND_TRIES 4
#define FIND_AGAIN (5 * NS_PER_S)

static void on_scan(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct hswitch *sw = set_find(&health->switches, &request->key.id);
	const uint32_t *row;

	if (request->late)
		return;
	sw->scan_busy = false;
	if (!answer || answer->switches != request->hop + 1U)
		return;
	row = answer->words[0];
	if (sw->scan_peer == request->aim.peer &&
	    sw->scan_exit != row[SCAN_PORTS])
		health->splits = true;
	sw->scan_peer = request->aim.peer;
	sw->scan_exit = row[SCAN_PORTS];
	for (unsigned int i = 0; i < SCAN_PORTS; i++) {
		unsigned int number = request->key.number + i;

		if (row[i] == PROBE_ABSENT || number > TPP_MAP_MAX_LINK)
			continue;
		sw->scan_last = number;
		if (row[i] & TPP_LINK_CARRIER)
			port_get(health, sw->id, number);
	}
	if (request->aim.peer->is_own)
		exit_learn(
			set_find(&health->ports,
				 &(struct port_key){ sw->id, row[SCAN_PORTS] }),
			&request->aim);
	sw->scan_next += SCAN_PORTS;
	if (sw->scan_next >= MIN(sw->scan_last + SCAN_GAP, TPP_MAP_MAX_LINK)) {
		sw->scan_next = sw->scan_last = 0;
		sw->scan_due = health->now + SCAN_AGAIN;
	}
}

static void scan(struct health *health, struct hswitch *sw)
{
	const struct request request = { .done = on_scan,
					 .key = { sw->id, sw->scan_next + 1 } };
	uint32_t addrs[READS] = { [SCAN_PORTS] =
					  TPP_META_BASE + TPP_META_OUT_PORT };
	struct aim aim = { .draws = !draw(health, 4) };
	struct course course;

	for (unsigned int i = 0; i < SCAN_PORTS; i++)
		addrs[i] = TPP_ADDR_LINK(
			MIN(request.key.number + i, TPP_MAP_MAX_LINK),
			TPP_LINK_STATUS);
	sw->scan_busy = course_to_switch(health, sw, &aim, &course) &&
			send_row(health, &request, &course, course.hop, addrs);
}

static void take_tasks(struct health *health)
{
	for (size_t i = 0; i < health->task_count; i++) {
		const struct health_task *task = &health->tasks[i];
		struct hport *port =
			set_find(&health->switches, &task->switch_id) ?
				port_get(health, task->switch_id, task->port) :
				NULL;

		if (port && task->watch)
			port->link->assigned = true;
	}
}

void explore_switches(struct health *health)
{
	/* To tell the direction of a dead link, another way to its far end is needed. */
	bool all = health->settings.explore ||
		   within(health, health->searching_at, NS_PER_S);

	take_tasks(health);
	set_for_each(struct hswitch, sw, &health->switches) {
		if (!may_send(health))
			return;
		if (sw->routes && sw->steered_to && !sw->scan_busy &&
		    health->now >= sw->scan_due &&
		    (all || (sw->on_path_at && !health->task_count)))
			scan(health, sw);
	}
}

enum {
	VET_SWITCH,
	VET_OUT,
	VET_BRIDGE_ENTRY
};

static void on_vet(struct health *health, const struct request *request,
		   const struct answer *answer)
{
	struct hport *port = set_find(&health->ports, &request->key);
	const uint32_t *row = answer ? answer->words[0] : NULL;

	if (!port || request->late)
		return;
	port->link->busy = false;
	/* The switch answers unless a probe is steered, so it is the port that drops. */
	if (row && request->detail) {
		port->steerable = true;
	} else if (!row || row[VET_SWITCH] != port->key.id) {
		port->link->repeats =
			request->detail ? 0 : port->link->repeats + 1;
		if (!request->detail)
			port->vet_due = 0;
		return;
	} else {
		port->steerable = row[VET_OUT] == port->key.number &&
				  row[VET_BRIDGE_ENTRY] == PROBE_ABSENT;
	}
	port->link->repeats = 0;
	if (port->steerable && !request->detail)
		port->vet_due = UINT64_MAX;
	health->graph_stale = true;
}

/*
 * A bridge learns from any frame, so one that is steered through it would send others'
 * traffic astray. This probe is turned back at the port, before it leaves.
 */
static bool vet(struct health *health, struct hport *port)
{
	const uint32_t addrs[READS] = {
		[VET_SWITCH] = TPP_SWITCH_BASE + TPP_SWITCH_ID,
		[VET_OUT] = TPP_META_BASE + TPP_META_OUT_PORT,
		[VET_BRIDGE_ENTRY] =
			TPP_ADDR_ENTRY(TPP_STAGE_BRIDGE, TPP_ENTRY_ID),
	};
	struct request request = { .done = on_vet };
	struct aim aim = { .draws = port ? port->link->repeats : 0 };
	struct course course;

	if (!port || !port->sw || !port->sw->routes ||
	    health->now < port->vet_due ||
	    !course_to_switch(health, port->sw, &aim, &course))
		return false;
	request.key = port->key;
	request.detail = port->link->repeats >= FIND_TRIES;
	if (!request.detail)
		course.route[course.length++] = port->key.number;
	port->link->busy =
		send_row(health, &request, &course, course.hop, addrs);
	port->vet_due = health->now + VET_AGAIN;
	return true;
}

static void on_find(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct link *link = link_find(health, request->key);
	const uint32_t *row = answer ? answer->words[request->hop] : NULL;

	if (!link)
		return;
	if (!request->late)
		link->busy = false;
	if (!answer) {
		link_missed(health, link, request);
		link->due = health->now +
			    (link->misses < FIND_TRIES ? 0 : FIND_AGAIN);
		return;
	}
	if (answer->hop_count <= (unsigned int)request->hop ||
	    row[PATH_SWITCH] != request->key.id ||
	    row[PATH_OUT] != request->key.number) {
		link->due = health->now + health->period;
		link_strayed(health, link);
		return;
	}
	graph_learn(health, answer, NULL);
	link = link_find(health, request->key);
	if (!link)
		return;
	if (answer->hop_count == request->hop + 1U && !link->end[1])
		link->far = answer->refused ? FAR_OTHER : FAR_HOST;
	link->due = link->far == FAR_UNKNOWN || link->far == FAR_OTHER ?
			    health->now + FIND_AGAIN :
			    0;
	link_answered(health, link, request);
}

bool explore_link(struct health *health, struct link *link)
{
	struct request request = { .done = on_find,
				   .key = link->end[link->near]->key };
	struct course course;

	if (vet(health, link->end[link->near]) ||
	    vet(health, link->end[!link->near]))
		return true;
	if (is_root(link) ||
	    (link->strays < BURST &&
	     (link->far == FAR_SWITCH || link->far == FAR_HOST)))
		return false;
	if (health->now >= link->due && course_across(health, link, &course))
		link->busy =
			send_path(health, &request, &course, course.hop + 1);
	return true;
}
