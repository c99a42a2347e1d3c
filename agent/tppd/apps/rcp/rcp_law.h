/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* RCP*'s arithmetic. Rates are in bit/s, queues in bits and times in seconds. */
#ifndef TPPD_RCP_LAW_H
#define TPPD_RCP_LAW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "flows/fair_rate.h"

struct rcp_law {
	double a, b;
	double load; /* the share of a link to aim for */
	double alpha; /* INFINITY for max-min fairness */
};

/* A link, as a probe found it. */
struct rcp_reading {
	double time;
	double capacity;
	double offered;
	double queue;
	double rate; /* in its register; 0 if none could be read */
	uint32_t version;
	uint32_t clock; /* the switch's, in microseconds */
};

/* Equation 1 of the paper, for a step of `period` and a round trip of `delay`. */
double rcp_equation(const struct rcp_law *law, double rate, double capacity,
		    double offered, double queue, double period, double delay);
/* Equation 2: the rate of a flow that crosses links with these fair rates. */
double rcp_combine(double alpha, const double *rates, size_t count);
/* Brings `link` up to date, its `rate` too. */
void rcp_update(const struct rcp_law *law, struct rcp_link *link,
		const struct rcp_reading *now, double delay);

#endif /* TPPD_RCP_LAW_H */
