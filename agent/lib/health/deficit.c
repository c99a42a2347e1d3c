// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the steps by which two counters have drifted apart. */
#include <string.h>
#include <sys/param.h>

#include "base/private.h"
#include "deficit.h"

#define WINDOW (60 * NS_PER_S)
/* A loss has ended after this long without a step, in which so many were due. */
#define QUIET (5 * NS_PER_S)
#define QUIET_LOSSES 12

static void remove_step(struct deficit *deficit, unsigned int i)
{
	deficit->count--;
	memmove(&deficit->steps[i], &deficit->steps[i + 1],
		(deficit->count - i) * sizeof(*deficit->steps));
}

/* A probe may overtake packets in another ring or CPU. Their arrival undoes its step. */
static void lower_to(struct deficit *deficit, int64_t most)
{
	for (unsigned int i = 0; i < deficit->count; i++) {
		struct deficit_step *step = &deficit->steps[i];

		step->most = MIN(step->most, most);
		step->least = MIN(step->least, most);
		if (i && step->least <= step[-1].most)
			remove_step(deficit, i--);
	}
}

static double share_until(const struct deficit *deficit, uint64_t sent)
{
	const struct deficit_step *first = &deficit->steps[1];

	/* What the first step lost fell among an unknown number of packets. */
	if (deficit->count < 3 || sent <= first->sent)
		return 0;
	return MIN(1, (double)(deficit->steps[deficit->count - 1].least -
			       first->least) /
			      (double)(sent - first->sent));
}

static bool has_ended(const struct deficit *deficit, uint64_t now)
{
	const struct deficit_step *last = &deficit->steps[deficit->count - 1];

	return now - last->time > QUIET &&
	       (double)(deficit->sent - last->sent) *
			       share_until(deficit, last->sent) >
		       QUIET_LOSSES;
}

void deficit_add(struct deficit *deficit, uint64_t now, uint64_t sent,
		 int64_t least, int64_t most)
{
	struct deficit_step step = { now, sent, MIN(least, most), most };
	const struct deficit_step *last;

	deficit->sent = sent;
	if (!deficit->count) {
		step.least = most;
		deficit->steps[deficit->count++] = step;
		return;
	}
	lower_to(deficit, most);
	last = &deficit->steps[deficit->count - 1];
	if (step.least > last->most) {
		deficit->total +=
			step.least -
			(deficit->count > 1 ? last->least : last->most);
		if (deficit->count == DEFICIT_STEPS)
			remove_step(deficit, 0);
		deficit->steps[deficit->count++] = step;
	} else if (has_ended(deficit, now)) {
		deficit->steps[0] =
			(struct deficit_step){ now, sent, most, most };
		deficit->count = 1;
	}
	while (deficit->count > 1 && now - deficit->steps[1].time > WINDOW)
		remove_step(deficit, 0);
}

void deficit_reset(struct deficit *deficit)
{
	deficit->count = 0;
}

unsigned int deficit_steps(const struct deficit *deficit)
{
	return deficit->count ? deficit->count - 1 : 0;
}

uint64_t deficit_lost(const struct deficit *deficit)
{
	return deficit->count > 1 ? deficit->steps[deficit->count - 1].least -
					    deficit->steps[0].most :
				    0;
}

double deficit_share(const struct deficit *deficit)
{
	return share_until(deficit, deficit->sent);
}
