/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The lines that pass between tppd and tpp-relay.
 *
 * The relay writes {"version": 1, "revision": N, "registry": {...}} whenever
 * the registry changes. The file of the last good state holds the same. A
 * message to this node is passed on as {"message": {...}}.
 */
#ifndef CLUSTER_RELAY_LINES_H
#define CLUSTER_RELAY_LINES_H

#include "protocol.h"

#define RELAY_PROGRAM "tpp-relay"
#define RELAY_MAX_LINE (2 * CLUSTER_MAX_VALUE)

/* tppd's lines are a word, a space and JSON. The word is this, or a subject. */
#define RELAY_REPORT "report"
#define RELAY_MESSAGE "message"

#endif /* CLUSTER_RELAY_LINES_H */
