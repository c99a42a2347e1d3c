// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "survey.h"

static void keep_burst(const struct tpp_burst *burst, void *arg)
{
	struct survey *survey = arg;
	struct tpp_burst *list = survey->deepest;
	size_t at = survey->deepest_count;

	survey->bursts++;
	for (; at && list[at - 1].peak < burst->peak; at--)
		if (at < SURVEY_BURSTS)
			list[at] = list[at - 1];
	if (at < SURVEY_BURSTS)
		list[at] = *burst;
	survey->deepest_count = MIN(survey->bursts, SURVEY_BURSTS);
}

struct survey *survey_new(void)
{
	struct survey *survey = cli_alloc(1, sizeof(*survey));

	survey->queues = view_queues_new(VIEW_BINS, keep_burst, survey);
	survey->wires.value_size = sizeof(struct wire);
	survey->wires.max_count = SURVEY_WIRES;
	return survey;
}

void survey_free(struct survey *survey)
{
	health_findings_free(&survey->health);
	dict_clear(&survey->wires);
	tpp_queues_free(survey->queues);
	free(survey);
}

static void cross(struct survey *survey, struct wire_ends ends, uint32_t bytes)
{
	struct wire *wire = dict_obtain(&survey->wires, &ends, sizeof(ends));

	if (!wire && survey->wires.count == SURVEY_WIRES)
		return;
	wire = cli_check_alloc(wire);
	wire->ends = ends;
	wire->bytes += bytes;
}

static struct place host(const uint8_t addr[16])
{
	struct place place = { .is_host = true };

	memcpy(place.addr, addr, sizeof(place.addr));
	return place;
}

/* A link is drawn only if no switch is known to lie between its ends. */
static void add_wires(struct survey *survey, const struct tpp_path *path)
{
	for (unsigned int i = 0; i < path->count; i++) {
		const struct tpp_path_hop *hop = &path->hops[i];
		struct wire_ends ends = { .from.switch_id = hop->switch_id,
					  .port = hop->port };

		if (!hop->index)
			cross(survey,
			      (struct wire_ends){ host(path->flow.src),
						  ends.from, 0 },
			      path->length);
		if (hop->index + 1 == path->switches)
			ends.to = host(path->flow.dst);
		else if (i + 1 < path->count && hop[1].index == hop->index + 1)
			ends.to.switch_id = hop[1].switch_id;
		else
			continue;
		cross(survey, ends, path->length);
	}
}

static void add_drop(struct survey *survey, const struct tpp_record *record,
		     const struct tpp_drop *drop)
{
	struct drop_site *site = survey->sites;

	survey->drops++;
	while (site < survey->sites + survey->site_count &&
	       (site->drop.switch_id != drop->switch_id ||
		site->drop.out_port != drop->out_port ||
		strncmp(site->drop.reason, drop->reason, sizeof(drop->reason))))
		site++;
	if (site == survey->sites + SURVEY_DROPS)
		return;
	survey->site_count += !site->count++;
	site->drop = *drop;
	tpp_flow_read(&site->flow, record);
}

void survey_add(struct survey *survey, const struct tpp_record *record,
		const struct tpp_drop *drop)
{
	struct tpp_path path;

	if (!survey->results++ || record->time < survey->first)
		survey->first = record->time;
	survey->latest = MAX(survey->latest, record->time);
	if (drop) {
		add_drop(survey, record, drop);
	} else if (tpp_path_read(&path, record)) {
		tpp_queues_add(survey->queues, &path);
		naming_want(record, &path);
		add_wires(survey, &path);
		survey->uncounted |= path.partial || !path.length;
	} else {
		survey->unusable++;
	}
}

static bool same_end(const struct health_end *a, const struct health_end *b)
{
	return a->switch_id == b->switch_id && a->port == b->port &&
	       (a->switch_id || !strcmp(a->name, b->name));
}

static void learn_names(const struct health_end *from,
			const struct health_end *to)
{
	naming_tell(from->switch_id, from->port, from->name);
	naming_tell(to->switch_id, to->port, to->name);
}

static void add_fault(struct health_findings *all,
		      const struct health_fault *fault)
{
	for (size_t i = 0; i < all->fault_count; i++)
		if (all->faults[i].kind == fault->kind &&
		    same_end(&all->faults[i].from, &fault->from) &&
		    same_end(&all->faults[i].to, &fault->to))
			return;
	all->faults =
		cli_resize(all->faults, all->fault_count + 1, sizeof(*fault));
	all->faults[all->fault_count++] = *fault;
	learn_names(&fault->from, &fault->to);
}

/* Only the first `earlier` links, which other hosts told of, can be the same. */
static void add_link(struct health_findings *all, size_t earlier,
		     const struct health_link *link)
{
	for (size_t i = 0; i < earlier; i++)
		if (same_end(&all->links[i].from, &link->from) &&
		    same_end(&all->links[i].to, &link->to))
			return;
	all->links[all->link_count++] = *link;
	learn_names(&link->from, &link->to);
}

void survey_add_health(struct survey *survey,
		       const struct health_findings *found)
{
	struct health_findings *all = &survey->health;
	size_t earlier = all->link_count;

	all->links = cli_resize(all->links, earlier + found->link_count + 1,
				sizeof(*all->links));
	for (size_t i = 0; i < found->link_count; i++)
		add_link(all, earlier, &found->links[i]);
	for (size_t i = 0; i < found->fault_count; i++)
		add_fault(all, &found->faults[i]);
}

static int most_first(const void *a, const void *b)
{
	const struct drop_site *x = a, *y = b;

	return cmp_int(y->count, x->count);
}

void survey_finish(struct survey *survey)
{
	tpp_queues_settle(survey->queues, UINT64_MAX);
	qsort(survey->sites, survey->site_count, sizeof(*survey->sites),
	      most_first);
}

static double probed_load(const struct survey *survey,
			  const struct tpp_queue *queue)
{
	for (size_t i = 0; queue && i < survey->health.link_count; i++) {
		const struct health_link *link = &survey->health.links[i];

		if (link->from.switch_id == queue->switch_id &&
		    link->from.port == queue->port)
			return link->load;
	}
	return NAN;
}

double survey_load(const struct survey *survey, const struct tpp_queue *queue,
		   uint64_t bytes)
{
	double seconds = (double)(survey->latest - survey->first) / NS_PER_S;

	if (queue && queue->stats.load_samples)
		return queue_load(queue);
	if (!survey->capacity || survey->latest == survey->first ||
	    (queue ? queue->stats.uncounted : survey->uncounted))
		return probed_load(survey, queue);
	return 8 * (double)bytes / seconds / (double)survey->capacity;
}
