/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* TCP between all of a lab's hosts, for an experiment that has no set length. */
#ifndef EXPERIMENTS_BACKGROUND_H
#define EXPERIMENTS_BACKGROUND_H

#include "experiment.h"

struct background {
	const struct trial *trial;
	double load; /* the share of its link that each host offers */
	bool congested; /* some hosts also flood another, by turns */
};

/* For process_fork(), with a struct background. It runs until it is killed. */
int background_offer(void *arg);
const struct node *background_host(const struct trial *trial, uint64_t *random);

#endif /* EXPERIMENTS_BACKGROUND_H */
