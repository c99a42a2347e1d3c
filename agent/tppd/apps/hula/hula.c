// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * HULA's probes (Katta et al., SOSR 2016), while the uplink policy is hula.
 *
 * A survey probes each multipath route, and takes the last switch on the way for
 * the route's leaf. The routes to one leaf then share a group of uplinks. In each
 * round, one probe goes to each leaf by each uplink. The highest load that it met
 * goes into the leaf's groups, where the datapath chooses by it for each flowlet.
 */
#include <string.h>
#include <sys/param.h>

#include <tpp/memmap.h>
#include <tpp/units.h>

#include "common/task.h"
#include "config/config.h"
#include "netstate/netstate.h"
#include "plugin/app.h"
#include "probe/prober.h"

#define SURVEY_PERIOD NS_PER_SECOND
#define SURVEY_ROUTES 64 /* in each period */
#define MOST_HOPS 7 /* switches; a fat tree has five */
#define MOST_PROBES_A_SECOND 2000
/* A path that is silent for so many rounds, and so long, is taken for broken. */
#define SILENT_ROUNDS 8
#define SILENT_TIME (250 * NS_PER_MS)

enum {
	SWITCH,
	LOAD,
	WORDS
};

struct leaf_path {
	struct set_node node;
	struct leaf_path_key {
		uint32_t leaf, ifindex;
	} key;
	uint64_t heard; /* when the last probe that was answered had left */
	uint16_t load; /* as in struct tpp_uplink */
	uint8_t hops; /* that the next probe has room for; 0 for the most */
};

struct hula {
	const struct app_env *env;
	struct uplinks *uplinks;
	struct task survey, round;
	struct set paths;
	uint64_t period; /* of the last round */
	/* Routes by their place in the walk: the one at hand, and the survey's first. */
	size_t place, first;
	bool surveyed; /* every route, once */
	/* Routes with no leaf: in this walk, and as the log last had it. */
	size_t leafless, logged;
	struct entry_key example;
	/* By group: the address in its leaf that last answered a survey. */
	struct target {
		uint32_t leaf;
		uint8_t addr[16];
	} targets[TPP_MAX_GROUPS];
};

static struct probe probe_for(struct hula *hula, answer_fn answered,
			      uint32_t cookie)
{
	return (struct probe){
		.insns = { [SWITCH] =
				   PROBE_READ(TPP_SWITCH_BASE + TPP_SWITCH_ID),
			   [LOAD] = PROBE_READ(TPP_LINK_BASE +
					       TPP_LINK_TX_LOAD) },
		.count = WORDS,
		.hops = MOST_HOPS,
		.cookie = cookie,
		.answered = answered,
		.arg = hula,
	};
}

/* 0 unless the answer names a last switch beyond this one. */
static uint32_t leaf_of(const struct answer *answer)
{
	uint32_t id;

	if (answer->overflowed || answer->hop_count < 2)
		return 0;
	id = answer->words[answer->hop_count - 1][SWITCH];
	return id == PROBE_ABSENT ? 0 : id;
}

/*
 * The datapath reads the first link itself. The last leads to one host, and no
 * choice of uplink avoids it.
 */
static uint16_t load_beyond(const struct answer *answer)
{
	uint32_t most = 0;

	for (unsigned int hop = 1; hop + 1 < answer->hop_count; hop++)
		if (answer->words[hop][LOAD] != PROBE_ABSENT)
			most = MAX(most, answer->words[hop][LOAD]);
	return 1 +
	       MIN(most / (TPP_LOAD_ONE / TPP_PATH_LOAD_ONE), UINT16_MAX - 1U);
}

/*
 * The cookie names a group and an uplink in it. The answer's own last switch would
 * not do, as a rack may have two leaves.
 */
static void on_path_answer(const struct answer *answer, void *arg)
{
	uint32_t place = answer->cookie % TPP_MAX_UPLINKS;
	const struct uplink_group *group;
	struct hula *hula = arg;
	struct leaf_path_key key;
	struct leaf_path *path;

	group = hula->uplinks->groups[answer->cookie / TPP_MAX_UPLINKS];
	if (!group || place >= group->count || !leaf_of(answer))
		return;
	key = (struct leaf_path_key){ group->leaf, group->hops[place].ifindex };
	path = set_find(&hula->paths, &key);
	if (!path || answer->sent < path->heard)
		return;
	path->heard = answer->sent;
	path->hops = answer->hop_count;
	path->load = load_beyond(answer);
	uplinks_set_load(hula->uplinks, key.leaf, key.ifindex, path->load);
}

/* Once a round, although IPv4 and IPv6 have a group each. */
static void probe_path(struct hula *hula, uint32_t id, uint32_t place)
{
	uint32_t ifindex = hula->uplinks->groups[id]->hops[place].ifindex;
	const struct link *link = links_find(hula->uplinks->links, ifindex);
	struct probe probe =
		probe_for(hula, on_path_answer, id * TPP_MAX_UPLINKS + place);
	const struct target *target = &hula->targets[id];
	struct leaf_path_key key = { target->leaf, ifindex };
	struct leaf_path *path = set_find(&hula->paths, &key);

	if (!link || !link->attached || (path && !path->node.stale))
		return;
	path = set_get(&hula->paths, &key);
	if (!path) {
		warn_limited("hula: out of memory, so a path is not probed");
		return;
	}
	if (now_ns() - path->heard >
	    MAX(SILENT_ROUNDS * hula->period, SILENT_TIME)) {
		path->load = path->hops = 0;
		uplinks_set_load(hula->uplinks, key.leaf, ifindex, 0);
	}
	probe.port = link->applied.info.number;
	probe.hops = path->hops ?: MOST_HOPS;
	prober_send(hula->env->prober, &probe, target->addr);
}

