/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* All that a report tells, gathered from results in bounded memory. */
#ifndef REPORT_SURVEY_H
#define REPORT_SURVEY_H

#include <stdio.h>

#include "common/dict.h"
#include "health/findings.h"
#include "queues/view.h"

#define SURVEY_BURSTS 50
#define SURVEY_DROPS 256
#define SURVEY_WIRES 8192

/* A switch, or a host if `is_host`. Compared as bytes, so it has no padding. */
struct place {
	uint32_t is_host, switch_id;
	uint8_t addr[16];
};

/* One direction of a link that packets were seen to cross. */
struct wire {
	struct wire_ends {
		struct place from, to;
		uint32_t port;
	} ends;
	uint64_t bytes;
};

/* The drops with one place and reason. */
struct drop_site {
	struct tpp_drop drop;
	struct tpp_flow flow; /* of the latest */
	uint64_t count;
};

struct survey {
	const char *title, *source;
	uint64_t capacity; /* of every link, in bit/s; 0 if unknown */
	uint64_t epoch; /* add this to a record's time for ns from 1970 */

	struct tpp_queues *queues;
	uint64_t results, lost, unusable;
	uint64_t first, latest; /* times of records */
	bool uncounted; /* as in struct tpp_queue_stats, for the hosts' links */
	uint64_t bursts, drops;
	struct tpp_burst deepest[SURVEY_BURSTS]; /* deepest first */
	size_t deepest_count;
	struct drop_site sites[SURVEY_DROPS]; /* most first, once finished */
	size_t site_count;
	struct dict wires; /* by their ends */
	struct health_findings health; /* only its links and faults */
	const char *unchecked; /* why, if it has neither */
};

struct survey *survey_new(void);
void survey_free(struct survey *survey);
/* `drop` is NULL unless the packet was dropped. */
void survey_add(struct survey *survey, const struct tpp_record *record,
		const struct tpp_drop *drop);
/* Adds the links and faults that are new. Several hosts may tell of each. */
void survey_add_health(struct survey *survey,
		       const struct health_findings *found);
void survey_finish(struct survey *survey);

/*
 * The mean Link:TX-Utilization if the program read it, else the stamped bytes
 * over `capacity`, else what health probes last read, else NAN. `queue` may be NULL.
 */
double survey_load(const struct survey *survey, const struct tpp_queue *queue,
		   uint64_t bytes);

/* For save_file(): `arg` is the survey. */
void page_write(FILE *to, void *arg);

#endif /* REPORT_SURVEY_H */
