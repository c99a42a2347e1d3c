// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The engine's life, its peers, and the sharing of its rate among links. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "engine.h"

#define GRAPH_PERIOD (200 * NS_PER_MS)
#define ECMP_PERIOD NS_PER_S
#define SAVED_CREDIT (100 * NS_PER_MS)
#define STALL (200 * NS_PER_MS)
#define LINKS_A_TICK 1024
/* Of a link's round and of a peer's probes, on average. They get half of the rate. */
#define ROUND_BYTES 1000
#define PEER_BYTES 500
#define FORGET_AFTER (900 * NS_PER_S)
#define QUIET_TIME NS_PER_S

uint32_t draw(struct health *health, uint32_t below)
{
	/* Knuth's generator for MMIX, whose high bits are good. */
	health->random = health->random * 6364136223846793005ULL +
			 1442695040888963407ULL;
	return (health->random >> 32) * below >> 32;
}

bool may_send(const struct health *health)
{
	return health->credit > 0;
}

struct health *health_new(const struct health_env *env,
			  const struct health_settings *settings, uint64_t now)
{
	struct health *health = calloc(1, sizeof(*health));

	if (!health)
		return NULL;
	health->env = *env;
	health->settings = *settings;
	health->period = settings->interval;
	health->now = health->began = health->news_at = health->ticked_at = now;
	health->random = env->seed;
	set_init(&health->switches, sizeof(struct hswitch), sizeof(uint32_t));
	set_init(&health->ports, sizeof(struct hport), sizeof(struct port_key));
	set_init(&health->peers, sizeof(struct peer),
		 sizeof(((struct peer *)0)->addr));
	TAILQ_INIT(&health->links);
	return health;
}

void health_free(struct health *health)
{
	if (!health)
		return;
	while (!TAILQ_EMPTY(&health->links))
		link_remove(health, TAILQ_FIRST(&health->links));
	set_clear(&health->switches);
	set_clear(&health->ports);
	set_clear(&health->peers);
	free(health->tasks);
	free(health);
}

void health_configure(struct health *health,
		      const struct health_settings *settings)
{
	health->settings = *settings;
	health->graph_stale = true;
}

static void forget_aim(struct aim *aim)
{
	if (aim->peer && aim->peer->node.stale)
		aim->peer = NULL;
}

/* Nothing may point at a peer once it has gone, and no probe of its be waited for. */
static void remove_stale_peers(struct health *health)
{
	for (size_t i = 0; i < REQUESTS; i++) {
		struct request *slot = &health->requests[i], request = *slot;

		if (!request.done || !request.aim.peer->node.stale)
			continue;
		*slot = (struct request){ 0 };
		request.unsent = true;
		if (request.waiting)
			request.done(health, &request, NULL);
	}
	for_each_link(link, health) {
		if (link->witness.peer && link->witness.peer->node.stale)
			link->on_path_at = 0;
		forget_aim(&link->aim);
		forget_aim(&link->witness);
		if (link->dead_end_peer && link->dead_end_peer->node.stale) {
			link->dead_end_peer = NULL;
			link->dead_end_at = 0;
		}
		for (struct way *way = link->way; way < link->way + 2; way++) {
			forget_aim(&way->cross_aim);
			forget_aim(&way->exit.aim);
			if (way->routed_peer && way->routed_peer->node.stale)
				way->routed_peer = NULL;
		}
	}
	set_for_each(struct hswitch, sw, &health->switches)
		sw->scan_peer = NULL;
	set_for_each(struct peer, peer, &health->peers)
		if (peer->node.stale)
			set_remove(&health->peers, peer);
}

int health_set_peers(struct health *health, const uint8_t (*addrs)[16],
		     size_t count)
{
	int ret = 0;

	set_mark_stale(&health->peers);
	if (health->own)
		health->own->node.stale = false;
	for (size_t i = 0; !ret && i < count; i++) {
		bool known = set_find(&health->peers, addrs[i]);
		struct peer *peer = set_get(&health->peers, addrs[i]);

		if (!peer)
			ret = -ENOMEM;
		else if (!known)
			peer->sweep = PROBE_FLOWS;
	}
	remove_stale_peers(health);
	return ret;
}

int health_set_address(struct health *health, const uint8_t addr[16])
{
	struct peer *own = set_get(&health->peers, addr), *old = health->own;

	if (!own)
		return -ENOMEM;
	own->is_own = true;
	own->sweep = 0;
	health->own = own;
	if (old && old != own) {
		old->node.stale = true;
		remove_stale_peers(health);
	}
	return 0;
}

int health_set_tasks(struct health *health, const struct health_task *tasks,
		     size_t count)
{
	struct health_task *copy = calloc(count ?: 1, sizeof(*copy));

	if (!copy)
		return -ENOMEM;
	for (size_t i = 0; i < count; i++)
		copy[i] = tasks[i];
	free(health->tasks);
	health->tasks = copy;
	health->task_count = count;
	for_each_link(link, health)
		link->assigned = false;
	return 0;
}

static bool is_internal(const struct link *link)
{
	return is_root(link) && link->end[1] && link->end[1]->sw->internal;
}

static bool can_be_read(const struct health *health, const struct link *link)
{
	return (link->far == FAR_SWITCH || link->far == FAR_HOST) &&
	       !is_internal(link) && link->state != LINK_DOWN &&
	       link->state != LINK_DEAD && !link_is_silent(link) &&
	       (link->state == LINK_NEW || link_is_watched(health, link));
}

