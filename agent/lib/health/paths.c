// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Follows ordinary flows to each peer: their paths, their loops and their dead ends. */
#include <string.h>

#include "engine.h"

#define FIRST_ROWS 8
#define WALK_GAP (300 * NS_PER_MS)

static void take_rtt(struct health *health, struct peer *peer,
		     const struct request *request)
{
	uint64_t rtt = health->now - request->sent;

	peer->rtt = peer->rtt ? (7 * peer->rtt + rtt) / 8 : rtt;
	peer->answered_at = health->now;
}

/* Blames the link that first leads back to a switch which then repeats itself. */
static bool find_loop(struct health *health, const struct peer *peer,
		      const struct answer *answer, unsigned int rows)
{
	for (unsigned int late = 1; late < rows; late++) {
		const uint32_t *row = answer->words[late],
			       *before = answer->words[late - 1];

		for (unsigned int early = 0; early < late; early++) {
			const struct port_key key = { before[PATH_SWITCH],
						      before[PATH_OUT] };
			const struct hport *port;

			if (answer->words[early][PATH_SWITCH] !=
				    row[PATH_SWITCH] ||
			    answer->words[early][PATH_OUT] != row[PATH_OUT])
				continue;
			port = set_find(&health->ports, &key);
			if (port) {
				port->link->way[side_of(port)].loop_at =
					health->now;
				port->link->way[side_of(port)].routed_peer =
					peer;
			}
			return true;
		}
	}
	return false;
}

static void take_arrival(struct health *health, struct peer *peer,
			 struct peer_flow *flow, const struct answer *answer)
{
	struct link *link =
		flow->length ? link_find(health, flow->hops[flow->length - 1]) :
			       NULL;

	if (answer->refused)
		peer->refused_at = health->now;
	flow->arrived = true;
	if (!link || link->end[1])
		return;
	link->far = answer->refused ? FAR_OTHER : FAR_HOST;
	link->heard_at = health->now;
	memcpy(link->host, peer->addr, sizeof(link->host));
}

static void on_flow(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct peer *peer = request->aim.peer;
	struct peer_flow *flow = &peer->flows[request->aim.flow];
	const struct aim witness = { peer, request->aim.flow, .proven = true };
	unsigned int rows;

	if (!answer) {
		flow->arrived = false;
		flow->misses += flow->misses < UINT8_MAX;
		return;
	}
	flow->misses = flow->dead_walks = 0;
	if (peer->looping == 1 + request->aim.flow)
		peer->looping = 0;
	rows = graph_learn(health, answer, peer->is_own ? NULL : &witness);
	flow->root = rows ? answer->words[0][PATH_SWITCH] : 0;
	if (peer->is_own)
		return;
	flow->arrived = false;
	flow->length =
		rows == answer->hop_count ? MIN(rows, HEALTH_MAX_HOPS) : 0;
	for (unsigned int i = 0; i < flow->length; i++)
		flow->hops[i] =
			(struct port_key){ answer->words[i][PATH_SWITCH],
					   answer->words[i][PATH_OUT] };
	if (answer->hop_count < request->detail) {
		take_arrival(health, peer, flow, answer);
		take_rtt(health, peer, request);
		peer->answered++;
	} else if (find_loop(health, peer, answer, rows)) {
		flow->length = 0;
		peer->looping = 1 + request->aim.flow;
	} else {
		peer->rows = HEALTH_MAX_HOPS + 1;
	}
}

static void send_flow(struct health *health, struct peer *peer,
		      unsigned int flow)
{
	const struct course course = { .aim = { peer, flow } };
	unsigned int rows = peer->is_own ? 1 : peer->rows ?: FIRST_ROWS;
	const struct request request = { .done = on_flow, .detail = rows };

	peer->sent += send_path(health, &request, &course, rows - 1);
}

