/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The commands that tpp lists, and that tpp-cluster or tpp-planner runs. */
#ifndef TOOLS_EXTERNAL_H
#define TOOLS_EXTERNAL_H

#define NAMED_DEPLOY      \
	.name = "deploy", \
	.summary =        \
		"install a rule on a cluster's hosts, and gather its results"
#define NAMED_UNDEPLOY \
	.name = "undeploy", .summary = "remove a deployment from every host"
#define NAMED_COLLECT      \
	.name = "collect", \
	.summary = "print the messages that a deployment's hosts send"
#define NAMED_CLUSTER_STATUS      \
	.name = "cluster status", \
	.summary = "show a cluster's applications and nodes"
#define NAMED_CLUSTER_TOPOLOGY      \
	.name = "cluster topology", \
	.summary = "show the nodes and links that were discovered"
#define NAMED_CLUSTER_SET      \
	.name = "cluster set", \
	.summary = "register an application on every node, or change it"
#define NAMED_CLUSTER_DEL      \
	.name = "cluster del", \
	.summary = "remove an application and its rules from every node"
#define NAMED_CLUSTER_FORGET      \
	.name = "cluster forget", \
	.summary =                \
		"remove a node that is gone for good, and free its switch ID"
#define NAMED_CLUSTER_WAIT      \
	.name = "cluster wait", \
	.summary = "wait until every node has seen the latest change"
#define NAMED_RESERVE_ADD      \
	.name = "reserve add", \
	.summary = "reserve bandwidth and a delay bound between two hosts"
#define NAMED_RESERVE_CHANGE      \
	.name = "reserve change", \
	.summary = "change a reservation, if the change fits"
#define NAMED_RESERVE_RELEASE \
	.name = "reserve release", .summary = "give a reservation up"
#define NAMED_RESERVE_LIST      \
	.name = "reserve list", \
	.summary = "show reservations with their routes and bounds"

#define NAMED_PLAN      \
	.name = "plan", \
	.summary = "try reservations on a topology, without packets"

#define NAMED_PREDICT_TRAIN      \
	.name = "predict train", \
	.summary = "train a model of flows on nfdump's records"
#define NAMED_PREDICT_SCORE      \
	.name = "predict score", \
	.summary = "score the flow predictor beside its baselines"
#define NAMED_PREDICT_SHOW      \
	.name = "predict show", \
	.summary = "show a model's classes, and how much it has learnt"
#define NAMED_PREDICT_ASK      \
	.name = "predict ask", \
	.summary = "predict one flow's throughput and duration"

#endif /* TOOLS_EXTERNAL_H */
