// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * predict BOUNDS: prints the mean microseconds of asking about a flow, and of
 * learning from it. There are enough hosts to fill the history, so that it is
 * mostly out of the cache.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include <tpp/units.h>

#include "base/private.h"
#include "plan/predictor/predictor.h"

#define FLOWS 30000 /* timed, after as many that are not */

static struct flow_record draw_flow(void)
{
	struct flow_record record = {
		.start = { .sport = 32768 + random() % 28000,
			   .dport = random() % 100,
			   .proto = 6 },
		.duration_ns = random(),
		.bytes = random() >> random() % 31,
	};

	tpp_ip_parse("10.0.0.0", record.start.src, NULL);
	tpp_ip_parse("10.1.0.0", record.start.dst, NULL);
	record.start.src[14] = random();
	record.start.src[15] = random();
	record.start.dst[15] = random();
	return record;
}

int main(int argc, char **argv)
{
	uint64_t asking = 0, learning = 0;
	struct predictor *predictor;
	struct rate_classes classes;
	struct tpp_error error;

	if (argc != 2)
		errx(2, "give the bounds between classes");
	if (rate_classes_parse(argv[1], &classes, &error) ||
	    predictor_new(&predictor, &classes, &error))
		errx(1, "%s", error.message);
	for (int i = -FLOWS; i < FLOWS; i++) {
		const struct flow_record record = draw_flow();
		uint64_t start = tpp_now_ns(), asked;

		predictor_ask(predictor, &record.start);
		asked = tpp_now_ns();
		predictor_learn(predictor, &record);
		if (i >= 0) {
			asking += asked - start;
			learning += tpp_now_ns() - asked;
		}
	}
	printf("%f %f\n", (double)asking / FLOWS / 1000,
	       (double)learning / FLOWS / 1000);
	predictor_free(predictor);
	return 0;
}
