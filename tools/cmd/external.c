// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The commands that lie in other programs. Loading libnats and OpenSSL would
 * double the time that every other one takes to start, and tpp does not load
 * igraph or FANN either.
 */
#include "cli/cli.h"
#include "cli/external.h"

#define IN_CLUSTER .program = "tpp-cluster"
#define IN_PLANNER .program = "tpp-planner"

COMMAND(deploy) = { NAMED_DEPLOY, IN_CLUSTER };
COMMAND(undeploy) = { NAMED_UNDEPLOY, IN_CLUSTER };
COMMAND(collect) = { NAMED_COLLECT, IN_CLUSTER };
COMMAND(cluster_status) = { NAMED_CLUSTER_STATUS, IN_CLUSTER };
COMMAND(cluster_topology) = { NAMED_CLUSTER_TOPOLOGY, IN_CLUSTER };
COMMAND(cluster_set) = { NAMED_CLUSTER_SET, IN_CLUSTER };
COMMAND(cluster_del) = { NAMED_CLUSTER_DEL, IN_CLUSTER };
COMMAND(cluster_forget) = { NAMED_CLUSTER_FORGET, IN_CLUSTER };
COMMAND(cluster_wait) = { NAMED_CLUSTER_WAIT, IN_CLUSTER };
COMMAND(reserve_add) = { NAMED_RESERVE_ADD, IN_CLUSTER };
COMMAND(reserve_change) = { NAMED_RESERVE_CHANGE, IN_CLUSTER };
COMMAND(reserve_release) = { NAMED_RESERVE_RELEASE, IN_CLUSTER };
COMMAND(reserve_list) = { NAMED_RESERVE_LIST, IN_CLUSTER };

COMMAND(plan) = { NAMED_PLAN, IN_PLANNER };
COMMAND(predict_train) = { NAMED_PREDICT_TRAIN, IN_PLANNER };
COMMAND(predict_score) = { NAMED_PREDICT_SCORE, IN_PLANNER };
COMMAND(predict_show) = { NAMED_PREDICT_SHOW, IN_PLANNER };
COMMAND(predict_ask) = { NAMED_PREDICT_ASK, IN_PLANNER };
