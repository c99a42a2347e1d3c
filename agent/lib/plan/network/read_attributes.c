// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Makes a network of a graph that igraph has read, by whatever attributes it has. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <igraph.h>

#include "attributes.h"
#include "draft.h"

#define LABEL_LEN (NETWORK_NAME_LEN - 8)
#define MAX_SYNONYMS 8
#define NS_IN_BARE_DELAY 1e6
/* Nobody means this many Mbit/s, or so slow a link by fewer bit/s. */
#define LEAST_BARE_RATE 1e6

struct attribute {
	const char *name; /* as the file spells it */
	const struct attribute_name *known;
	double unit;
	bool is_text;
};

struct reader {
	struct draft *draft;
	const igraph_t *graph;
	/* The best first, and then one without a name. */
	struct attribute of[MEANINGS][MAX_SYNONYMS + 1];
	bool is_on_earth;
	unsigned int bare_rates, unclear_rates, bare_delays, by_length;
};

/* What one node or edge has for one meaning. */
struct value {
	const struct attribute *attribute; /* NULL if it has nothing */
	const char *text; /* NULL if the file's format made it a number */
	double number; /* NAN unless it is a bare one */
};

static void learn(struct reader *reader, struct attribute attribute,
		  bool of_edges)
{
	const char *name = attribute.name;
	struct attribute *list;

	/* See make_keys_text(). */
	name += *name == DRAFT_REPEATED_KEY ?
			strspn(name + 1, "0123456789") + 1 :
			0;
	attribute.known = attribute_named(name, of_edges, &attribute.unit);
	if (!attribute.known)
		return;
	list = reader->of[attribute.known->meaning];
	for (size_t i = 0; i < MAX_SYNONYMS && attribute.name; i++) {
		struct attribute worse = list[i];

		if (worse.name && worse.known <= attribute.known)
			continue;
		list[i] = attribute;
		attribute = worse;
	}
}

static bool is_blank(const char *text)
{
	text += strspn(text, " \t\r\n");
	return !*text || !strcasecmp(text, "none") ||
	       !strcasecmp(text, "null") || !strcasecmp(text, "nan");
}

static struct value read_value(const struct reader *reader,
			       const struct attribute *attribute,
			       igraph_integer_t index)
{
	bool of_edges = attribute->known->meaning >= MEANS_RATE;
	struct value value = { attribute, NULL, NAN };
	char *end;

	if (!attribute->is_text) {
		value.number = (of_edges ? igraph_cattribute_EAN :
					   igraph_cattribute_VAN)(
			reader->graph, attribute->name, index);
		return isnan(value.number) ? (struct value){ .number = NAN } :
					     value;
	}
	value.text = (of_edges ? igraph_cattribute_EAS : igraph_cattribute_VAS)(
		reader->graph, attribute->name, index);
	/* The Topology Zoo has nodes that are called None. */
	if (attribute->known->meaning == MEANS_LABEL ?
		    !value.text[strspn(value.text, " \t\r\n")] :
		    is_blank(value.text))
		return (struct value){ .number = NAN };
	value.number = strtod(value.text, &end);
	if (end[strspn(end, " \t\r\n")])
		value.number = NAN;
	return value;
}

static struct value value_of(const struct reader *reader, enum meaning meaning,
			     igraph_integer_t index)
{
	struct value value = { .number = NAN };

	for (const struct attribute *a = reader->of[meaning];
	     a->name && !value.attribute; a++)
		value = read_value(reader, a, index);
	return value;
}

/* Leaves "" if it is absent. */
static void read_label(struct value value, char label[LABEL_LEN])
{
	size_t len = 0;

	if (value.text) {
		for (const char *c = value.text; *c && len < LABEL_LEN - 1; c++)
			if (len || !isspace((unsigned char)*c))
				label[len++] =
					iscntrl((unsigned char)*c) ? ' ' : *c;
	} else if (value.attribute) {
		len = snprintf(label, LABEL_LEN, "%.15g", value.number);
	}
	while (len && label[len - 1] == ' ')
		len--;
	label[len] = '\0';
}

/* NAN if it is absent, and INFINITY if it is no number. */
static double degrees_of(const struct reader *reader, enum meaning meaning,
			 igraph_integer_t node)
{
	struct value value = value_of(reader, meaning, node);

	return value.attribute && isnan(value.number) ? INFINITY : value.number;
}

