// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Chooses a flow's path by load, and then by latency. */
#include <math.h>

#include "choose.h"

/* Loads that differ by less are equal. */
#define TIE 0.002
/* What a move must gain, beyond the error of a snapshot. */
#define WORTH_MOVING 0.005
#define USUAL_LARGE 0.1
/* A path this near to `fill` is full: about the error of a snapshot and a class. */
#define FILL_SLACK 0.0075

static bool on_all(const struct network_path *paths, unsigned int count,
		   uint32_t arc)
{
	for (unsigned int i = 0; i < count; i++)
		if (!path_crosses(&paths[i], arc))
			return false;
	return true;
}

static double link_load(const struct choice *choice, const struct load *load,
			double more)
{
	if (choice->strategy == TPP_STRATEGY_SNAPSHOT)
		return load_measured(load);
	/* Each dip would give a full path one more flow, which then stays. */
	if (choice->fill > 0)
		return load_cautious(load, more, choice->now);
	return load_predicted(load, more, choice->now);
}

/*
 * Of the worst link with the flow on it, which it is already on `present`. A
 * link that no choice avoids would only hide the others.
 */
static double load_with(const struct choice *choice,
			const struct network_path *path,
			const struct network_path *present)
{
	double worst = 0;

	for (uint32_t i = 0; i < path->length; i++) {
		const struct load *load = &choice->loads[path->arcs[i]];
		double more = present && path_crosses(present, path->arcs[i]) ?
				      0 :
				      choice->rate;

		if (on_all(choice->paths, choice->count, path->arcs[i]))
			continue;
		worst = fmax(worst, link_load(choice, load, more));
	}
	return worst;
}

static double latency(const struct choice *choice,
		      const struct network_path *path)
{
	double sum = 0;

	for (uint32_t i = 0; i < path->length; i++)
		sum += load_latency(&choice->loads[path->arcs[i]]);
	return sum;
}

static bool is_large(const struct choice *choice)
{
	double narrowest = INFINITY;

	if (choice->large > 0)
		return choice->rate >= choice->large;
	for (uint32_t i = 0; i < choice->paths->length; i++) {
		double capacity =
			choice->loads[choice->paths->arcs[i]].capacity;

		if (capacity > 0)
			narrowest = fmin(narrowest, capacity);
	}
	return choice->rate >= USUAL_LARGE * narrowest;
}

struct range {
	unsigned int first, end;
};

/* Small flows always keep a path. */
static struct range allowed(const struct choice *choice)
{
	unsigned int border = choice->aside < choice->count ?
				      choice->count - choice->aside :
				      1;

	if (border < choice->count && is_large(choice))
		return (struct range){ border, choice->count };
	return (struct range){ 0, border };
}

static unsigned int least_loaded(const struct choice *choice,
				 const struct network_path *present)
{
	double loads[NETWORK_MAX_PATHS], least = INFINITY, quickest = INFINITY;
	struct range range = allowed(choice);
	unsigned int best = range.first;

	for (unsigned int i = range.first; i < range.end; i++) {
		loads[i] = load_with(choice, &choice->paths[i], present);
		least = fmin(least, loads[i]);
	}
	for (unsigned int i = range.first; i < range.end; i++) {
		double time = latency(choice, &choice->paths[i]);

		if (loads[i] <= least + TIE && time < quickest) {
			quickest = time;
			best = i;
		}
	}
	return best;
}

/*
 * Taking the least loaded path leaves the paths as far apart as the last flows
 * are large. Best fit instead completes one path after another, and so keeps
 * all the room that is left together, where a last flow of any size fits.
 */
static unsigned int best_fit(const struct choice *choice)
{
	struct range range = allowed(choice);
	unsigned int best = range.end;
	double nearest = INFINITY;

	for (unsigned int i = range.first; i < range.end; i++) {
		double room = choice->fill -
			      load_with(choice, &choice->paths[i], NULL);

		if (room >= -FILL_SLACK && fabs(room) < nearest) {
			nearest = fabs(room);
			best = i;
		}
	}
	return best < range.end ? best : least_loaded(choice, NULL);
}

static void expect(const struct choice *choice, unsigned int path, double rate)
{
	for (uint32_t i = 0; i < choice->paths[path].length; i++)
		load_expect(&choice->loads[choice->paths[path].arcs[i]], rate,
			    choice->now, choice->end);
}

unsigned int choose_path(const struct choice *choice)
{
	struct range range = allowed(choice);
	unsigned int path = range.first;

	if (choice->strategy == TPP_STRATEGY_PREDICTED && choice->fill > 0)
		path = best_fit(choice);
	else if (choice->strategy == TPP_STRATEGY_PREDICTED ||
		 choice->strategy == TPP_STRATEGY_SNAPSHOT)
		path = least_loaded(choice, NULL);
	else if (choice->strategy != TPP_STRATEGY_SHORTEST)
		path += choice->lot % (range.end - range.first);
	expect(choice, path, choice->rate);
	return path;
}

unsigned int choose_again(const struct choice *choice, unsigned int present)
{
	const struct network_path *from = &choice->paths[present];
	unsigned int path = least_loaded(choice, from);
	double load = load_with(choice, from, from);
	struct range range = allowed(choice);
	bool packed = choice->fill > 0 && load <= choice->fill + FILL_SLACK;

	if (present >= range.first && present < range.end &&
	    (packed ||
	     load_with(choice, &choice->paths[path], from) + WORTH_MOVING >
		     load))
		return present;
	expect(choice, present, -choice->rate);
	expect(choice, path, choice->rate);
	return path;
}
