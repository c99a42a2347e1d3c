/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A file is read in two steps. Its outline gives the schemes and the options.
 * The rest depends on those, and is read for each trial into a `struct setup`:
 * first for every scheme with no lab, so that no mistake is found late.
 *
 * Functions that return int return an exit status, and have printed the cause.
 */
#ifndef EXPERIMENT_FILES_PRIVATE_H
#define EXPERIMENT_FILES_PRIVATE_H

#include "common/document.h"
#include "file.h"
#include "traffic/request.h"

#define FILE_NAME_LEN 32
#define FILE_MAX_PARAMETERS 16
#define FILE_MAX_ITEMS 256 /* of each list */

/* What the whole file may have, and a scheme may add to. */
struct section {
	const yaml_node_t *parameters, *needs, *lab, *links, *run, *traffic;
};

struct source {
	struct section common; /* first, for its keys' offsets */
	const yaml_node_t *summary, *help, *topology, *schemes, *metrics;
	uint64_t duration, grace;
	uint32_t version;

	struct doc doc;
	struct tpp_error err;
	const char *path; /* NULL for one that is built in */
	char *folder;
	struct section of_scheme[EXPERIMENT_MAX_SCHEMES];
};

extern struct source source;

/* source.c */
/* Has messages name this node's line, or none if it is NULL. */
void source_at(const yaml_node_t *node);
/* Prints the document's error if `ret` is not 0. */
int source_status(int ret);
#define source_fail(node, ...) \
	source_status(doc_fail(&source.doc, node, __VA_ARGS__))
/* Calls `fn` for each key of a mapping, which may be NULL, until one fails. */
int source_each_key(const yaml_node_t *mapping,
		    int (*fn)(const char *key, const yaml_node_t *value,
			      void *arg),
		    void *arg);
/* The same for each item of a list. A lone value is a list of one. */
int source_each_item(const yaml_node_t *list, const char *name,
		     int (*fn)(const yaml_node_t *item, void *arg), void *arg);
/* Fails unless it is 1 to 31 letters, digits and `more`. */
int source_check_name(const yaml_node_t *node, const char *name,
		      const char *more);
/* A path from the file's folder, if there is one there; else the text. To be freed. */
char *source_path(const char *text);

/* parameters.c */
int parameters_declare(const struct option_spec *taken,
		       const struct option_spec **table);
/* Takes the scheme's values, and puts all in the environment. */
int parameters_choose(const struct section *scheme);
/* A value, or its parameter's if it is $NAME: NULL for one that has none. */
int parameters_expand(const yaml_node_t *node, const char *key,
		      const char **text);
/* Whether that was typed on the command line. */
bool parameters_typed(const yaml_node_t *node);

/* setup.c */
struct node_set {
	bool has[TOPOLOGY_MAX_NODES];
};

/* By the index of a link, times two, plus one for its end b. */
#define PORT_PLACES (2 * TOPOLOGY_MAX_LINKS)

struct setup {
	struct trial *trial;
	const struct lab *lab; /* which is up only if it is the trial's */
	const struct section
		*sections[2]; /* the common one, and the scheme's */
	uint64_t rates[PORT_PLACES]; /* 0 for a port that is not shaped */

	struct group {
		const char *name; /* or NULL */
		size_t first, count; /* among the trial's flows */
		double scale;
	} groups[2 * FILE_MAX_ITEMS];
	size_t group_count;

	struct step {
		const yaml_node_t *source;
		const char *command;
		const struct node *node; /* NULL for outside the lab */
		uint64_t at;
		bool is_timed, is_background;
		pid_t pid; /* once one of those two has started */
	} * steps;
	size_t step_count;
	uint64_t began; /* tpp_now_ns() when the traffic did */
};

int setup_check(const struct trial *asked);
int setup_run(struct trial *trial);

/* selection.c */
size_t port_place(const struct lab *lab, const struct port *port);
/* `list` has names, "hosts", "switches" or "all". NULL stands for `usual`. */
int select_nodes(const struct lab *lab, const yaml_node_t *list,
		 const char *usual, struct node_set *set);
/* Calls `fn` for each port of a node in `from` that leads to one in `to`. */
int select_ports(const struct lab *lab, const yaml_node_t *item,
		 const yaml_node_t *from, const yaml_node_t *to,
		 const char *usual,
		 int (*fn)(const struct port *port, void *arg), void *arg);

/* commands.c */
int commands_read(struct setup *setup);
/* Runs those that are not timed, in order. */
int commands_start(struct setup *setup);
/* Starts those whose time has come, and fails if one has failed. */
int commands_follow(struct setup *setup, uint64_t elapsed);
/* As `elapsed`: also waits for those that are not in the background. */
#define COMMANDS_END UINT64_MAX
void commands_free(struct setup *setup);
/* Runs it to its end, and keeps what it prints, to be freed. */
int command_output(const struct setup *setup, const struct node *node,
		   const char *command, char **output);

/* metrics.c */
/* Checks them, and puts the ports that they need in the trial's log. */
int metrics_prepare(struct setup *setup);
int metrics_take(struct setup *setup);

/* measures.c */
struct sample {
	const struct trial *trial;
	struct traffic traffic; /* a view of the chosen flows */
	uint64_t short_bytes;
	/* The chosen ports: their places in the trial's log, and their rates. */
	size_t ports[PORT_LOG_MAX_PORTS], port_count;
	uint64_t rates[PORT_LOG_MAX_PORTS];
};

enum measure {
	MEASURE_FLOWS,
	MEASURE_UNFINISHED,
	MEASURE_SENT,
	MEASURE_RECEIVED,
	MEASURE_RETRANSMITS,
	MEASURE_GOODPUT,
	MEASURE_DELIVERED,
	MEASURE_PROBE_SHARE,
	/* Of completion times. */
	MEASURE_MEAN_FCT,
	MEASURE_MEDIAN_FCT,
	MEASURE_P99_FCT,
	MEASURE_SHORT_FCT,
	MEASURE_LARGE_FCT,
	/* Of ports. */
	MEASURE_MAX_UTIL,
	MEASURE_MEAN_UTIL,
	MEASURE_MIN_UTIL,
	MEASURE_QUEUE,
	MEASURE_DROPS,
	MEASURES
};

extern const char *const measure_names[MEASURES];

int measure_take(enum measure measure, const struct sample *sample,
		 double *value);
void measure_plot_ports(const struct sample *sample);

#endif /* EXPERIMENT_FILES_PRIVATE_H */
