/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A lab's management network: one more namespace, with a bridge that every node
 * joins by a link of its own. The NATS servers and the controller run there.
 */
#ifndef LAB_MANAGEMENT_H
#define LAB_MANAGEMENT_H

#include <stdio.h>

#include "lab.h"

#define LAB_MAX_BROKERS 3

/* That namespace, for whatever takes a node. It is in no topology. */
extern const struct node management_node;

/* These do nothing for a lab without brokers. */
int management_check(const struct lab_settings *settings);
int management_start(const struct lab *lab);
/* Returns once every agent has joined and every link is discovered. */
int management_await(const struct lab *lab);
/* Prints the 'cluster' section of a node's configuration. */
void management_configure(FILE *file, const struct lab *lab,
			  const struct node *node);
/* Points tpp and tpp-controller at this lab's brokers. */
void management_select(const struct lab *lab);
/* Gives output.h the key "cluster". */
void management_show(const struct lab *lab);

#endif /* LAB_MANAGEMENT_H */
