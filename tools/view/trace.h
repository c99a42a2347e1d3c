/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The paths that tpp trace has found, and what it measured on them. */
#ifndef TOOLS_TRACE_H
#define TOOLS_TRACE_H

#include <tpp/exec.h>

/* Reads the fields below, in this order. */
extern const char trace_program[];

#define TRACE_MAX_SUSPECTS 32
#define TRACE_MAX_HOPS 16 /* that a dead path is followed for */
/* Beside the exit statuses: print what there is so far. */
#define TRACE_INTERRUPTED (-1)

enum trace_field {
	TRACE_SWITCH,
	TRACE_IN_PORT,
	TRACE_OUT_PORT,
	TRACE_QUEUE, /* the fields before this one tell paths apart */
	TRACE_LOAD,
	TRACE_FIELDS
};

struct tally {
	unsigned int count; /* 0 if the value was always absent */
	double sum, min, max;
};

struct trace_hop {
	struct tally fields[TRACE_FIELDS];
};

struct trace_path {
	struct trace_hop *hops;
	size_t length;
	uint16_t source_port; /* of a flow that takes it */
	unsigned int flows; /* of the search, that took it */
	unsigned int sent; /* of the probes that measured it */
	struct tally rtt; /* of those answered, in microseconds */
};

struct trace {
	uint8_t dst[16];
	struct trace_path *paths;
	size_t path_count;
	unsigned int flows; /* that the search tried */
	unsigned int silent_flows; /* of those, that were never answered */
	/* The source ports of some silent flows, and how far those that are dead get. */
	uint16_t suspects[TRACE_MAX_SUSPECTS];
	size_t suspect_count;
	struct trace_path *dead;
	size_t dead_count;
	bool complete; /* the search ended by its stopping rule */
};

/* Adds an answer's values to its path, new or not, and returns that path. */
struct trace_path *trace_record(struct trace *trace,
				const struct tpp_exec_result *result);
/* Starts a path from one answer. Release its `hops` with free(). */
void trace_path_read(struct trace_path *path,
		     const struct tpp_exec_result *result);
/* Counts a flow that gets this far. It takes over the path's `hops`. */
void trace_record_dead(struct trace *trace, struct trace_path *path);

/* trace_dead.c. These two return an exit status, or TRACE_INTERRUPTED. */
int trace_await(struct tpp_exec *exec);
int trace_find_dead(struct trace *trace);

void tally_add(struct tally *tally, double value);

/* Sorts the paths and gives them to output.h. */
void trace_show(struct trace *trace);
void trace_free(struct trace *trace);

#endif /* TOOLS_TRACE_H */
