// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The file that describes made-up switches. docs/reference/language.md has its
 * format.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "asm/quantity.h"
#include "common/document.h"
#include "step.h"

#define FORMAT_VERSION 1
#define MAX_VALUE (1ULL << 60)
#define MAX_LOAD 1000

const struct made_up_value *made_up_find(const struct made_up_switch *sw,
					 uint32_t address)
{
	for (size_t i = 0; i < sw->value_count; i++)
		if (sw->values[i].address == address)
			return &sw->values[i];
	return NULL;
}

static bool says_absent(const char *text)
{
	return !strcasecmp(text, "absent") || !strcasecmp(text, "null") ||
	       !strcmp(text, "~");
}

/* A bare number is in the unit that results have. */
static int parse_bare(const char *text, uint16_t address, uint64_t *value,
		      struct tpp_error *err)
{
	enum tpp_unit unit = tpp_map_unit(address);
	double load;
	char *end;

	if (unit != TPP_UNIT_LOAD)
		return tpp_number_parse(
			text, 0,
			unit == TPP_UNIT_BITRATE || unit == TPP_UNIT_COUNTER ?
				MAX_VALUE :
				UINT32_MAX,
			value, err);
	load = strtod(text, &end);
	if (end == text || *end || !(load >= 0 && load <= MAX_LOAD))
		return tpp_fail(
			err, -EINVAL,
			"'%.64s' is no load; write one like 80%% or 0.8", text);
	*value = llround(load * TPP_LOAD_ONE);
	return 0;
}

static int parse_value(const char *text, uint16_t address, uint64_t *value,
		       struct tpp_error *err)
{
	struct scale scale = tpp_address_scale(address, true);
	enum measure measure;
	uint64_t amount;

	if (!tpp_is_quantity(text))
		return parse_bare(text, address, value, err);
	if (tpp_quantity_parse(text, &measure, &amount, err))
		return -EINVAL;
	if (measure != scale.measure)
		return tpp_fail(err, -EINVAL,
				"'%.64s' has the wrong unit; write %s", text,
				tpp_measure_text(scale.measure));
	if (measure != MEASURE_RATE)
		amount = llround((double)amount / scale.worth);
	if (amount > (measure == MEASURE_RATE ? MAX_VALUE : UINT32_MAX))
		return tpp_fail(
			err, -ERANGE,
			"'%.64s' is more than a switch can count; write %s",
			text, tpp_measure_text(measure));
	*value = amount;
	return 0;
}

static int read_value(struct doc *doc, const yaml_node_t *key, const char *name,
		      const yaml_node_t *node, struct made_up_switch *sw)
{
	struct made_up_value value = { 0 };
	const char *text;

	if (tpp_map_parse(name, &value.address, doc->err))
		return doc_fail(
			doc, key, "%s%s", doc->err->message,
			strchr(name, ':') ?
				"" :
				" (the other keys are writes, read and write)");
	if (made_up_find(sw, value.address))
		return doc_fail(doc, key, "'%.64s' comes twice; keep one",
				name);
	if (sw->value_count == STEP_MAX_VALUES)
		return doc_fail(doc, key,
				"a switch has at most %d values; remove some",
				STEP_MAX_VALUES);
	if (node->type != YAML_SCALAR_NODE || !node->data.scalar.length)
		return doc_fail(doc, key, "%.64s: give one value, or 'absent'",
				name);
	value.absent = says_absent((const char *)node->data.scalar.value);
	if (value.absent && tpp_map_access(value.address) & TPP_ACCESS_WRITE)
		return doc_fail(
			doc, node,
			"%.64s is never absent; give a number, or deny it with 'read' and 'write'",
			name);
	if (!value.absent && doc_text(doc, node, name, &text))
		return -EINVAL;
	if (!value.absent &&
	    parse_value(text, value.address, &value.value, doc->err))
		return doc_blame(doc, node, name);
	sw->values[sw->value_count++] = value;
	return 0;
}

static int read_grants(struct doc *doc, const yaml_node_t *list,
		       const char *name, unsigned int access,
		       struct made_up_switch *sw)
{
	size_t count = 0;
	int ret = doc_list(doc, list, name, TPP_MAX_GRANTS, &count);

	if (!ret && !count)
		return doc_fail(doc, list,
				"%s: name an address, or leave the key out",
				name);
	for (size_t i = 0; !ret && i < count; i++) {
		const yaml_node_t *item = doc_item(doc, list, i);
		const char *text;

		ret = doc_text(doc, item, name, &text);
		if (!ret && tpp_grants_parse(text, access, sw->grants,
					     &sw->grant_count, doc->err))
			return doc_blame(doc, item, name);
	}
	return ret;
}

