// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>

#include "cli/cli.h"
#include "flow_replay.h"

/*
 * nfdump cuts times to the second. Learnt any sooner, a flow could give away
 * the outcome of one that began before it had really ended.
 */
#define RECORD_DELAY_NS NS_PER_S

struct tally {
	uint64_t flows[PREDICTOR_MAX_CLASSES], right[PREDICTOR_MAX_CLASSES];
	double duration_error;
	double bytes, bytes_right, bytes_right_again;
};

static struct prediction ask_predictor(void *predictor,
				       const struct flow_start *flow)
{
	return predictor_ask(predictor, flow);
}

static struct prediction
ask_predictor_again(void *predictor, const struct flow_start *flow, int stage)
{
	const struct flow_progress progress = { .packets =
							stage_packets(stage) };

	return predictor_ask_again(predictor, flow, &progress);
}

static void teach_predictor(void *predictor, const struct flow_record *record)
{
	predictor_learn(predictor, record);
}

struct learner predictor_learner(struct predictor *predictor)
{
	return (struct learner){ ask_predictor, ask_predictor_again,
				 teach_predictor, predictor };
}

uint64_t flow_end_ns(const struct flow_record *record)
{
	return record->start.time_ns + record->duration_ns;
}

static uint64_t flow_start_ns(const struct flow_record *record)
{
	return record->start.time_ns;
}

typedef uint64_t time_fn(const struct flow_record *record);

/* Ties keep the file's order, whatever qsort would do with them. */
static int compare(const void *left, const void *right, void *arg)
{
	const struct flow_record *a = *(const struct flow_record *const *)left;
	const struct flow_record *b = *(const struct flow_record *const *)right;
	time_fn *time = arg;

	return cmp_int(time(a), time(b)) ?: cmp_int(a, b);
}

static const struct flow_record **sorted(const struct flow_list *list,
					 time_fn *time)
{
	const struct flow_record **records =
		cli_alloc(list->count, sizeof(*records));

	for (size_t i = 0; i < list->count; i++)
		records[i] = &list->records[i];
	qsort_r(records, list->count, sizeof(*records), compare, time);
	return records;
}

void flow_replay_init(struct flow_replay *replay, const struct flow_list *list)
{
	replay->count = list->count;
	replay->by_start = sorted(list, flow_start_ns);
	replay->by_end = sorted(list, flow_end_ns);
}

void flow_replay_free(struct flow_replay *replay)
{
	free(replay->by_start);
	free(replay->by_end);
}

static void judge(struct tally *tally, const struct rate_classes *classes,
		  const struct learner *learner,
		  const struct flow_record *record,
		  const struct prediction *prediction)
{
	unsigned int class = rate_class(classes, flow_rate(record));

	tally->flows[class]++;
	tally->right[class] += prediction->class == class;
	tally->duration_error += fabs(duration_log(prediction->duration_ns) -
				      duration_log(record->duration_ns));
	tally->bytes += (double)record->bytes;
	if (prediction->class == class) {
		tally->bytes_right += (double)record->bytes;
		tally->bytes_right_again += flow_stage_bytes(record, -1);
	}
	for (int stage = 0; stage <= flow_stage(record->packets); stage++)
		if (learner->ask_again(learner->state, &record->start, stage)
			    .class
		    == class)
			tally->bytes_right_again +=
				flow_stage_bytes(record, stage);
}

static struct flow_score sum_up(const struct tally *tally)
{
	double flows = 0, right = 0, recalls = 0, classes = 0;

	for (int i = 0; i < PREDICTOR_MAX_CLASSES; i++) {
		if (!tally->flows[i])
			continue;
		flows += (double)tally->flows[i];
		right += (double)tally->right[i];
		recalls += (double)tally->right[i] / (double)tally->flows[i];
		classes++;
	}
	if (!classes)
		return (struct flow_score){ 0 };
	return (struct flow_score){
		.accuracy = right / flows,
		.balanced = recalls / classes,
		.duration_factor = exp(tally->duration_error / flows),
		.bytes = tally->bytes_right / fmax(tally->bytes, 1),
		.bytes_again = tally->bytes_right_again / fmax(tally->bytes, 1),
	};
}

struct flow_score flow_replay_run(const struct flow_replay *replay,
				  const struct flow_trial *trial,
				  const struct learner *learner)
{
	struct tally tally = { 0 };
	size_t asked = 0;

	for (size_t ended = 0; ended < replay->count; ended++) {
		const struct flow_record *record = replay->by_end[ended];
		uint64_t end = flow_end_ns(record);

		for (; asked < replay->count; asked++) {
			const struct flow_record *next =
				replay->by_start[asked];
			struct prediction prediction;

			if (next->start.time_ns >= end + RECORD_DELAY_NS)
				break;
			prediction = learner->ask(learner->state, &next->start);
			if (flow_end_ns(next) >= trial->split_ns)
				judge(&tally, trial->classes, learner, next,
				      &prediction);
		}
		if (!trial->frozen || end < trial->split_ns)
			learner->learn(learner->state, record);
	}
	return sum_up(&tally);
}