static struct position position_of(const struct reader *reader,
				   igraph_integer_t node)
{
	return (struct position){ degrees_of(reader, MEANS_LATITUDE, node),
				  degrees_of(reader, MEANS_LONGITUDE, node) };
}

/* TopoHub has 'lat' and 'lon' for places in a plane too. 'Latitude' must be one. */
static bool has_degrees(const struct reader *reader)
{
	const struct attribute *best = reader->of[MEANS_LATITUDE];

	for (igraph_integer_t i = 0;
	     best->name && !best->unit && i < igraph_vcount(reader->graph);
	     i++) {
		struct position position = position_of(reader, i);

		if (fabs(position.latitude) > 90 ||
		    fabs(position.longitude) > 180) {
			network_assume(
				reader->draft->network,
				igraph_vcount(reader->graph),
				"nodes whose coordinates are not degrees, and are not used");
			return false;
		}
	}
	return best->name;
}

static int read_nodes(struct reader *reader)
{
	struct network *network = reader->draft->network;
	unsigned int renamed = 0;
	int ret = 0;

	reader->is_on_earth = has_degrees(reader);
	for (igraph_integer_t i = 0;
	     ret >= 0 && i < igraph_vcount(reader->graph); i++) {
		char name[NETWORK_NAME_LEN];

		read_label(value_of(reader, MEANS_LABEL, i), name);
		if (!*name || network_find(network, name) != NETWORK_NONE) {
			sprintf(name + strlen(name), "#%u", (unsigned int)i);
			renamed++;
		}
		ret = draft_add_node(reader->draft, name,
				     reader->is_on_earth ?
					     position_of(reader, i) :
					     (struct position){ NAN, NAN });
	}
	network_assume(
		network, renamed,
		"repeated labels, followed by '#' and their node's number");
	return ret < 0 ? ret : 0;
}

static int refuse(const struct reader *reader, igraph_integer_t edge,
		  struct value value, const char *wanted)
{
	const struct network_node *nodes = reader->draft->network->nodes;
	const char *name = value.attribute->name;

	return tpp_fail(
		reader->draft->err, -EINVAL,
		"the edge between '%s' and '%s' has a %.32s out of range; give %s",
		nodes[IGRAPH_FROM(reader->graph, edge)].name,
		nodes[IGRAPH_TO(reader->graph, edge)].name,
		strcasecmp(name, "LinkSpeedRaw") ? name : "LinkSpeedRaw",
		wanted);
}

static bool is_rate(double rate)
{
	return rate >= DRAFT_MIN_RATE && rate <= DRAFT_MAX_RATE;
}

/* The Zoo's other ways to say it, which are often only a colour on a map. 0 for none. */
static uint64_t described_rate(const struct reader *reader,
			       igraph_integer_t edge)
{
	struct value unit = value_of(reader, MEANS_ZOO_UNIT, edge);
	char text[LABEL_LEN];
	double rate;

	snprintf(text, sizeof(text), "%g%s",
		 value_of(reader, MEANS_ZOO_SPEED, edge).number,
		 unit.text ?: "");
	rate = attribute_rate(text);
	for (const struct attribute *a = reader->of[MEANS_LINE];
	     a->name && !is_rate(rate); a++)
		rate = attribute_line_rate(read_value(reader, a, edge).text ?:
									      "");
	return is_rate(rate) ? (uint64_t)rate : 0;
}

static int read_rate(struct reader *reader, igraph_integer_t edge,
		     uint64_t *rate)
{
	struct value value = value_of(reader, MEANS_RATE, edge);
	double bits = value.number;

	*rate = described_rate(reader, edge);
	if (!value.attribute || !bits)
		return 0;
	if (isnan(bits))
		bits = attribute_line_rate(value.text);
	else if (value.attribute->unit)
		bits *= value.attribute->unit;
	else if (bits >= LEAST_BARE_RATE)
		reader->bare_rates++;
	else
		bits = NAN;
	if (isnan(bits) && !value.attribute->unit) {
		reader->unclear_rates += !*rate;
		return 0;
	}
	if (!is_rate(bits))
		return refuse(reader, edge, value, "8000 to 4e12 bit/s");
	*rate = (uint64_t)bits;
	return 0;
}