enum setting {
	WRITES,
	READ,
	WRITE,
	SETTINGS
};

static int read_pair(struct doc *doc, const yaml_node_pair_t *pair,
		     struct made_up_switch *sw, bool given[SETTINGS])
{
	static const char *const names[SETTINGS] = { "writes", "read",
						     "write" };
	const yaml_node_t *key = yaml_document_get_node(&doc->yaml, pair->key);
	const yaml_node_t *node =
		yaml_document_get_node(&doc->yaml, pair->value);
	enum setting which = WRITES;
	const char *name;
	bool writes = true;
	int ret = doc_text(doc, key, "key", &name);

	if (ret)
		return ret;
	while (which < SETTINGS && strcasecmp(name, names[which]) != 0)
		which++;
	if (which == SETTINGS)
		return read_value(doc, key, name, node, sw);
	if (given[which])
		return doc_fail(doc, key, "'%s' comes twice; keep one", name);
	given[which] = true;
	if (which != WRITES)
		return read_grants(
			doc, node, name,
			which == READ ? TPP_ACCESS_READ : TPP_ACCESS_WRITE, sw);
	ret = doc_bool(doc, node, &(struct doc_key){ .name = name }, &writes);
	sw->refuses_writes = !writes;
	return ret;
}

static int inherit(struct doc *doc, const yaml_node_t *node,
		   struct made_up_switch *sw,
		   const struct made_up_switch *defaults)
{
	for (size_t i = 0; i < defaults->value_count; i++) {
		if (made_up_find(sw, defaults->values[i].address))
			continue;
		if (sw->value_count == STEP_MAX_VALUES)
			return doc_fail(
				doc, node,
				"a switch has at most %d values, with the defaults; remove some",
				STEP_MAX_VALUES);
		sw->values[sw->value_count++] = defaults->values[i];
	}
	if (!sw->grant_count) {
		memcpy(sw->grants, defaults->grants, sizeof(sw->grants));
		sw->grant_count = defaults->grant_count;
	}
	return 0;
}

static int read_switch(struct doc *doc, const yaml_node_t *node,
		       struct made_up_switch *sw,
		       const struct made_up_switch *defaults)
{
	bool given[SETTINGS] = { false };

	if (node->type != YAML_MAPPING_NODE)
		return doc_fail(
			doc, node,
			"expected a switch here, such as '{Queue:QueueOccupancy: 30kb}' or '{}'");
	sw->refuses_writes = defaults && defaults->refuses_writes;
	for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
	     pair < node->data.mapping.pairs.top; pair++)
		if (read_pair(doc, pair, sw, given))
			return -EINVAL;
	return defaults ? inherit(doc, node, sw, defaults) : 0;
}

struct top_level {
	uint32_t version;
	const yaml_node_t *defaults, *switches;
};

int made_up_read(struct doc *doc, struct made_up_path *path)
{
	static const struct doc_key keys[] = {
		{ "switches", doc_node, offsetof(struct top_level, switches),
		  .required = true },
		{ "defaults", doc_node, offsetof(struct top_level, defaults),
		  .required = false },
		{ "version", doc_number, offsetof(struct top_level, version),
		  .min = FORMAT_VERSION, .max = FORMAT_VERSION },
		{ NULL },
	};
	struct made_up_switch defaults = { 0 };
	struct top_level top = { 0 };
	const yaml_node_t *root;
	int ret = doc_root(doc, &root) ?: doc_mapping(doc, root, keys, &top);

	*path = (struct made_up_path){ 0 };
	if (!ret && top.defaults)
		ret = read_switch(doc, top.defaults, &defaults, NULL);
	if (!ret)
		ret = doc_list(doc, top.switches, "switches", STEP_MAX_SWITCHES,
			       &path->count);
	if (ret)
		return ret;
	if (!path->count)
		return doc_fail(
			doc, top.switches,
			"there are no switches; give one, such as '{}'");
	path->switches = calloc(path->count, sizeof(*path->switches));
	if (!path->switches)
		return out_of_memory(doc->err);
	for (size_t i = 0; !ret && i < path->count; i++)
		ret = read_switch(doc, doc_item(doc, top.switches, i),
				  &path->switches[i], &defaults);
	return ret;
}
