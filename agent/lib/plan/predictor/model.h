/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The inside of a predictor. */
#ifndef PREDICTOR_MODEL_H
#define PREDICTOR_MODEL_H

#include <floatfann.h>

#include "evidence.h"

#define OPEN_FLOWS 32768
#define LESSONS 8192

/* A flow that was asked about, and what was known then. */
struct open_flow {
	uint64_t hash;
	bool informed;
	struct evidence evidence;
};

struct lesson {
	struct evidence evidence;
	struct outcome outcome;
};

struct predictor {
	struct rate_classes classes;
	uint64_t records;
	struct flow_history history; /* of all flows */
	struct flow_history running; /* of those that reached each stage */
	struct fann *network;
	/* The rest is not saved. */
	unsigned int version;
	uint64_t random, n_lessons;
	struct open_flow open[OPEN_FLOWS];
	struct lesson lessons[LESSONS]; /* the latest */
};

/* The prediction for a flow's start. It notes in `open` what was known. */
struct prediction model_predict(struct predictor *predictor,
				const struct flow_start *flow,
				struct open_flow *open);
/* The rate with this logarithm, kept within a class; its middle if below 0. */
uint64_t rate_within(const struct rate_classes *classes, unsigned int class,
		     float logarithm);
void running_learn(struct predictor *predictor,
		   const struct flow_record *record, struct outcome outcome);

/* predictor_load() of bytes that were read from `path`. */
int model_decode(struct predictor **predictor, const uint8_t *data, size_t len,
		 const char *path, struct tpp_error *err);
uint64_t model_checksum(const uint8_t *data, size_t len);

#endif /* PREDICTOR_MODEL_H */
