// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* GML and GraphML, with the attributes of the Internet Topology Zoo. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <igraph.h>

#include "draft.h"

/* igraph keeps every attribute for every node, and nests by recursion. */
#define MAX_ATTRIBUTES 256
#define MAX_DEPTH 16
#define LABEL_LEN (NETWORK_NAME_LEN - 8)

struct reader {
	struct draft *draft;
	igraph_t graph;
	igraph_strvector_t names[3]; /* by igraph_attribute_elemtype_t */
	igraph_vector_int_t types[3];
};

/* Its name as the file spells it, or NULL. */
struct attribute {
	const char *name;
	bool is_text, of_edges;
};

static struct attribute find_attribute(const struct reader *reader,
				       igraph_attribute_elemtype_t of,
				       const char *wanted)
{
	for (igraph_integer_t i = 0;
	     i < igraph_strvector_size(&reader->names[of]); i++) {
		const char *name = igraph_strvector_get(&reader->names[of], i);
		igraph_integer_t type = VECTOR(reader->types[of])[i];

		if (!strcasecmp(name, wanted) &&
		    type != IGRAPH_ATTRIBUTE_BOOLEAN)
			return (struct attribute){
				name, type == IGRAPH_ATTRIBUTE_STRING,
				of == IGRAPH_ATTRIBUTE_EDGE
			};
	}
	return (struct attribute){ 0 };
}

static const char *text_of(const struct reader *reader,
			   struct attribute attribute, igraph_integer_t index)
{
	return (attribute.of_edges ? igraph_cattribute_EAS :
				     igraph_cattribute_VAS)(
		&reader->graph, attribute.name, index);
}

/* NAN if it is absent, and INFINITY if it is no number. */
static double number_of(const struct reader *reader, struct attribute attribute,
			igraph_integer_t index)
{
	const char *text;
	double value;
	char *end;

	if (!attribute.name)
		return NAN;
	if (!attribute.is_text)
		return (attribute.of_edges ? igraph_cattribute_EAN :
					     igraph_cattribute_VAN)(
			&reader->graph, attribute.name, index);
	text = text_of(reader, attribute, index);
	value = strtod(text, &end);
	if (end[strspn(end, " \t\r\n")])
		return INFINITY;
	return end == text ? NAN : value;
}

/* Leaves "" if it is absent. */
static void read_label(const struct reader *reader, struct attribute attribute,
		       igraph_integer_t node, char label[LABEL_LEN])
{
	size_t len = 0;

	if (attribute.is_text) {
		for (const char *c = text_of(reader, attribute, node);
		     *c && len < LABEL_LEN - 1; c++)
			if (len || !isspace((unsigned char)*c))
				label[len++] =
					iscntrl((unsigned char)*c) ? ' ' : *c;
	} else if (!isnan(number_of(reader, attribute, node))) {
		len = snprintf(label, LABEL_LEN, "%.15g",
			       number_of(reader, attribute, node));
	}
	while (len && label[len - 1] == ' ')
		len--;
	label[len] = '\0';
}

static int read_nodes(const struct reader *reader)
{
	const igraph_attribute_elemtype_t of = IGRAPH_ATTRIBUTE_VERTEX;
	struct attribute north = find_attribute(reader, of, "latitude");
	struct attribute east = find_attribute(reader, of, "longitude");
	struct attribute labels = find_attribute(reader, of, "label");
	struct attribute ids = find_attribute(reader, of, "id");
	struct network *network = reader->draft->network;
	unsigned int renamed = 0;
	int ret = 0;

	for (igraph_integer_t i = 0;
	     ret >= 0 && i < igraph_vcount(&reader->graph); i++) {
		char name[NETWORK_NAME_LEN];

		read_label(reader, labels, i, name);
		if (!*name)
			read_label(reader, ids, i, name);
		if (!*name || network_find(network, name) != NETWORK_NONE) {
			sprintf(name + strlen(name), "#%u", (unsigned int)i);
			renamed++;
		}
		ret = draft_add_node(
			reader->draft, name,
			(struct position){ number_of(reader, north, i),
					   number_of(reader, east, i) });
	}
	network_assume(
		network, renamed,
		"repeated labels, followed by '#' and their node's number");
	return ret < 0 ? ret : 0;
}

static int read_edges(const struct reader *reader)
{
	struct attribute speeds =
		find_attribute(reader, IGRAPH_ATTRIBUTE_EDGE, "LinkSpeedRaw");
	const struct network_node *nodes = reader->draft->network->nodes;
	const igraph_t *graph = &reader->graph;
	int ret = 0;

	reader->draft->is_directed = igraph_is_directed(graph);
	for (igraph_integer_t i = 0; !ret && i < igraph_ecount(graph); i++) {
		struct draft_link link = { IGRAPH_FROM(graph, i),
					   IGRAPH_TO(graph, i),
					   .delay = DRAFT_NO_DELAY };
		double speed = number_of(reader, speeds, i);

		if (speed && (speed < DRAFT_MIN_RATE || speed > DRAFT_MAX_RATE))
			return tpp_fail(
				reader->draft->err, -EINVAL,
				"the edge between '%s' and '%s' has a LinkSpeedRaw out of range; give bit/s, from 8000 to 4e12",
				nodes[link.a].name, nodes[link.b].name);
		link.rate = isnan(speed) ? 0 : (uint64_t)speed;
		ret = draft_add_link(reader->draft, link);
	}
	return ret;
}

