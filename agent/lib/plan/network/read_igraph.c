// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Has igraph read GML and GraphML, within limits and less strictly than it would. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <igraph.h>

#include "draft.h"

/* igraph keeps every attribute for every node, and nests by recursion. */
#define MAX_ATTRIBUTES 256
#define MAX_DEPTH 16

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
	igraph_t graph;
	igraph_attribute_table_t *table;
	igraph_error_handler_t *handler;
	int ret;

	if (!file)
		return out_of_memory(draft->err);
	*complaint.message = '\0';
	igraph_set_warning_handler(igraph_warning_handler_ignore);
	handler = igraph_set_error_handler(on_error);
	table = igraph_set_attribute_table(&igraph_cattribute_table);
	if (is_gml ? igraph_read_graph_gml(&graph, file) :
		     igraph_read_graph_graphml(&graph, file, 0)) {
		ret = tpp_fail_at(
			draft->err, -EINVAL, complaint.line, 0,
			"this is not valid %s: %s; the formats are " DRAFT_FORMATS,
			is_gml ? "GML" : "GraphML", complaint.message);
	} else {
		ret = draft_read_attributes(draft, &graph);
		igraph_destroy(&graph);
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

/* The value of an XML attribute within a tag, without its quotes; or NULL. */
static char *find_value(char *tag, const char *name, size_t *len)
{
	const char *end = strchrnul(tag, '>');
	char *at = memmem(tag, end - tag, name, strlen(name)), *closing;

	if (!at)
		return NULL;
	at += strlen(name);
	at += strspn(at, "= \t\r\n");
	if (*at != '"' && *at != '\'')
		return NULL;
	closing = memchr(at + 1, *at, end - at - 1);
	*len = closing ? closing - at - 1 : 0;
	return closing ? at + 1 : NULL;
}

/*
 * igraph refuses a type that the standard lacks, such as "integer", and any value
 * that is not of its type. We tell numbers ourselves, so every key is made text.
 * NetworkX repeats a name for each type that its values have, and those get a
 * prefix. No line changes its number.
 */
static void make_keys_text(char *text, FILE *to, json_t *seen)
{
	unsigned int repeats = 0;

	for (char *tag; (tag = strstr(text, "<key"));) {
		size_t len, domain_len = 0;
		char *type = find_value(tag, "attr.type", &len), *name, *domain,
		     id[64];

		if (type) {
			char *first = strstr(tag, "attr.type");

			for (char *c = first; c <= type + len; c++)
				*c = *c == '\n' ? '\n' : ' ';
		}
		domain = find_value(tag, "for=", &domain_len);
		name = find_value(tag, "attr.name", &len);
		tag += strlen("<key");
		fwrite(text, 1, tag - text, to);
		text = tag;
		if (!name)
			continue;
		fputs(" attr.type=\"string\"", to);
		snprintf(id, sizeof(id), "%.*s %.*s", (int)domain_len,
			 domain ?: "", (int)len, name);
		if (json_object_get(seen, id)) {
			fprintf(to, "%.*s%c%u", (int)(name - text), text,
				DRAFT_REPEATED_KEY, ++repeats);
			text = name;
		}
		json_object_set_new_nocheck(seen, id, json_true());
	}
	fputs(text, to);
}

int draft_read_graphml(struct draft *draft, char *text, size_t len)
{
	char *mended = NULL;
	json_t *seen;
	FILE *to;
	int ret;

	if (strstr(text, "<!ENTITY"))
		return tpp_fail(
			draft->err, -EINVAL,
			"it declares entities, which are not read; write them out");
	ret = check_size(draft, count_text(text, "<key"),
			 count_text(text, "<node"), count_text(text, "<edge"));
	if (ret)
		return ret;
	to = open_memstream(&mended, &len);
	if (!to)
		return out_of_memory(draft->err);
	seen = json_object();
	make_keys_text(text, to, seen);
	json_decref(seen);
	ret = fclose(to) ? out_of_memory(draft->err) :
			   parse(draft, mended, len, false);
	free(mended);
	return ret;
}
