// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The history gives an estimate, and a neural network adds what it has learnt
 * of that estimate's errors. It starts by adding nothing, so the first few
 * records already tell.
 *
 * The network is trained on what was known when a flow began. By its end the
 * history also has the flows that ran beside it, which are very like it; trained
 * on that, the network would trust what it never has when it is asked.
 */
#include <math.h>
#include <stdlib.h>

#include "common/util.h"
#include "model.h"

#define HIDDEN_NEURONS 24
#define FIRST_WEIGHTS 0.2F
#define LEARNING_RATE 0.01F
/* Flows end in runs of one kind, so older lessons are mixed in with each. */
#define REHEARSALS 3
/* With its pull limited, a duration goes to the median, past any stray flows. */
#define DURATION_PULL 0.15F

static uint64_t draw(struct predictor *predictor)
{
	return hash_step(hash_step(0, ++predictor->random), 0);
}

/* FANN reseeds the C library's generator, which the caller may have seeded. */
static struct fann *create_layers(unsigned int classes)
{
	int32_t spare[32];
	char *callers = initstate(1, (char *)spare, sizeof(spare));
	struct fann *network = fann_create_standard(
		3, INPUTS(classes), HIDDEN_NEURONS, OUTPUTS(classes));

	setstate(callers);
	return network;
}

static struct fann *new_network(struct predictor *predictor)
{
	unsigned int classes = predictor->classes.count;
	unsigned int hidden_weights = (INPUTS(classes) + 1) * HIDDEN_NEURONS;
	struct fann *network = create_layers(classes);
	float zeros[MAX_INPUTS] = { 0 };

	if (!network)
		return NULL;
	fann_set_activation_function_hidden(network, FANN_SIGMOID_SYMMETRIC);
	fann_set_activation_function_output(network, FANN_LINEAR);
	fann_set_activation_steepness_hidden(network, 1);
	fann_set_activation_steepness_output(network, 1);
	fann_set_train_error_function(network, FANN_ERRORFUNC_LINEAR);
	fann_set_learning_rate(network, LEARNING_RATE);
	/* FANN allocates at the first lesson, and cannot fail safely there. */
	fann_train(network, zeros, zeros);
	/* Its own first weights differ from run to run. */
	for (unsigned int i = 0; i < network->total_connections; i++) {
		float unit = (float)(draw(predictor) >> 40) * 0x1p-23F - 1;

		network->weights[i] =
			i < hidden_weights ? FIRST_WEIGHTS * unit : 0;
	}
	return network;
}

int predictor_new(struct predictor **predictor,
		  const struct rate_classes *classes, struct tpp_error *err)
{
	int ret = rate_classes_check(classes, err);
	struct predictor *fresh;

	if (ret)
		return ret;
	fresh = calloc(1, sizeof(*fresh));
	if (!fresh)
		return out_of_memory(err);
	fresh->classes = *classes;
	fresh->network = new_network(fresh);
	if (!fresh->network ||
	    flow_history_init(&fresh->history, classes->count) ||
	    flow_history_init(&fresh->running, classes->count)) {
		predictor_free(fresh);
		return out_of_memory(err);
	}
	fresh->running.nested = true;
	fresh->version = PREDICTOR_FILE_VERSION;
	*predictor = fresh;
	return 0;
}

void predictor_free(struct predictor *predictor)
{
	if (!predictor)
		return;
	if (predictor->network)
		fann_destroy(predictor->network);
	flow_history_free(&predictor->history);
	flow_history_free(&predictor->running);
	free(predictor);
}

static float *widen(const struct evidence *evidence, unsigned int classes,
		    float inputs[MAX_INPUTS])
{
	for (unsigned int i = 0; i < INPUTS(classes); i++)
		inputs[i] = (float)evidence->inputs[i] * (1.0F / INT8_MAX);
	return inputs;
}

static float clamp(float value, float most)
{
	return fminf(fmaxf(value, 0), most);
}

uint64_t rate_within(const struct rate_classes *classes, unsigned int class,
		     float logarithm)
{
	uint64_t rate, floor = rate_class_floor(classes, class);

	if (logarithm < 0)
		return rate_class_middle(classes, class);
	/* Rounding can take a mean just outside. */
	rate = llround(expm1((double)logarithm));
	if (class + 1 < classes->count && rate >= classes->bounds[class])
		return classes->bounds[class] - 1;
	return rate < floor ? floor : rate;
}