static int read_graph(struct reader *reader)
{
	igraph_strvector_t *names = reader->names;
	igraph_vector_int_t *types = reader->types;
	int ret = 0;

	for (int i = 0; i < 3; i++)
		ret |= igraph_strvector_init(&names[i], 0) ||
		       igraph_vector_int_init(&types[i], 0);
	if (ret ||
	    igraph_cattribute_list(&reader->graph, &names[0], &types[0],
				   &names[1], &types[1], &names[2], &types[2]))
		return out_of_memory(reader->draft->err);
	ret = read_nodes(reader) ?: read_edges(reader);
	for (int i = 0; i < 3; i++) {
		igraph_strvector_destroy(&names[i]);
		igraph_vector_int_destroy(&types[i]);
	}
	return ret;
}

/* igraph passes its handler no argument. The first reason is the true one. */
static struct tpp_error complaint;

static void on_error(const char *reason, const char *file, int line,
		     igraph_error_t error)
{
	const char *place = strstr(reason, "line ");
	size_t len = strlen(reason);

	(void)file;
	(void)line;
	(void)error;
	while (len && strchr(".\n", reason[len - 1]))
		len--;
	if (!*complaint.message)
		tpp_error_set(
			&complaint,
			place ? strtoul(place + strlen("line "), NULL, 10) : 0,
			0, "%.*s", (int)len, reason);
	IGRAPH_FINALLY_FREE();
}

static int parse(struct draft *draft, char *text, size_t len, bool is_gml)
{
	FILE *file = fmemopen(text, len, "r");
	struct reader reader = { .draft = draft };
	igraph_attribute_table_t *table;
	igraph_error_handler_t *handler;
	int ret;

	if (!file)
		return out_of_memory(draft->err);
	*complaint.message = '\0';
	igraph_set_warning_handler(igraph_warning_handler_ignore);
	handler = igraph_set_error_handler(on_error);
	table = igraph_set_attribute_table(&igraph_cattribute_table);
	if (is_gml ? igraph_read_graph_gml(&reader.graph, file) :
		     igraph_read_graph_graphml(&reader.graph, file, 0)) {
		ret = tpp_fail_at(draft->err, -EINVAL, complaint.line, 0,
				  "this is not valid %s: %s",
				  is_gml ? "GML" : "GraphML",
				  complaint.message);
	} else {
		ret = read_graph(&reader);
		igraph_destroy(&reader.graph);
	}
	igraph_set_attribute_table(table);
	igraph_set_error_handler(handler);
	fclose(file);
	return ret;
}

static int check_size(struct draft *draft, size_t attributes, size_t nodes,
		      size_t edges)
{
	if (attributes > MAX_ATTRIBUTES || nodes > NETWORK_MAX_NODES ||
	    edges > NETWORK_MAX_LINKS)
		return tpp_fail(
			draft->err, -E2BIG,
			"a file may have %d nodes, %d edges and %d kinds of attribute; remove some",
			NETWORK_MAX_NODES, NETWORK_MAX_LINKS, MAX_ATTRIBUTES);
	return 0;
}

struct census {
	json_t *keys;
	size_t nodes, edges;
	int depth;
};

/* Takes the word, string, comment or sign at `at`. Keys become lower case. */
static char *count_token(struct census *census, char *at)
{
	size_t len = 0;

	if (*at == '"' || *at == '#') {
		at = strchrnul(at + 1, *at == '"' ? '"' : '\n');
		return at + (*at == '"');
	}
	census->depth += (*at == '[') - (*at == ']');
	for (; isalnum((unsigned char)at[len]) || at[len] == '_'; len++)
		at[len] = (char)tolower((unsigned char)at[len]);
	if (len && !isdigit((unsigned char)*at))
		json_object_setn_nocheck(census->keys, at, len, json_null());
	census->nodes += len == 4 && !memcmp(at, "node", len);
	census->edges += len == 4 && !memcmp(at, "edge", len);
	return at + (len ?: 1);
}

int draft_read_gml(struct draft *draft, char *text, size_t len)
{
	struct census census = { .keys = json_object() };
	size_t keys;

	for (char *at = text; *at && census.depth <= MAX_DEPTH;)
		at = count_token(&census, at);
	keys = json_object_size(census.keys);
	json_decref(census.keys);
	if (census.depth > MAX_DEPTH)
		return tpp_fail(
			draft->err, -E2BIG,
			"lists are nested more than %d deep; close them",
			MAX_DEPTH);
	return check_size(draft, keys, census.nodes, census.edges) ?:
		       parse(draft, text, len, true);
}

static size_t count_text(const char *text, const char *wanted)
{
	size_t count = 0;

	for (; (text = strstr(text, wanted)); text++)
		count++;
	return count;
}

int draft_read_graphml(struct draft *draft, char *text, size_t len)
{
	/* XML allows nothing ahead of its declaration. */
	size_t blank = strspn(text, " \t\r\n");

	if (strstr(text, "<!ENTITY"))
		return tpp_fail(
			draft->err, -EINVAL,
			"it declares entities, which are not read; write them out");
	return check_size(draft, count_text(text, "<key"), count_text(text, "<node"), count_text(text, "<edge")) ?:
		       parse(draft, text + blank, len - blank, false);
}
