/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The verbs of tpp predict, which tpp lists and tpp-planner runs. */
#ifndef PLANNER_PREDICT_NAMES_H
#define PLANNER_PREDICT_NAMES_H

#define NAMED_PREDICT_TRAIN      \
	.name = "predict train", \
	.summary = "train a model of flows on nfdump's records"
#define NAMED_PREDICT_SCORE      \
	.name = "predict score", \
	.summary = "score the flow predictor beside two baselines"
#define NAMED_PREDICT_SHOW      \
	.name = "predict show", \
	.summary = "show a model's classes, and how much it has learnt"
#define NAMED_PREDICT_ASK      \
	.name = "predict ask", \
	.summary = "predict one flow's throughput and duration"

#endif /* PLANNER_PREDICT_NAMES_H */
