/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* CONGA*'s arithmetic. A load of 1 is a link that is just full. */
#ifndef TPPD_CONGA_LAW_H
#define TPPD_CONGA_LAW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A full link reads 1 however much waits for it, so its queue adds to that. */
double conga_link_load(double utilisation, double queue_bytes);
/*
 * Takes a sample into a link's load. Bursts make samples scatter, and flows that
 * chased that would never settle, so only a leap is believed at once.
 */
double conga_smooth(double load, double sample, double passed, double span);
/* The congestion metric of a path with these links. */
double conga_path_load(bool sum, const double *loads, size_t count);
/*
 * Each path's chance of getting a new flow, from 1 to 255. All get some, or the
 * hosts would all pick the one that looks best.
 */
void conga_weigh(const double *loads, const double *capacities, size_t count,
		 uint8_t *weights);

/* A path's delay one way, in microseconds from any origin that all paths share. */
struct conga_delay {
	double least, most;
};

/*
 * The pause, in microseconds, after which a packet on any of these paths arrives
 * behind its forerunner on any other. `capacity` is the slowest path's, or 0.
 */
double conga_gap(const struct conga_delay *delays, size_t count,
		 double capacity);

#endif /* TPPD_CONGA_LAW_H */
