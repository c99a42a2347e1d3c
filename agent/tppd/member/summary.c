// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sums up results by the places that they passed. */
#include <tpp/result.h>

#include "summary.h"

#define SWITCH_ID (TPP_SWITCH_BASE + TPP_SWITCH_ID)
#define OUTPUT_PORT (TPP_META_BASE + TPP_META_OUT_PORT)
#define NOT_READ UINT64_MAX

struct series {
	struct tpp_value first; /* gives the name and the unit */
	uint64_t count;
	double least, greatest, sum;
};

struct place_key {
	uint64_t hop, switch_id, port;
};

struct place {
	struct set_node node;
	struct place_key key;
	uint64_t packets;
	struct series series[TPP_MAX_INSNS];
};

void summary_init(struct summary *summary)
{
	set_init(&summary->places, sizeof(struct place),
		 sizeof(struct place_key));
	summary->results = 0;
}

static bool names_place(const struct tpp_value *value)
{
	return !value->unnamed &&
	       (value->address == SWITCH_ID || value->address == OUTPUT_PORT);
}

/* The application's users may send other programs, so go by address. */
static bool add_value(struct place *place, const struct tpp_value *value)
{
	for (struct series *series = place->series;
	     series < place->series + TPP_MAX_INSNS; series++) {
		if (!series->count)
			*series = (struct series){ *value, 0, value->value,
						   value->value, 0 };
		if (series->first.address != value->address ||
		    series->first.repeat != value->repeat ||
		    series->first.unnamed != value->unnamed)
			continue;
		series->count++;
		series->sum += value->value;
		if (value->value < series->least)
			series->least = value->value;
		if (value->value > series->greatest)
			series->greatest = value->value;
		return true;
	}
	return false;
}

static bool add_hop(struct summary *summary, const struct tpp_hop *hop,
		    unsigned int packets)
{
	const struct tpp_value *id = tpp_hop_find(hop, SWITCH_ID);
	const struct tpp_value *port = tpp_hop_find(hop, OUTPUT_PORT);
	const struct place_key key = {
		.hop = id ? NOT_READ : hop->index,
		.switch_id = id ? id->word : NOT_READ,
		.port = port ? port->word : NOT_READ,
	};
	struct place *place = summary->places.count < SUMMARY_MAX_PLACES ?
				      set_get(&summary->places, &key) :
				      set_find(&summary->places, &key);
	bool whole = true;

	if (!place)
		return false;
	place->packets += packets;
	for (unsigned int i = 0; i < hop->count; i++)
		if (!hop->values[i].absent && !names_place(&hop->values[i]))
			whole &= add_value(place, &hop->values[i]);
	return whole;
}

bool summary_add(struct summary *summary, const struct tpp_record *record)
{
	struct tpp_result result;
	struct tpp_hop hop;
	bool whole = true;

	if (tpp_result_from_record(&result, record, NULL))
		return false;
	summary->results++;
	for (unsigned int n = 0; !tpp_result_hop(&result, n, &hop); n++)
		if (hop.count)
			whole &= add_hop(summary, &hop, record->segments ?: 1);
	return whole;
}

static json_t *key_json(uint64_t part)
{
	return part == NOT_READ ? NULL : json_integer(part);
}

static json_t *value_json(const struct series *series, double value)
{
	return series->first.unit == TPP_UNIT_LOAD ? json_real(value) :
						     json_integer(value);
}

static json_t *name_json(const struct place *place,
			 const struct tpp_names *names)
{
	uint64_t id = place->key.switch_id, port = place->key.port;
	char label[TPP_LABEL_LEN];

	if (id == NOT_READ || !tpp_names_switch(names, id))
		return NULL;
	return json_string(
		tpp_names_label(names, id, port == NOT_READ ? 0 : port, label));
}

static json_t *place_json(const struct place *place,
			  const struct tpp_names *names)
{
	char name[TPP_MAP_NAME_LEN];
	json_t *values = json_object();

	for (const struct series *series = place->series;
	     series < place->series + TPP_MAX_INSNS && series->count; series++)
		json_object_set_new(
			values, tpp_value_name(&series->first, name),
			json_pack("{sI so sf so}", "count",
				  (json_int_t)series->count, "min",
				  value_json(series, series->least), "mean",
				  series->sum / series->count, "max",
				  value_json(series, series->greatest)));
	return json_pack(
		"{so* so* so* so* sI so}", "hop", key_json(place->key.hop),
		"switch", key_json(place->key.switch_id), "port",
		key_json(place->key.port), "name", name_json(place, names),
		"packets", (json_int_t)place->packets, "values", values);
}

json_t *summary_take(struct summary *summary, const struct tpp_names *names)
{
	json_int_t results = summary->results;
	json_t *places;

	if (!results)
		return NULL;
	places = json_array();
	set_for_each(struct place, place, &summary->places)
		json_array_append_new(places, place_json(place, names));
	set_clear(&summary->places);
	summary_init(summary);
	return json_pack("{sI so}", "results", results, "places", places);
}
