// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds a result's JSON object. */

#include <tpp/control.h>
#include <tpp/result.h>
#include <tpp/units.h>

#include "base/private.h"
#include "lang/carriers.h"
#include "result_json.h"

static json_t *value_json(const struct tpp_value *value)
{
	if (value->absent)
		return json_null();
	if (value->unit == TPP_UNIT_LOAD)
		return json_real(value->value);
	return json_integer((json_int_t)value->value);
}

static void add_hops(json_t *object, const struct tpp_result *result)
{
	json_t *hops = json_array(), *indexes = json_array();
	char name[TPP_MAP_NAME_LEN];
	struct tpp_hop hop;

	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++) {
		json_t *values;

		if (!hop.count && hop.state != TPP_HOP_RAN)
			continue;
		values = json_object();
		for (unsigned int i = 0; i < hop.count; i++)
			json_object_set_new(
				values, tpp_value_name(&hop.values[i], name),
				value_json(&hop.values[i]));
		json_array_append_new(hops, values);
		json_array_append_new(indexes, json_integer(hop.index));
	}
	json_object_set_new(object, "hops", hops);
	json_object_set_new(object, "hop_indexes", indexes);
}

static json_t *flags_json(uint8_t flags)
{
	json_t *names = json_array();

	for (unsigned int flag = 1; flag <= UINT8_MAX; flag <<= 1)
		if (flags & flag & RESULT_FLAGS)
			json_array_append_new(names,
					      json_string(tpp_flag_name(flag)));
	return names;
}

static json_t *number_or_null(uint32_t number)
{
	return number ? json_integer(number) : json_null();
}

json_t *drop_json(const struct tpp_drop *drop)
{
	/* clang-format off */
	return json_pack("{so si so ss}",
		"switch", number_or_null(drop->switch_id),
		"in_port", drop->in_port,
		"out_port", number_or_null(drop->out_port),
		"reason", drop->reason);
	/* clang-format on */
}

json_t *result_json(const struct tpp_record *record)
{
	char src[TPP_TEXT_LEN], dst[TPP_TEXT_LEN], proto[TPP_TEXT_LEN];
	struct tpp_result result;
	struct tpp_drop drop;
	json_t *object;

	if (tpp_result_from_record(&result, record, NULL))
		return NULL;
	/* clang-format off */
	object = json_pack("{si ss ss ss si si so si ss ss sI si sI}",
		"app", result.app,
		"src", tpp_ip_format(record->src, src),
		"dst", tpp_ip_format(record->dst, dst),
		"proto", tpp_protocol_text(record->proto, proto),
		"sport", record->sport,
		"dport", record->dport,
		"flags", flags_json(result.flags),
		"switches", (int)result.switches,
		"kind", tpp_record_kind_name(record->kind),
		"carrier", tpp_carrier_name(record->carrier),
		"length", (json_int_t)record->length,
		"segments", record->segments,
		"time_us", (json_int_t)(record->time / 1000));
	/* clang-format on */
	if (object && (record->reserved[0] & TPP_RECORD_F_COPY))
		json_object_set_new(object, "copy", json_true());
	if (object && (record->reserved[0] & TPP_RECORD_F_DUPLICATE))
		json_object_set_new(object, "duplicate", json_true());
	if (object)
		json_object_set_new(
			object, "program_id",
			json_integer(tpp_program_id(result.tpp, result.len)));
	if (object && tpp_result_aggregate(&result))
		json_object_set_new(object, "aggregate",
				    json_string(tpp_aggregate_name(
					    tpp_result_aggregate(&result))));
	if (object && tpp_result_old_switch(&result) >= 0)
		json_object_set_new(
			object, "old_switch",
			json_integer(tpp_result_old_switch(&result)));
	if (object)
		add_hops(object, &result);
	if (object && !tpp_record_drop(record, &drop))
		json_object_set_new(object, "drop", drop_json(&drop));
	return object;
}

json_t *result_json_of_rule(const struct tpp_record *record, uint32_t rule)
{
	json_t *object = result_json(record);

	if (object && rule)
		json_object_set_new(object, "rule", json_integer(rule));
	return object;
}