static void end_walk(struct health *health, struct peer *peer)
{
	const struct hport *port = set_find(&health->ports, &peer->walk.last);
	struct peer_flow *flow = &peer->flows[peer->walk.flow];
	struct link *link = port ? port->link : NULL;

	peer->walk.due = health->now + (health->settings.eager ? 0 : WALK_GAP);
	if (peer->walk.arrived)
		flow->misses = flow->dead_walks = 0;
	else if (!within(health, peer->refused_at, LATELY))
		flow->dead_walks += flow->dead_walks < UINT8_MAX;
	if (!link || peer->walk.arrived || link->far == FAR_OTHER)
		return;
	/* A host without TPP answers only a few probes a second, with errors. */
	if (within(health, peer->refused_at, LATELY) && link->far != FAR_SWITCH)
		return;
	if (!within(health, link->dead_end_at, LATELY))
		link->dead_ends = 0;
	link->dead_ends++;
	link->dead_end_at = health->now;
	link->dead_end_peer = peer;
	link->dead_end_side = side_of(port);
	graph_want_ancestors(health, link);
}

static void on_step(struct health *health, const struct request *request,
		    const struct answer *answer)
{
	struct peer *peer = request->aim.peer;
	struct walk *walk = &peer->walk;
	unsigned int rows =
		answer ? graph_learn(health, answer, &request->aim) : 0;

	if (request->late)
		return;
	if (rows)
		peer->flows[request->aim.flow].root =
			answer->words[0][PATH_SWITCH];
	if (answer && answer->hop_count < request->detail)
		walk->arrived = true;
	if (rows > walk->rows) {
		walk->rows = rows;
		walk->last =
			(struct port_key){ answer->words[rows - 1][PATH_SWITCH],
					   answer->words[rows - 1][PATH_OUT] };
	}
	if (!--walk->pending)
		end_walk(health, peer);
}

/* Has each switch in turn send a probe of a silent flow back. */
static void start_walk(struct health *health, struct peer *peer,
		       unsigned int flow)
{
	const struct course course = { .aim = { peer, flow } };

	/* If not even the first switch answers, the flow ends behind this box's own link. */
	peer->walk =
		(struct walk){ .flow = flow,
			       .last.number = peer->flows[flow].root ?:
						      health->first_switch };
	for (unsigned int rows = 1; rows <= (peer->rows ?: FIRST_ROWS);
	     rows++) {
		const struct request request = { .done = on_step,
						 .detail = rows };

		peer->walk.pending +=
			send_path(health, &request, &course, rows - 1);
	}
}

static void follow_silence(struct health *health, struct peer *peer)
{
	struct walk *walk = &peer->walk;

	if (walk->pending || health->now < walk->due)
		return;
	for (unsigned int i = 1; i <= PROBE_FLOWS; i++) {
		unsigned int flow = (walk->flow + i) % PROBE_FLOWS;

		if (peer->flows[flow].misses) {
			start_walk(health, peer, flow);
			return;
		}
	}
}

static void tick_peer(struct health *health, struct peer *peer)
{
	if (peer->sweep) {
		for (int i = 0; i < BURST && peer->sweep && may_send(health);
		     i++)
			send_flow(health, peer, --peer->sweep);
		health->news_at = health->now;
	} else if (health->now >= peer->due) {
		unsigned int flow = peer->is_own ? 0 : peer->next_flow;

		peer->next_flow = (flow + 1) % PROBE_FLOWS;
		peer->due = health->now + health->period / 2;
		send_flow(health, peer, flow);
		if (peer->looping)
			send_flow(health, peer, peer->looping - 1);
	}
	if (!peer->is_own)
		follow_silence(health, peer);
}

/* Peers may take half of a tick's bytes, and those that had a turn go to the back. */
void paths_tick(struct health *health)
{
	int64_t floor = health->credit / 2;

	for (size_t left = health->peers.count;
	     left && health->credit > MAX(floor, 0); left--) {
		struct set_node *node = TAILQ_FIRST(&health->peers.items);

		TAILQ_REMOVE(&health->peers.items, node, link);
		TAILQ_INSERT_TAIL(&health->peers.items, node, link);
		tick_peer(health, (struct peer *)node);
	}
}
