// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sets a packet's two bits on each link of its path. */
#include "sketcher.h"

struct link {
	struct sketch all;
	uint8_t unsent[SKETCH_SIDES][SKETCH_BYTES];
	bool changed;
};

void sketcher_start(struct sketcher *sketcher, struct exporter *exporter,
		    uint64_t interval)
{
	*sketcher = (struct sketcher){
		.exporter = exporter,
		.interval = interval,
		.failures = exporter->failures,
		.links = { .value_size = sizeof(struct link),
			   .max_count = SKETCHER_MAX_LINKS },
	};
}

static bool mark(struct sketcher *sketcher, const struct history_hop *hop,
		 const unsigned int bits[SKETCH_SIDES])
{
	uint32_t key[] = { hop->of[HOP_SWITCH], hop->of[HOP_OUT_PORT] };
	struct link *link;

	if (key[0] == HISTORY_UNKNOWN || key[1] == HISTORY_UNKNOWN)
		return true;
	link = dict_obtain(&sketcher->links, key, sizeof(key));
	if (!link)
		return false;
	link->all.switch_id = key[0];
	link->all.port = key[1];
	for (int side = 0; side < SKETCH_SIDES; side++)
		if (sketch_set(link->all.bits[side], bits[side]))
			link->changed |=
				sketch_set(link->unsent[side], bits[side]);
	return true;
}

bool sketcher_add(struct sketcher *sketcher, const struct history *history)
{
	const struct tpp_record *record = &history->record;
	unsigned int bits[] = { sketch_bit(record->src),
				sketch_bit(record->dst) };
	uint64_t start = record->time - record->time % sketcher->interval;
	bool room = true;

	/* Results from two CPUs come a little out of order; a set clock more. */
	if (start > sketcher->start ||
	    start + sketcher->interval < sketcher->start) {
		sketcher_stop(sketcher);
		sketcher->start = start;
	}
	for (unsigned int i = 0; i < history->hop_count; i++)
		room &= mark(sketcher, &history->hops[i], bits);
	return room;
}

void sketcher_send(struct sketcher *sketcher)
{
	bool again = sketcher->failures != sketcher->exporter->failures;

	sketcher->failures = sketcher->exporter->failures;
	for (size_t i = 0; i < sketcher->links.count; i++) {
		struct link *link = dict_value(&sketcher->links, i);
		struct sketch sketch;

		if (!link->changed && !again)
			continue;
		sketch = link->all;
		sketch.start = sketcher->start;
		sketch.end = sketcher->start + sketcher->interval;
		if (!again)
			memcpy(sketch.bits, link->unsent, sizeof(sketch.bits));
		exporter_sketch(sketcher->exporter, &sketch);
		memset(link->unsent, 0, sizeof(link->unsent));
		link->changed = false;
	}
}

void sketcher_stop(struct sketcher *sketcher)
{
	sketcher_send(sketcher);
	dict_clear(&sketcher->links);
}
