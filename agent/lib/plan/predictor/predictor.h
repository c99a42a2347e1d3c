/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Predicts a flow's throughput and duration from what is known at its start,
 * and again after its first packets. It learns from each flow that has ended.
 * Memory is fixed when it is made, and each call does a bounded amount of work.
 * One thread at a time may use it.
 */
#ifndef PREDICTOR_PREDICTOR_H
#define PREDICTOR_PREDICTOR_H

#include <stdint.h>

#include <tpp/error.h>

#include "stages.h"

#define PREDICTOR_MAX_CLASSES 16
#define PREDICTOR_FILE_VERSION 2

/* Class i is from bounds[i - 1] bit/s up to, but without, bounds[i]. */
struct rate_classes {
	unsigned int count; /* of classes, from 2; there is one bound fewer */
	uint64_t bounds[PREDICTOR_MAX_CLASSES - 1];
};

struct flow_start {
	uint64_t time_ns; /* since 1970 */
	uint8_t src[16]; /* IPv4 as ::ffff:a.b.c.d */
	uint8_t dst[16];
	uint16_t sport; /* in host order */
	uint16_t dport;
	uint8_t proto;
	uint8_t dscp;
};

struct flow_record {
	struct flow_start start;
	uint64_t duration_ns; /* from the first packet to the last */
	uint64_t bytes;
	uint64_t packets; /* 0 if unknown */
	/* Its flow_progress.rate in each stage. */
	uint64_t early_rates[FLOW_STAGES];
};

/* All that is known of a running flow, beyond its start. */
struct flow_progress {
	uint64_t packets;
	uint64_t rate; /* bit/s so far; 0 if it was not measured */
};

struct prediction {
	unsigned int class; /* from 0 */
	float confidence; /* the chance that it is right, from 0 to 1 */
	uint64_t rate; /* bit/s, within the class */
	uint64_t duration_ns;
};

/* Reads rising rates, such as "50,8kbit,1mbit". */
int rate_classes_parse(const char *text, struct rate_classes *classes,
		       struct tpp_error *err);
int rate_classes_check(const struct rate_classes *classes,
		       struct tpp_error *err);
unsigned int rate_class(const struct rate_classes *classes, double rate);
uint64_t rate_class_floor(const struct rate_classes *classes,
			  unsigned int class);
/* The middle of a class. The last is taken to be as wide as the one before. */
uint64_t rate_class_middle(const struct rate_classes *classes,
			   unsigned int class);
/* In bit/s. As in nfdump, it is 0 for a flow that took no time. */
double flow_rate(const struct flow_record *record);
/* As if its packets were all of one size. Stage -1 is from its start. */
double flow_stage_bytes(const struct flow_record *record, int stage);

/* Durations are averaged and compared as ln(1 + milliseconds). */
double duration_log(uint64_t duration_ns);
uint64_t duration_from_log(double logarithm);

struct predictor;

int predictor_new(struct predictor **predictor,
		  const struct rate_classes *classes, struct tpp_error *err);
void predictor_free(struct predictor *predictor); /* it may be NULL */

/*
 * Until it has learnt, it answers the middle class and one second. It learns
 * best from flows that it was asked about, as it then knows what it knew.
 */
struct prediction predictor_ask(struct predictor *predictor,
				const struct flow_start *flow);
/* Before its first stage a flow gets the same answer as at its start. */
struct prediction predictor_ask_again(struct predictor *predictor,
				      const struct flow_start *flow,
				      const struct flow_progress *progress);
void predictor_learn(struct predictor *predictor,
		     const struct flow_record *record);

const struct rate_classes *predictor_classes(const struct predictor *predictor);
/* How many records it has learnt from, over all its saves. */
uint64_t predictor_records(const struct predictor *predictor);
/* Of the file that it was loaded from. It is always saved in the latest. */
unsigned int predictor_version(const struct predictor *predictor);

/* Replaces the file whole or not at all. This waits for the disk. */
int predictor_save(const struct predictor *predictor, const char *path,
		   struct tpp_error *err);
/* -ENOENT if there is no file, -EPROTO if it is newer, -EBADMSG if damaged. */
int predictor_load(struct predictor **predictor, const char *path,
		   struct tpp_error *err);

#endif /* PREDICTOR_PREDICTOR_H */
