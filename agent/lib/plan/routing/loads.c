// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Snapshots, and the predictions that they have yet to correct. */
#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/util.h"
#include "loads.h"

#define COUNTER_BITS (8.0 * UINT32_MAX)
/* Past this, two readings are no snapshot: surveys have paused in between. */
#define LONGEST_SPAN (30 * NS_PER_S)
/*
 * Half of the shortest period. A switch that was held up sends its probes back
 * to back, and over so short a time they would themselves look like load.
 */
#define LEAST_SECONDS 0.005
/* What is left of an unexpected change after each snapshot. */
#define DOUBT_KEPT 0.7
/* The largest share of a link's load by which a snapshot may be out. */
#define MOST_DOUBT 0.1

void load_free(struct load *load)
{
	free(load->expected);
}

/* The last snapshot, and what it has not seen of the flows that are expected. */
static double foreseen(const struct load *load, uint64_t now)
{
	double rate = load->measured;

	for (unsigned int i = 0; i < load->expected_count; i++) {
		const struct expected *flow = &load->expected[i];
		double unseen = 1;

		if (now >= flow->end)
			continue;
		/* The snapshot has it only for the part since it began. */
		if (flow->start < load->last.time)
			unseen = (double)(MAX(flow->start, load->since) -
					  load->since) /
				 (double)(load->last.time - load->since);
		rate += flow->rate * unseen;
	}
	return rate;
}

static void doubt_change(struct load *load, double before, double after)
{
	double most = MOST_DOUBT * fmax(after, 0);

	load->doubt = fmin(
		fmax(DOUBT_KEPT * (load->doubt + before - after), -most), most);
}

void load_read(struct load *load, const struct reading *reading)
{
	double before = foreseen(load, reading->time);
	double seconds =
		(uint32_t)(reading->clock_us - load->last.clock_us) / 1e6;
	double bits = 8.0 * (uint32_t)(reading->bytes - load->last.bytes);
	unsigned int kept = 0;

	if (reading->time <= load->last.time)
		return;
	if (load->last.time && seconds > 0 && seconds < LEAST_SECONDS)
		return;
	/* A counter that may have wrapped, or was reset, tells nothing. */
	if (load->last.time && reading->time - load->last.time < LONGEST_SPAN &&
	    seconds > 0 && load->capacity * seconds < COUNTER_BITS &&
	    bits <= 2 * load->capacity * seconds) {
		load->measured = bits / seconds;
		load->since = load->last.time;
	} else {
		load->measured = (double)reading->rate;
		load->since = reading->time - 1;
	}
	load->last = *reading;
	load->least_rtt = MIN(load->least_rtt ?: UINT64_MAX, reading->rtt);
	for (unsigned int i = 0; i < load->expected_count; i++)
		if (load->expected[i].start > load->since &&
		    load->expected[i].end > reading->time)
			load->expected[kept++] = load->expected[i];
	load->expected_count = kept;
	doubt_change(load, before, foreseen(load, reading->time));
}

void load_expect(struct load *load, double rate, uint64_t start, uint64_t end)
{
	struct expected *nearest;

	if (!load->expected)
		load->expected =
			calloc(LOAD_MAX_EXPECTED, sizeof(*load->expected));
	if (!load->expected)
		return;
	if (load->expected_count < LOAD_MAX_EXPECTED) {
		load->expected[load->expected_count++] =
			(struct expected){ rate, start, end };
		return;
	}
	/* It takes the place of one that is over, or joins the latest. */
	nearest = &load->expected[LOAD_MAX_EXPECTED - 1];
	for (struct expected *each = load->expected; each < nearest; each++) {
		if (each->end <= start) {
			*each = *nearest;
			*nearest = (struct expected){ rate, start, end };
			return;
		}
	}
	nearest->rate += rate;
	nearest->start = start;
	nearest->end = MAX(nearest->end, end);
}

void load_revise(struct load *load, const struct expected *old, double rate,
		 uint64_t end)
{
	/* A snapshot has measured all of it. */
	if (old->start <= load->since)
		return;
	for (unsigned int i = 0; i < load->expected_count; i++) {
		struct expected *each = &load->expected[i];

		if (each->start == old->start && each->rate == old->rate) {
			*each = (struct expected){ rate, old->start, end };
			return;
		}
	}
	/* It was dropped when its time was over, or else has joined others. */
	load_expect(load, old->end > load->last.time ? rate - old->rate : rate,
		    old->start, end);
}

double load_measured(const struct load *load)
{
	return load->capacity > 0 ? load->measured / load->capacity : 0;
}

double load_predicted(const struct load *load, double more, uint64_t now)
{
	double rate = foreseen(load, now) + more;

	return load->capacity > 0 ? fmax(rate, 0) / load->capacity : 0;
}

double load_cautious(const struct load *load, double more, uint64_t now)
{
	return load_predicted(load, more + fmax(load->doubt, 0), now);
}

double load_latency(const struct load *load)
{
	double queued = load->capacity > 0 ?
				8.0 * NS_PER_S * (double)load->last.queue /
					load->capacity :
				0;

	return queued + (double)load->least_rtt / 2;
}
