/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* How queues, flows and bursts are chosen, named, printed and plotted. */
#ifndef QUEUES_VIEW_H
#define QUEUES_VIEW_H

#include "cli/options.h"
#include "lab/lab.h"
#include "naming.h"
#include "plot/plot.h"
#include "result/queues.h"

#define VIEW_MAX_QUEUES 4096
#define VIEW_BINS 512
#define VIEW_HINT "tpp add -e '" TPP_QUEUES_PROGRAM "'"

/* --threshold and --gap, which view_queues_new() obeys. */
extern const struct option_spec burst_options[];

struct tpp_queues *view_queues_new(unsigned int bins,
				   void (*burst)(const struct tpp_burst *burst,
						 void *arg),
				   void *arg);
/* Those with samples, deepest first, flows sorted. Release with free(). */
struct tpp_queue **queues_rank(const struct tpp_queues *queues, size_t *count);

/* "udp 10.0.0.1:4000 > 10.0.0.3:53" */
struct label flow_label(const struct tpp_flow *flow);
/* The flow with its part of the bytes: "81% udp ...". */
struct label share_label(const struct tpp_tally *tally, unsigned int i);
/* To a tenth, in tc's units: "12.5kb", "1.9ms", "48%" or "-". */
struct label size_label(double bytes);
struct label time_label(uint64_t ns);
struct label load_label(double load);

double queue_mean(const struct tpp_queue *queue);
/* NAN unless the program reads it. */
double queue_load(const struct tpp_queue *queue);

/* Gives the fields of an open object to output.h. */
void queue_show(const struct tpp_queue *queue, double load);
/* Gives it the list `bursts`. */
void bursts_show(const struct tpp_burst *bursts, size_t count);

/* Adds the deepest to two charts, in kB: over seconds, and as a CDF. */
void queues_plot(const struct tpp_queues *queues, struct chart *series,
		 struct chart *cdf);

#endif /* QUEUES_VIEW_H */
