/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An experiment of `tpp lab run`: one file, which adds itself to the table.
 *
 *	static int run(struct trial *trial)
 *	{
 *		if (trial_lab_up(trial, "dumbbell:3"))
 *			return EXIT_FAILURE;
 *		... add flows to trial->traffic ...
 *		if (trial_run_traffic(trial))
 *			return EXIT_FAILURE;
 *		trial_metric(trial, "fct_ms", ...);
 *		return 0;
 *	}
 *
 *	EXPERIMENT(example) = { .name = "example", .schemes = ..., .run = run };
 *
 * run() is called once for each scheme and seed. Whatever it gets from its
 * trial is released when it returns, also after a failure or a signal.
 * Functions that return int return an exit status, and have printed the cause.
 */
#ifndef EXPERIMENTS_EXPERIMENT_H
#define EXPERIMENTS_EXPERIMENT_H

#include "cli/cli.h"
#include "lab/lab.h"
#include "plot/plot.h"
#include "queues/live.h"
#include "traffic/traffic.h"

#define EXPERIMENT_MAX_SCHEMES 32
#define EXPERIMENT_MAX_SEEDS 100
#define EXPERIMENT_MIN_DURATION (100 * NS_PER_MS)
#define EXPERIMENT_MAX_DURATION (600 * NS_PER_S)
/* Of a host's port that is shaped, so that it seldom drops. */
#define HOST_QUEUE_BYTES (1 << 20)

/* Ports whose counters are read at intervals. */
#define PORT_LOG_MAX_PORTS 512 /* between the switches of fattree:8 */

struct port_log {
	const struct port *ports[PORT_LOG_MAX_PORTS];
	size_t port_count;
	struct port_reading {
		uint64_t time;
		struct port_counts counts[PORT_LOG_MAX_PORTS];
	} * readings;
	size_t count;
};

struct trial {
	unsigned int scheme; /* its place in the experiment's `schemes` */
	const char *scheme_name;
	unsigned int seed;
	uint64_t duration;
	/* The user's --delay, which trial_lab_up() puts before any other. */
	bool has_delay;
	uint64_t delay;
	/* Those of `tpp lab up`, to change before trial_lab_up(). */
	struct lab_settings settings;
	struct lab *lab; /* NULL until then */
	struct traffic traffic; /* empty, and seeded */
	struct event_base *base; /* runs while the traffic does */
	struct port_log log; /* empty; steering.h fills and reads it */
	struct trial_timer *timers;
	bool timer_failed;
	struct live *live; /* NULL until trial_watch() */
	struct strain strain; /* while traffic ran, and in trial_wait() */
};

struct experiment {
	const char *name;
	/* Its YAML, in place of all that follows: see experiment_files/. */
	const char *text;
	const char *summary; /* one line, in lower case */
	const char *help; /* as a command's */
	const struct option_spec *options; /* its own, or NULL */
	const char *const *schemes; /* at most 32, then NULL */
	uint64_t duration; /* of each scheme, unless --duration is given */
	/* Checks the options before any lab is built. May be NULL. */
	int (*prepare)(void);
	/*
	 * Whether the machine has what this scheme needs. It is asked of every
	 * chosen scheme before the first runs. May be NULL.
	 */
	int (*check)(const struct trial *trial);
	int (*run)(struct trial *trial);
};

#define EXPERIMENT(symbol)                                              \
	static const struct experiment experiment_##symbol;             \
	static const struct experiment *const experiment_entry_##symbol \
		__attribute__((used, section("tpp_experiments"))) =     \
			&experiment_##symbol;                           \
	static const struct experiment experiment_##symbol

/* For check(). */
int trial_need_program(const struct trial *trial, const char *program);
int trial_need_congestion(const struct trial *trial, const char *name);
int trial_need_cluster(const struct trial *trial);

/* Builds a lab, in place of any that the trial has. A queue of 0 is the usual. */
int trial_lab_up(struct trial *trial, const char *topology);
/* Only fills in a zeroed lab, as that would build it. */
int trial_lab_plan(const struct trial *trial, const char *topology,
		   struct lab *planned);
const struct node *trial_node(const struct trial *trial, const char *name);
/* The port of one node that leads to another, or NULL. */
const struct port *trial_port(const struct trial *trial, const char *node,
			      const char *peer);
/* Gives every host's own port this rate, and a queue that seldom drops. */
int trial_shape_hosts(const struct trial *trial, uint64_t rate);
/* Runs a command, given as ARGV(...), on every host. */
int trial_on_hosts(struct trial *trial, const char *const *argv);

/* Calls `fn` at this interval while traffic runs. A failure fails the run. */
void trial_every(struct trial *trial, uint64_t interval,
		 int (*fn)(struct trial *trial, void *arg), void *arg);
/* Gives `fn` every node's results while traffic runs, in order of time. */
int trial_watch(struct trial *trial, tpp_record_fn fn, void *arg);
/* If the machine falls behind in this or the next, the run is not valid. */
int trial_run_traffic(struct trial *trial);
/* Only runs the timers, for traffic that other programs send. */
int trial_wait(struct trial *trial, uint64_t time);

/* A cell of the table. One that is not finite is left out. */
void trial_metric(const struct trial *trial, const char *name, double value);
/* Marks the run as not valid, and warns. */
void trial_doubt(const struct trial *trial, const char *why);
/* The plot's chart of this title, made on first use. It shows the first seed. */
struct chart *experiment_chart(enum chart_kind kind, const char *title,
			       const char *x_label, const char *y_label);

/* Adds these flows' completion times to the plot. */
void trial_plot_completions(const struct trial *trial,
			    const struct traffic *traffic);

/* For the command: runs one scheme, and shows what all have measured. */
int trial_run(const struct experiment *experiment, struct trial *trial);
void outcome_begin(const struct trial *trial);
void outcome_show(void);
/* With several seeds, or no charts of the experiment's own, each metric gets bars. */
void outcome_plot(const char *title, FILE *to);

#endif /* EXPERIMENTS_EXPERIMENT_H */