static void run_round(void *arg)
{
	struct hula *hula = arg;

	set_mark_stale(&hula->paths);
	for (uint32_t id = 0; id < TPP_MAX_GROUPS; id++) {
		const struct uplink_group *group = hula->uplinks->groups[id];

		if (!group || !group->leaf ||
		    group->leaf != hula->targets[id].leaf)
			continue;
		for (uint32_t place = 0; place < group->count; place++)
			probe_path(hula, id, place);
	}
	set_for_each(struct leaf_path, path, &hula->paths)
		if (path->node.stale)
			set_remove(&hula->paths, path);
	hula->period =
		MAX(hula->uplinks->settings.te.interval_us * 1000ULL,
		    hula->paths.count * NS_PER_SECOND / MOST_PROBES_A_SECOND);
	/* With no leaf known, the next answer to a survey starts the rounds. */
	if (hula->paths.count)
		task_after(&hula->round, hula->period);
}

/* The cookie is the length of the route's prefix. */
static void on_survey_answer(const struct answer *answer, void *arg)
{
	struct entry_key key = { .len = answer->cookie,
				 .stage = TPP_STAGE_ROUTE };
	uint32_t leaf = leaf_of(answer), group;
	struct hula *hula = arg;

	if (!leaf)
		return;
	memcpy(key.key, answer->dst, sizeof(key.key));
	if (key.len < 128)
		key.key[15] &= ~1;
	group = entries_set_leaf(&hula->env->netstate->entries, &key, leaf);
	if (!group)
		return;
	hula->targets[group].leaf = leaf;
	memcpy(hula->targets[group].addr, answer->dst, sizeof(answer->dst));
	if (!task_is_timed(&hula->round))
		task_after(&hula->round, 0);
}

/* A subnet's first address is usually its leaf's own, or else a host's there. */
static void survey_route(const struct entry_key *key, uint32_t leaf, void *arg)
{
	struct hula *hula = arg;
	struct probe probe = probe_for(hula, on_survey_answer, key->len);
	size_t place = hula->place++;
	uint8_t addr[16];

	if (!leaf && !hula->leafless++)
		hula->example = *key;
	if (place < hula->first || place >= hula->first + SURVEY_ROUTES)
		return;
	memcpy(addr, key->key, sizeof(addr));
	addr[15] |= key->len < 128;
	/* The prober follows the main table, and only our own nodes would answer. */
	if (!key->table && config_in_prefixes(*hula->env->config, addr))
		prober_send(hula->env->prober, &probe, addr);
}

static void log_leafless(struct hula *hula)
{
	char text[TPP_TEXT_LEN];

	if (hula->leafless && hula->leafless != hula->logged)
		warn_limited(
			"hula: multipath routes with no known leaf keep to ECMP: %zu, such as %s",
			hula->leafless,
			tpp_prefix_format(hula->example.key, hula->example.len,
					  text));
	hula->logged = hula->leafless;
}

/* Again and again, since a prefix may move to another leaf by the same next hops. */
static void run_survey(void *arg)
{
	struct hula *hula = arg;

	hula->place = hula->leafless = 0;
	entries_each_multipath(&hula->env->netstate->entries, survey_route,
			       hula);
	if (hula->surveyed)
		log_leafless(hula);
	hula->first += SURVEY_ROUTES;
	if (hula->first >= hula->place) {
		hula->first = 0;
		hula->surveyed = true;
	}
	task_after(&hula->survey, SURVEY_PERIOD);
}

static void stop_probing(struct hula *hula)
{
	task_stop(&hula->survey);
	task_stop(&hula->round);
	prober_forget(hula->env->prober, hula);
	set_clear(&hula->paths);
}

static void forget_leaf(const struct entry_key *key, uint32_t leaf, void *arg)
{
	if (leaf)
		entries_set_leaf(arg, key, 0);
}

static void follow_policy(void *arg)
{
	struct hula *hula = arg;
	struct entries *entries = &hula->env->netstate->entries;
	bool wanted = hula->uplinks->settings.te.policy == TPP_UPLINK_HULA;

	if (wanted == !!hula->survey.run)
		return;
	if (!wanted) {
		stop_probing(hula);
		entries_each_multipath(entries, forget_leaf, entries);
		return;
	}
	hula->first = hula->logged = 0;
	hula->surveyed = false;
	set_init(&hula->paths, sizeof(struct leaf_path),
		 sizeof(struct leaf_path_key));
	task_timer(&hula->round, hula->env->base, run_round, hula);
	task_timer(&hula->survey, hula->env->base, run_survey, hula);
	task_after(&hula->survey, 0);
}

static int hula_start(void *state, const struct app_env *env,
		      struct tpp_error *err)
{
	struct hula *hula = state;

	(void)err;
	hula->env = env;
	hula->uplinks = &env->netstate->uplinks;
	hula->uplinks->changed = follow_policy;
	hula->uplinks->arg = hula;
	return 0;
}

static void hula_stop(void *state)
{
	struct hula *hula = state;

	hula->uplinks->changed = NULL;
	stop_probing(hula);
}

const struct app_ops hula_app_ops = {
	.state_size = sizeof(struct hula),
	.start = hula_start,
	.stop = hula_stop,
};
