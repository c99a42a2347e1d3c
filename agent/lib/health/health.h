/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The engine that finds faulty links, for `tpp health` and for tppd. It has no socket
 * and no clock of its own, so a model of a fabric can drive it too.
 * docs/reference/health.md says how it judges. watcher.h runs it on a real network.
 */
#ifndef HEALTH_HEALTH_H
#define HEALTH_HEALTH_H

#include "base/private.h"
#include "findings.h"
#include "probe/prober.h"

#define HEALTH_TICK (20 * NS_PER_MS)
#define HEALTH_MAX_PEERS 1024
#define HEALTH_MAX_LINKS 16384
#define HEALTH_MAX_HOPS 15

#define HEALTH_DEFAULT_RATE 800000
#define HEALTH_MIN_RATE 50000
#define HEALTH_MAX_RATE 100000000
#define HEALTH_DEFAULT_LOSS 0.0001

struct health;

struct health_settings {
	uint64_t rate; /* bit/s of probes, at most */
	uint64_t interval; /* between a link's readings, at least */
	double least_loss; /* a smaller share is no fault */
	unsigned int mtu; /* of this box's ports */
	bool explore; /* every link that can be reached, and not only peers' paths */
	bool eager; /* it runs briefly, so it uses all of `rate` */
};

struct health_env {
	bool (*send)(void *arg, const struct probe *probe,
		     const uint8_t dst[16]);
	/* Names a port of a switch that probes cannot ask, as this box. It may be NULL. */
	void (*name)(void *arg, struct health_end *end);
	void *arg;
	uint64_t seed;
};

/* A port that the cluster has given this host to watch, or one on the way to such. */
struct health_task {
	uint32_t switch_id;
	uint16_t port;
	bool watch;
};

/* NULL without memory. */
struct health *health_new(const struct health_env *env,
			  const struct health_settings *settings, uint64_t now);
/* No answer may come after this: see prober_forget(), with `health` as the `arg`. */
void health_free(struct health *health);
void health_configure(struct health *health,
		      const struct health_settings *settings);

/* These two replace what was given before, and keep what is known of any that stay. */
int health_set_peers(struct health *health, const uint8_t (*addrs)[16],
		     size_t count);
/* With tasks, the links on peers' paths are left to the hosts that were given them. */
int health_set_tasks(struct health *health, const struct health_task *tasks,
		     size_t count);
/* This box's own, once prober_allow_own() has found it. */
int health_set_address(struct health *health, const uint8_t addr[16]);

/* Call it every HEALTH_TICK, after taking the answers that wait. */
void health_tick(struct health *health, uint64_t now);
/* Takes any result of this box's, to learn which flows fill a queue. */
void health_take_result(struct health *health, const struct tpp_record *record);
bool health_sees_full_queue(const struct health *health);
/* Whether links are still being found, or something suspect is not yet judged. */
bool health_is_busy(const struct health *health);
/* Whether it has met more than HEALTH_MAX_LINKS. */
bool health_is_full(const struct health *health);
/* Returns 0 or -ENOMEM. Release them with health_findings_free(). */
int health_findings(const struct health *health, struct health_findings *out);

#endif /* HEALTH_HEALTH_H */
