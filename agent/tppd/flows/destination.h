/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A destination is a pair of addresses, with the port and the rules that its
 * flows have. The datapath's first signal makes one. While flows send, its paths
 * are probed, each action makes what it can of the answers, and the outcome goes
 * back to the datapath as a plan. An idle one is kept, unprobed, for a while.
 */
#ifndef TPPD_FLOWS_DESTINATION_H
#define TPPD_FLOWS_DESTINATION_H

#include "common/util.h"
#include "fair_rate.h"
#include "probe/prober.h"
#include "rules/rules.h"

#define NS_PER_US 1000ULL
#define PATH_ACTIONS \
	2 /* what is kept for each is indexed by its enum less one */
#define PATH_TAGS 4

/* A switch on a path, and its output port. */
struct hop {
	uint32_t link;
	uint32_t clock; /* how far its microseconds are ahead of ours */
	double capacity; /* bit/s; 0 if unknown */
	double load; /* as balancing counts it */
	struct rcp_link rcp;
};

struct path {
	enum tpp_path_state state;
	/* These lead here. Their answers may come back different ways. */
	uint16_t tags[PATH_TAGS];
	unsigned int tag_count;
	uint16_t answered_tag;

	uint64_t rtt;
	unsigned int unanswered; /* probes since the last answer */
	uint64_t silent_since; /* when the first of them left */
	uint64_t probed[PATH_ACTIONS];
	uint64_t interval
		[PATH_ACTIONS]; /* from then to the next; 0 for at once */

	/*
	 * How far the last switch's microseconds were past ours when a probe left:
	 * the path's delay one way, plus the offset between those two clocks.
	 */
	uint32_t transit[2]; /* the latest, and the one before */
	bool measured; /* that and its loads, since the destination was last idle */

	double rate; /* bit/s for each flow; 0 for no limit */
	uint32_t bottleneck;

	unsigned int hop_count;
	struct hop hops[TPP_MAX_PATH_LINKS];
};

struct destination {
	struct set_node node;
	struct tpp_plan_key key;
	struct flows *flows;
	const struct rule *rules[PATH_ACTIONS]; /* either may be NULL */
	uint8_t link[sizeof(((struct tpp_flow_signal *)0)->link)];
	uint64_t wake; /* when it is next tended */

	bool active;
	uint64_t busy_until;
	uint64_t counted, counted_bytes;
	double traffic; /* bit/s lately */
	uint64_t probe_bytes;

	struct path *paths[TPP_MAX_PATHS]; /* by slot; with gaps */
	unsigned int path_count;
	bool explores; /* there may be several */
	bool tagged; /* there have been */
	unsigned int fruitless; /* surveys since one found a new path */
	unsigned int next_tag;
	unsigned int survey_hops;
	uint64_t survey_due;
	uint64_t heard; /* the last answer; or when asking began */

	struct tpp_plan plan;
	bool changed; /* since that was made */
	uint64_t plan_due;
	TAILQ_HEAD(, pace_class) classes;
};

#define for_each_path(path, dest)                                    \
	for (struct path *const *path##_at = (dest)->paths, *path;   \
	     path##_at < (dest)->paths + TPP_MAX_PATHS; path##_at++) \
		if ((path = *path##_at))

static inline const struct tpp_tuning *tuning_of(const struct destination *dest,
						 enum tpp_action action)
{
	return dest->rules[action - 1] ? &dest->rules[action - 1]->info.tuning :
					 NULL;
}

static inline bool tags_are_vlans(const struct destination *dest)
{
	const struct tpp_tuning *tuning = tuning_of(dest, TPP_ACTION_BALANCE);

	return tuning && tuning->vlans[0];
}

/* destination.c */
/* Finds or makes the destination of a signal. NULL if it can have none. */
struct destination *destination_signalled(struct flows *flows,
					  const struct tpp_flow_signal *signal,
					  uint64_t now);
/*
 * Sends a probe the way that its flows go with this tag. One that has no `words` is
 * answered: to the application of its `action` or, with none, as a survey.
 */
void destination_probe(struct destination *dest, uint16_t tag,
		       struct probe *probe);
/* Does what is due and sets `wake`; or removes it, and returns false. */
bool destination_tend(struct destination *dest, uint64_t now);
void destination_remove(struct destination *dest);
/* The interval at which probes of `bytes` would be this share of its traffic. */
uint64_t destination_affords(const struct destination *dest, size_t bytes,
			     double share);

/* paths.c */
void paths_survey(struct destination *dest, uint64_t now);
void paths_learn(struct destination *dest, const struct answer *survey);
/* The path that an answer came by; NULL if that has yet to be surveyed. */
struct path *paths_confirm(struct destination *dest,
			   const struct answer *answer);
void paths_forget(struct destination *dest);
/* The tag for the path's next probe, which it then expects an answer to. */
uint16_t path_expect(struct path *path, uint64_t now);
/* When the silence since `silent_since` starts to be suspect. */
uint64_t path_overdue_at(const struct path *path);
/* The least time between the probes of a path that is overdue. */
uint64_t path_retry_spacing(const struct path *path);
/* Marks a path that has been silent too long. Returns whether it did. */
bool path_judge(struct path *path, uint64_t period, uint64_t now);
/* Of its slowest link, in bit/s; 0 if unknown. */
double path_capacity(const struct path *path);

#endif /* TPPD_FLOWS_DESTINATION_H */
