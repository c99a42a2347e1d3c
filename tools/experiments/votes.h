/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finding faulty links by end-to-end probes and votes, as in 007 (Arzani et al., NSDI
 * 2018). Every host probes every other. Each flow that loses a probe shares one vote
 * among the links of its path. The link with the most is blamed, its flows' votes are
 * withdrawn, and so on.
 */
#ifndef EXPERIMENTS_VOTES_H
#define EXPERIMENTS_VOTES_H

#include "lab/lab.h"

struct votes;

/* Each host sends `rate` bit/s. NULL after a failure, whose cause it has printed. */
struct votes *votes_start(const struct lab *lab, uint64_t rate, uint64_t seed);
/* Sends what is due, and counts what is overdue. Returns an exit status. */
int votes_tick(struct votes *votes);
/* Fills in at most `room` ports, each the start of a blamed link, and returns how many. */
size_t votes_blame(const struct votes *votes, const struct port **blamed,
		   size_t room);
uint64_t votes_bytes(const struct votes *votes); /* that all hosts have sent */
void votes_stop(struct votes *votes);

#endif /* EXPERIMENTS_VOTES_H */
