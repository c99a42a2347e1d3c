/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What tpp lists of tpp-cluster's commands, and tpp-cluster says of them. */
#ifndef TOOLS_CLUSTER_NAMES_H
#define TOOLS_CLUSTER_NAMES_H

#define NAMED_DEPLOY      \
	.name = "deploy", \
	.summary = "roll an application out to a cluster's hosts"
#define NAMED_UNDEPLOY \
	.name = "undeploy", .summary = "remove a deployment from every host"
#define NAMED_COLLECT      \
	.name = "collect", \
	.summary = "print what a deployment's aggregators send"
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
	.summary = "stop waiting for a node that is gone, and free its ID"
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

#endif /* TOOLS_CLUSTER_NAMES_H */
