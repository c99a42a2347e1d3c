/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What the commands that talk to a cluster share. Functions that return int
 * return an exit status, and have printed the cause.
 */
#ifndef TOOLS_CLUSTER_ASK_H
#define TOOLS_CLUSTER_ASK_H

#include "cli/cli.h"
#include "cluster/broker.h"

/* --broker alone; and with --timeout, which bounds the whole command. */
extern const struct option_spec broker_option[], cluster_options[];

/* Connects on first use. Ends the program, with the reason, if it cannot. */
struct broker *cluster_broker(void);
/* Refuses a name that a cluster cannot have, or that does not fit in `size`. */
int cluster_name_misuse(const char *name, size_t size);
/* Pauses between two looks. False once the time is up, or on a signal. */
bool cluster_pause(void);

/* Asks a controller, again and again until one can answer. */
int cluster_ask(const char *verb, const char *name, const char *data,
		size_t len, json_t **reply);

/*
 * The same with a file, or standard input for "-". `read` checks it first, and
 * fills `out`, which `name` points into.
 */
int cluster_send_file(const char *verb, const char *name, const char *path,
		      int (*read)(struct doc *, void *out), void *out,
		      json_t **reply);

/*
 * Waits for the nodes to follow the change that `reply` tells of, showing
 * progress, and prints the outcome. It fails if any node does, and names them.
 * `done` and `idle` follow the name in a sentence, for a change and for none.
 * Nodes report their problems with it under `heading`, which is mostly the name.
 */
int cluster_roll_out(const char *heading, const char *name, const json_t *reply,
		     const char *done, const char *idle);
/* Removes what `name` names with `verb`, and rolls that out. */
int cluster_remove(const char *verb, const char *name, const char *done,
		   const char *idle);

/* Gives a JSON value to output.h. `key` and the value's keys must last. */
void out_value(const char *key, const json_t *value);

#endif /* TOOLS_CLUSTER_ASK_H */
