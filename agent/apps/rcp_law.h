/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* RCP*'s arithmetic. Rates are in bit/s, queues in bits and times in seconds. */
#ifndef TPPD_RCP_LAW_H
#define TPPD_RCP_LAW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct rcp_law {
	double a, b;
	double load; /* the share of a link to aim for */
	double alpha; /* INFINITY for max-min fairness */
};

/* What one host knows of one link. All zeros at first. */
struct rcp_link {
	double rate; /* the fair rate that it last worked out */
	double queue;
	double busy; /* the link's recent load, with any queue counting as full */
	double stood; /* round trips for which a queue has stood */
	double pressed; /* how long it has stayed full at a low rate */
	double seen; /* when it was last read */
	uint32_t version;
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
