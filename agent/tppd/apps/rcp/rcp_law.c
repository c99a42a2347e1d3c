// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* RCP*'s control law, and what keeps it sane where the paper is silent. */
#include <math.h>

#include "rcp_law.h"

#define LEAST_RATE 64e3
#define LEAST_SHARE 0.01 /* of a link too slow for that */
#define MOST_RATE 4e12 /* what a wide word holds */
/* A link with room must weigh this many times less than a full one. */
#define IDLE_WEIGHT 100

#define BUSY_SPAN 0.1
#define BUSY_QUEUE 0.001 /* seconds' worth */
#define MOST_DOUBLINGS 3
#define CONTESTED_AFTER 0.5
#define CONTESTED_SHARE 0.1
/* The first eighth of every 4.2 s, by a clock that all senders can read. */
#define TRUCE_CYCLE (1U << 22)
#define TRUCE (TRUCE_CYCLE / 8)

static double within(double value, double least, double most)
{
	return fmax(least, fmin(value, most));
}

double rcp_equation(const struct rcp_law *law, double rate, double capacity,
		    double offered, double queue, double period, double delay)
{
	double aim = capacity * law->load;
	double excess = law->a * (offered - aim) + law->b * queue / delay;

	/* Far from its goal the equation would turn the rate negative. */
	return rate * within(1 - period / delay * excess / aim, 0.5, 2);
}

double rcp_combine(double alpha, const double *rates, size_t count)
{
	double least = INFINITY, sum = 0;

	for (size_t i = 0; i < count; i++)
		least = fmin(least, rates[i]);
	if (isinf(alpha) || !count)
		return least;
	/* As shares of the least, so that no power overflows. */
	for (size_t i = 0; i < count; i++)
		sum += pow(rates[i] / least, -alpha);
	return least * pow(sum, -1 / alpha);
}

/*
 * Traffic outside RCP* takes whatever we give up, so equation 1 would starve
 * our flows. A link that stays full at a low rate is taken to have such traffic,
 * and the rate stays at a tenth of it. Many flows at that rate would fill it by
 * themselves, so now and then all senders lift the floor together to find out.
 */
static double floor_of(const struct rcp_law *law, struct rcp_link *link,
		       const struct rcp_reading *now, double passed)
{
	double contested = CONTESTED_SHARE * now->capacity;
	double sample = now->queue > BUSY_QUEUE * now->capacity ?
				1 :
				fmin(1, now->offered / now->capacity);

	link->busy += (sample - link->busy) * fmin(1, passed / BUSY_SPAN);
	if (link->busy > (2 + law->load) / 3 && link->rate <= 2 * contested)
		link->pressed += passed;
	else
		link->pressed = 0;
	if (link->pressed < CONTESTED_AFTER)
		return fmin(LEAST_RATE, LEAST_SHARE * now->capacity);
	return now->clock % TRUCE_CYCLE < TRUCE ? now->capacity / 1000 :
						  contested;
}

/*
 * TCP slows down by itself at a full queue, so that the link looks barely
 * overloaded however far too high the rate is, and equation 1 would take seconds
 * to bring it down. While a queue stands, each round trip doubles the step.
 */
static double haste_of(const struct rcp_law *law, struct rcp_link *link,
		       const struct rcp_reading *now, double round_trips)
{
	bool stands = now->queue > BUSY_QUEUE * now->capacity &&
		      now->offered >= law->load * now->capacity;

	link->stood = stands ? link->stood + round_trips :
			       fmax(0, link->stood - 4 * round_trips);
	link->stood = fmin(link->stood, 1 + MOST_DOUBLINGS);
	return stands ? exp2(fmax(0, link->stood - 1)) : 1;
}

void rcp_update(const struct rcp_law *law, struct rcp_link *link,
		const struct rcp_reading *now, double delay)
{
	double full = now->capacity * law->load, rate = now->rate;
	double most = full * pow(IDLE_WEIGHT, 1 / law->alpha);
	double passed = within(now->time - link->seen, 0, delay), step;
	uint32_t updates = now->version - link->version;

	/* No update has landed, ours included: it was lost, or is not allowed. */
	if (link->rate > 0 && (!updates || rate == 0))
		rate = link->rate;
	if (link->rate == 0)
		passed = 0;
	link->queue = (link->queue + now->queue) / 2;
	step = passed * haste_of(law, link, now, passed / delay);
	/* The senders take turns, and their steps must add up to real time. */
	rate = rcp_equation(law, rate > 0 ? rate : full, now->capacity,
			    now->offered, link->queue, step / fmax(updates, 1),
			    delay);
	link->rate = within(rate, floor_of(law, link, now, passed),
			    fmin(most, MOST_RATE));
	link->version = now->version;
	link->seen = now->time;
}
