/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * tpp-controller. It keeps nothing of its own: all lies in the buckets and is
 * changed by compare-and-set, so any number may run, and any may be killed at
 * any moment. Everything here runs on one thread.
 */
#ifndef CONTROLLER_CONTROLLER_H
#define CONTROLLER_CONTROLLER_H

#include "cluster/bucket.h"
#include "cluster/fabric.h"
#include "common/program.h"

struct routing;

struct controller {
	struct loop loop;
	const char *broker_path;
	struct broker *broker;
	unsigned int replicas;
	struct bucket_watch registry, reports;
	struct fabric *fabric; /* NULL when out of date */
	json_t *heard; /* when each node last said that it lives */
	struct routing *routing;
	uint64_t started;
	uint64_t jobs_took; /* the last time */
	struct task readable, check, jobs_due;
	bool serving;
	int status; /* to exit with */
};

/*
 * Work that follows from the topology or the registry. Add one to the table in
 * controller.c. It runs soon after either changes, and again until it succeeds.
 * Other controllers run it too, so it must write with compare-and-set.
 */
struct job {
	const char *name;
	/* `fabric` lasts for the call. */
	int (*run)(struct controller *controller, const struct fabric *fabric,
		   struct tpp_error *err);
};

extern const struct job switch_ids_job, topology_job, reservations_job;

#define CONTROLLER_RELOAD (-1)

/*
 * Serves until a signal. Returns an exit status, or CONTROLLER_RELOAD after a
 * SIGHUP that found the broker file at `path` sound.
 */
int controller_run(const char *path, const struct broker_file *file,
		   unsigned int replicas, struct routing *routing);

/* The present topology, until control returns to the event loop. */
int controller_fabric(struct controller *controller,
		      const struct fabric **fabric, struct tpp_error *err);
/* As last announced; it may lag by a moment. NULL if there is none. */
const json_t *controller_registry(const struct controller *controller);
bool controller_hears(const struct controller *controller, const char *node);

/* Takes over `message`, and logs a failure. */
void controller_send(struct controller *controller, const char *subject,
		     json_t *message);

struct change {
	/* Gets a fresh copy of the registry each time that a race is lost. */
	int (*edit)(json_t *registry, const struct fabric *fabric,
		    const void *arg, struct tpp_error *err);
	const void *arg;
	uint64_t
		deadline; /* for the last write to start; 0 means in a second */
	json_t **result; /* unless NULL, gets the registry afterwards */

	bool changed;
	uint64_t revision; /* from which the registry is as the edit wants it */
};

/* -EAGAIN if the outcome is unknown; making the same change again settles it. */
int controller_change(struct controller *controller, struct change *change,
		      struct tpp_error *err);

/* requests.c: answers a command. `arg` is the controller. */
broker_fn requests_answer;

/* topology.c and views.c: these add their members to `reply`. */
int view_topology(struct controller *controller, json_t *reply,
		  struct tpp_error *err);
int view_status(struct controller *controller, json_t *reply,
		struct tpp_error *err);
int view_reservations(struct controller *controller, json_t *reply,
		      struct tpp_error *err);
/* `name` is an application's, RESERVATION_PROBLEM, or "" for the registry as a whole. */
int view_progress(struct controller *controller, const char *name,
		  uint64_t revision, json_t *reply, struct tpp_error *err);

#endif /* CONTROLLER_CONTROLLER_H */
