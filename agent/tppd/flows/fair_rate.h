/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What each hop of a path keeps for the application that sets its rate. */
#ifndef TPPD_FAIR_RATE_H
#define TPPD_FAIR_RATE_H

#include <stdint.h>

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

#endif /* TPPD_FAIR_RATE_H */