static void tick_link(struct health *health, struct link *link)
{
	silence_tick(health, link);
	labels_tick(health, link);
	if (link->busy || link->state == LINK_DOWN ||
	    explore_link(health, link))
		return;
	if (health->now >= link->due && can_be_read(health, link))
		round_start(health, link);
}

/* Each link that has had its turn goes to the back, so that none is starved. */
static struct link *next_link(struct health *health)
{
	struct link *link = TAILQ_FIRST(&health->links);

	TAILQ_REMOVE(&health->links, link, entry);
	TAILQ_INSERT_TAIL(&health->links, link, entry);
	return link;
}

static void ping_suspect(struct health *health, struct link *link)
{
	struct link *parent = link_parent(link);

	graph_want_ancestors(health, link);
	if (!link_has_fault(link) && link->pings.lost > 1)
		health->suspect_at = health->now;
	if (link->pings.lossy_since && !link->way[0].verdict.direction_known &&
	    !link->way[1].verdict.direction_known) {
		send_one_way(health, link);
		send_one_way(health, link);
	}
	pings_send(health, link, false);
	/* Any link on the way may be the one, and the nearest is judged first. */
	for (int hop = 0;
	     parent && !link->pings.lossy_since && hop < HEALTH_MAX_HOPS;
	     hop++, parent = link_parent(parent))
		if (!is_internal(parent))
			pings_send(health, parent, false);
}

/* The link that has waited longest for pings, among those that are due some. */
static struct link *next_to_ping(struct health *health, bool suspects)
{
	struct link *best = NULL;
	size_t left = LINKS_A_TICK;

	for_each_link(link, health) {
		if (!left--)
			break;
		if (link->state == LINK_UP && link->pings.due <= health->now &&
		    (!best || link->pings.due < best->pings.due) &&
		    can_be_read(health, link) &&
		    (!suspects || pings_suspect(health, link)))
			best = link;
	}
	return best;
}

/* What the rounds leave goes to suspects, and then evenly to the rest. */
static void spend_on_pings(struct health *health)
{
	if (may_send(health))
		exits_pursue(health);
	while (may_send(health)) {
		uint32_t before = health->serial;
		struct link *link =
			draw(health, 8) ? next_to_ping(health, true) : NULL;

		if (link) {
			ping_suspect(health, link);
			link->pings.due =
				health->now +
				(link_has_fault(link) &&
						 !health->settings.eager ?
					 2 * HEALTH_TICK :
					 0);
		} else if ((link = next_to_ping(health, false))) {
			pings_send(health, link, false);
			if (health->settings.eager || !draw(health, 2))
				exits_send(health, link);
			link->pings.due =
				health->now +
				(health->settings.eager ?
					 0 :
					 health->period /
						 (link_is_counted(health,
								  link) ?
							  1 :
							  4));
		}
		if (before == health->serial)
			return;
	}
}

static void review(struct health *health)
{
	uint64_t bytes = health->watched_count * ROUND_BYTES +
			 health->peers.count * PEER_BYTES;
	struct link *link, *next;

	health->period = MAX(health->settings.interval,
			     2 * bytes * 8 * NS_PER_S / health->settings.rate);
	health->slowest -= health->slowest / 16;
	exits_update(health);
	for (link = TAILQ_FIRST(&health->links); link; link = next) {
		next = TAILQ_NEXT(link, entry);
		link->heard_at = link->heard_at ?: health->now;
		/* A link that has been taken out for good; one that is dead is still a fault. */
		if (!within(health, link->heard_at,
			    FORGET_AFTER + 4 * health->period) &&
		    !link_has_fault(link)) {
			link_remove(health, link);
			continue;
		}
		pings_update(health, link);
		verdict_update(health, link);
	}
	health->graph_stale = true;
}

void health_tick(struct health *health, uint64_t now)
{
	uint64_t passed = now - MIN(now, health->ticked_at);
	int64_t most =
		(int64_t)(health->settings.rate / 8 * SAVED_CREDIT / NS_PER_S);

	health->ticked_at = now;
	health->now = MAX(health->now, now);
	health->credit += (int64_t)(health->settings.rate / 8 *
				    MIN(passed, SAVED_CREDIT) / NS_PER_S);
	health->credit = MIN(health->credit, most);
	/* If this process was held up, answers may be waiting still. */
	if (passed > STALL && !health->stalled) {
		health->stalled = true;
		return;
	}
	health->stalled = false;
	requests_expire(health);
	if (health->now >= health->graph_due) {
		health->graph_due = health->now + GRAPH_PERIOD;
		review(health);
	}
	if (health->graph_stale)
		graph_update(health);
	if (health->now >= health->ecmp_due) {
		health->ecmp_due =
			health->now +
			MAX(ECMP_PERIOD, MIN(health->period, LATELY / 4));
		ecmp_update(health);
	}
	paths_tick(health);
	explore_switches(health);
	for (size_t left = MIN(health->link_count, LINKS_A_TICK);
	     left && may_send(health); left--)
		tick_link(health, next_link(health));
	spend_on_pings(health);
}

bool health_is_busy(const struct health *health)
{
	uint64_t quiet = QUIET_TIME + health->period;

	for_each_link(link, health)
		if (link->state == LINK_UP && can_be_read(health, link) &&
		    link->rounds < 4 &&
		    within(health, link->up_at, 8 * health->period))
			return true;
	return within(health, health->news_at, quiet) ||
	       within(health, health->suspect_at, quiet);
}

bool health_is_full(const struct health *health)
{
	return health->full;
}