static void run_network(struct predictor *predictor,
			const struct evidence *evidence,
			struct prediction *prediction)
{
	unsigned int classes = predictor->classes.count;
	float inputs[MAX_INPUTS], best = -1;
	const float *mend =
		fann_run(predictor->network, widen(evidence, classes, inputs));

	for (unsigned int i = 0; i < classes; i++) {
		float chance = evidence->estimate[i] + mend[i];

		if (chance > best) {
			best = chance;
			prediction->class = i;
		}
	}
	prediction->confidence = clamp(best, 1);
	prediction->duration_ns = duration_from_log(
		(evidence->estimate[classes] + mend[classes]) * DURATION_SCALE);
}

struct prediction model_predict(struct predictor *predictor,
				const struct flow_start *flow,
				struct open_flow *open)
{
	unsigned int classes = predictor->classes.count;
	struct prediction prediction = { .class = classes / 2,
					 .confidence = 1 / (float)classes,
					 .duration_ns = NS_PER_S };
	const struct kind *kinds[KINDS];

	flow_history_find(&predictor->history, flow, 0, kinds);
	open->informed = evidence_gather(&open->evidence, classes, flow, kinds);
	if (open->informed)
		run_network(predictor, &open->evidence, &prediction);
	prediction.rate =
		rate_within(&predictor->classes, prediction.class,
			    evidence_rate(classes, kinds, prediction.class));
	return prediction;
}

struct prediction predictor_ask(struct predictor *predictor,
				const struct flow_start *flow)
{
	uint64_t hash = flow_hash(flow);
	struct open_flow *open = &predictor->open[hash % OPEN_FLOWS];

	open->hash = hash;
	return model_predict(predictor, flow, open);
}

static void train(struct predictor *predictor, const struct lesson *lesson)
{
	const float *estimate = lesson->evidence.estimate;
	unsigned int classes = predictor->classes.count;
	float inputs[MAX_INPUTS], wanted[MAX_OUTPUTS], mend, off;

	widen(&lesson->evidence, classes, inputs);
	for (unsigned int i = 0; i < classes; i++)
		wanted[i] = (float)(i == lesson->outcome.class) - estimate[i];
	mend = fann_run(predictor->network, inputs)[classes];
	off = lesson->outcome.duration / DURATION_SCALE - estimate[classes] -
	      mend;
	wanted[classes] =
		mend + fminf(fmaxf(off, -DURATION_PULL), DURATION_PULL);
	fann_train(predictor->network, inputs, wanted);
}

/* If it was never asked about, what is known now must do. */
static bool recall(struct predictor *predictor, const struct flow_start *flow,
		   struct evidence *evidence)
{
	uint64_t hash = flow_hash(flow);
	struct open_flow *open = &predictor->open[hash % OPEN_FLOWS];
	const struct kind *kinds[KINDS];

	if (open->hash == hash) {
		open->hash = ~hash;
		*evidence = open->evidence;
		return open->informed;
	}
	flow_history_find(&predictor->history, flow, 0, kinds);
	return evidence_gather(evidence, predictor->classes.count, flow, kinds);
}

static void study(struct predictor *predictor, const struct lesson *lesson)
{
	uint64_t kept;

	predictor->lessons[predictor->n_lessons++ % LESSONS] = *lesson;
	kept = predictor->n_lessons < LESSONS ? predictor->n_lessons : LESSONS;
	train(predictor, lesson);
	for (int i = 0; i < REHEARSALS; i++)
		train(predictor, &predictor->lessons[draw(predictor) % kept]);
}

void predictor_learn(struct predictor *predictor,
		     const struct flow_record *record)
{
	double rate = flow_rate(record);
	struct lesson lesson;

	lesson.outcome = (struct outcome){
		.class = rate_class(&predictor->classes, rate),
		.rate = clamp((float)log1p(rate), HISTORY_MAX_LOG),
		.duration = (float)duration_log(record->duration_ns),
		.weight = 1,
	};
	if (recall(predictor, &record->start, &lesson.evidence))
		study(predictor, &lesson);
	flow_history_add(&predictor->history, &record->start, 0,
			 &lesson.outcome);
	running_learn(predictor, record, lesson.outcome);
	predictor->records++;
}

const struct rate_classes *predictor_classes(const struct predictor *predictor)
{
	return &predictor->classes;
}

unsigned int predictor_version(const struct predictor *predictor)
{
	return predictor->version;
}

uint64_t predictor_records(const struct predictor *predictor)
{
	return predictor->records;
}