/* A 'length' may be in any unit, so coordinates go before it. */
static int read_delay(struct reader *reader, igraph_integer_t edge,
		      uint64_t *delay)
{
	struct value value = value_of(reader, MEANS_DELAY, edge);
	double ns;

	if (value.attribute && isnan(value.number)) {
		ns = attribute_delay(value.text);
	} else if (value.attribute) {
		ns = value.number * (value.attribute->unit ?: NS_IN_BARE_DELAY);
		reader->bare_delays += !value.attribute->unit;
	} else {
		value = value_of(reader, MEANS_KM, edge);
		if (!value.attribute && !reader->is_on_earth)
			value = value_of(reader, MEANS_LENGTH, edge);
		if (!value.attribute)
			return 0;
		ns = value.number * DRAFT_FIBRE_NS_PER_KM;
		reader->by_length++;
	}
	if (!(ns >= 0 && ns <= DRAFT_MAX_DELAY))
		return refuse(
			reader, edge, value,
			"a delay of 0 to 10s, such as 5ms, or a number of km");
	*delay = llround(ns);
	return 0;
}

static int read_mtu(const struct reader *reader, igraph_integer_t edge,
		    uint32_t *mtu)
{
	struct value value = value_of(reader, MEANS_MTU, edge);

	if (!value.attribute)
		return 0;
	if (!(value.number >= DRAFT_MIN_MTU && value.number <= DRAFT_MAX_MTU))
		return refuse(reader, edge, value, "1280 to 65535");
	*mtu = (uint32_t)value.number;
	return 0;
}

static int read_edges(struct reader *reader)
{
	struct network *network = reader->draft->network;
	const igraph_t *graph = reader->graph;
	int ret = 0;

	reader->draft->is_directed = igraph_is_directed(graph);
	for (igraph_integer_t i = 0; !ret && i < igraph_ecount(graph); i++) {
		struct draft_link link = { IGRAPH_FROM(graph, i),
					   IGRAPH_TO(graph, i),
					   .delay = DRAFT_NO_DELAY };

		ret = read_rate(reader, i, &link.rate)		 ?:
			      read_delay(reader, i, &link.delay) ?:
			      read_mtu(reader, i, &link.mtu)	 ?:
			      draft_add_link(reader->draft, link);
	}
	network_assume(network, reader->bare_rates,
		       "edges whose speed has no unit, read as bit/s");
	network_assume(
		network, reader->unclear_rates,
		"edges whose speed has no known unit, and is not used; write such as \"10 Gbps\"");
	network_assume(network, reader->bare_delays,
		       "edges whose delay has no unit, read as ms");
	network_assume(
		network, reader->by_length,
		"edges whose length is read as km, with 5us of delay for each");
	return ret;
}

int draft_read_attributes(struct draft *draft, const struct igraph_s *graph)
{
	struct reader reader = { .draft = draft, .graph = graph };
	igraph_strvector_t names[3]; /* by igraph_attribute_elemtype_t */
	igraph_vector_int_t types[3];
	int ret = 0;

	for (int i = 0; i < 3; i++)
		ret |= igraph_strvector_init(&names[i], 0) ||
		       igraph_vector_int_init(&types[i], 0);
	if (ret ||
	    igraph_cattribute_list(graph, &names[0], &types[0], &names[1],
				   &types[1], &names[2], &types[2]))
		return out_of_memory(draft->err);
	for (int of = IGRAPH_ATTRIBUTE_VERTEX; of <= IGRAPH_ATTRIBUTE_EDGE;
	     of++)
		for (igraph_integer_t i = 0;
		     i < igraph_strvector_size(&names[of]); i++)
			learn(&reader,
			      (struct attribute){
				      igraph_strvector_get(&names[of], i),
				      .is_text = VECTOR(types[of])[i] ==
						 IGRAPH_ATTRIBUTE_STRING },
			      of == IGRAPH_ATTRIBUTE_EDGE);
	ret = read_nodes(&reader) ?: read_edges(&reader);
	for (int i = 0; i < 3; i++) {
		igraph_strvector_destroy(&names[i]);
		igraph_vector_int_destroy(&types[i]);
	}
	return ret;
}
