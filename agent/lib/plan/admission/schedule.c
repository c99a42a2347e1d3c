// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The paper's linear program for a port, solved in closed form.
 *
 * Each of n slots costs max(F, G) that it cannot count on, and must be sure of
 * one frame. That fixes S = n * (max(F, G) + F) of the epoch, and the rest is
 * shared by rate, so of a total rate R a slot is sure of
 *
 *   U = F + (E - S) * r / R
 *
 * The rate constraint, r * E <= C * U, is then hardest on the largest r, and
 * gives the least epoch. Delay and buffers give the greatest, which the paper
 * takes.
 */
#include <math.h>

#include "common/util.h"
#include "schedule.h"

/*
 * The paper's cap on an epoch. On a slow link that is less than a few frames,
 * so the cap is at least this many times S.
 */
#define EPOCH_CAP 250000
#define EPOCH_CAP_TURNS 4

struct port_spec port_spec_of(uint64_t capacity, uint32_t mtu, uint64_t guard,
			      uint64_t buffer)
{
	uint64_t bits = 8 * TPP_SLOTS_FRAME((uint64_t)mtu);
	uint64_t frame = capacity ? (bits * NS_PER_S - 1) / capacity + 1 : 0;

	return (struct port_spec){ capacity, frame, guard, buffer };
}

uint64_t port_overhead(const struct port_spec *port)
{
	uint64_t credit = 2 * port->frame;

	return 3 * port->frame +
	       (credit > TPP_SLOTS_CREDIT_NS ? credit : TPP_SLOTS_CREDIT_NS);
}

/* How far the frame before a slot may reach into it. */
static uint64_t overrun(const struct port_spec *port)
{
	return port->frame > port->guard ? port->frame - port->guard : 0;
}

uint64_t schedule_solve(const struct port_spec *port, struct slot_claim *claims,
			size_t count)
{
	uint64_t least_slot = overrun(port) + port->frame;
	double fixed = (double)(count * (least_slot + port->guard));
	double most = fmax(EPOCH_CAP, EPOCH_CAP_TURNS * fixed);
	double total = 0, top = 0, least, epoch;

	for (size_t i = 0; i < count; i++) {
		total += (double)claims[i].rate;
		top = fmax(top, (double)claims[i].rate);
		most = fmin(most, (double)claims[i].longest_epoch);
	}
	if (total >= (double)port->capacity)
		return 0;
	most = fmin(most, 8e9 * (double)port->buffer / top);
	/* Two nanoseconds of each frame pay for rounding the slot down. */
	least = (fixed - ((double)port->frame - 2) * total / top) /
		(1 - total / (double)port->capacity);
	least = fmax(ceil(least), fmax(fixed, TPP_SLOTS_MIN_EPOCH_NS));
	if (least > TPP_SLOTS_MAX_EPOCH_NS ||
	    least * top > 8e9 * (double)port->buffer)
		return 0;

	/* A flow whose share of delay is overdrawn here may make it up elsewhere. */
	epoch = fmax(least, floor(fmin(most, TPP_SLOTS_MAX_EPOCH_NS)));
	for (size_t i = 0; i < count; i++)
		claims[i].ns =
			least_slot + (uint64_t)((epoch - fixed) *
						(double)claims[i].rate / total);
	return (uint64_t)epoch;
}

struct service slot_service(const struct port_spec *port, uint64_t epoch,
			    uint64_t slot)
{
	uint64_t sure = slot - overrun(port);

	return (struct service){
		(double)port->capacity * (double)sure / (double)epoch,
		(double)(epoch - sure + port_overhead(port)),
	};
}

bool slot_carries(const struct port_spec *port, uint64_t epoch, uint64_t slot,
		  uint64_t rate)
{
	return slot >= overrun(port) + port->frame && slot <= epoch &&
	       slot_service(port, epoch, slot).rate >= (double)rate;
}

struct service class_service(const struct port_spec *port, uint64_t other_rate,
			     double other_bursts)
{
	double rate = (double)(port->capacity - other_rate);
	double ahead = (double)port->capacity * (double)port_overhead(port);

	return (struct service){ rate, (ahead + 1e9 * other_bursts) / rate };
}
