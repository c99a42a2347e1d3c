// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads typed values from a YAML document. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <tpp/units.h>

#include "document.h"

#define CHOICES_LEN 256

static const char *scalar(const yaml_node_t *node)
{
	return (const char *)node->data.scalar.value;
}

static bool is_null(const yaml_node_t *node)
{
	return node->type == YAML_SCALAR_NODE &&
	       node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	       (!*scalar(node) || !strcmp(scalar(node), "~") ||
		!strcasecmp(scalar(node), "null"));
}

int doc_text(struct doc *doc, const yaml_node_t *node, const char *name,
	     const char **text)
{
	if (node->type != YAML_SCALAR_NODE)
		return doc_fail(
			doc, node,
			"%s: expected a single value, not a %s; if it is text, quote it",
			name,
			node->type == YAML_MAPPING_NODE ? "mapping" : "list");
	if (strlen(scalar(node)) != node->data.scalar.length)
		return doc_fail(doc, node, "%s: remove the NUL character",
				name);
	*text = scalar(node);
	return 0;
}

/* The spaces ahead of the first text that follows line `line`, from 0. */
static unsigned int block_indent(const struct doc *doc, size_t line)
{
	unsigned int spaces = 0;
	size_t at = 0;

	for (size_t seen = 0; at < doc->len && seen <= line; at++)
		seen += doc->text[at] == '\n';
	for (; at < doc->len && strchr(" \r\n", doc->text[at]); at++)
		spaces = doc->text[at] == '\n' ?
				 0 :
				 spaces + (doc->text[at] == ' ');
	return spaces;
}

int doc_blame(struct doc *doc, const yaml_node_t *node, const char *name)
{
	yaml_scalar_style_t style = node->data.scalar.style;
	unsigned int line = node->start_mark.line + 1;
	unsigned int column = node->start_mark.column + 1;
	struct tpp_error *err = doc->err;

	if (err->line && style == YAML_LITERAL_SCALAR_STYLE) {
		column = block_indent(doc, line - 1) + err->column;
		line += err->line;
	} else if (err->line == 1 &&
		   node->start_mark.line == node->end_mark.line) {
		column += err->column - (style == YAML_PLAIN_SCALAR_STYLE);
	}
	return tpp_fail_at(err, -EINVAL, line, column, "%s: %s", name,
			   err->message);
}

/* Collects what a word could have been, for when it is none of them. */
struct choices {
	struct tpp_suggestion near;
	char all[CHOICES_LEN];
};

static bool offer(struct choices *choices, const char *word)
{
	size_t len = strlen(choices->all);

	if (!strcasecmp(choices->near.word, word))
		return true;
	tpp_suggest(&choices->near, word);
	snprintf(choices->all + len, sizeof(choices->all) - len, "%s%s",
		 len ? ", " : "", word);
	return false;
}

static int refuse_word(struct doc *doc, const yaml_node_t *node,
		       const char *what, const struct choices *choices)
{
	if (choices->near.best[0])
		return doc_fail(doc, node,
				"unknown %s '%.64s'; did you mean '%s'?", what,
				choices->near.word, choices->near.best);
	return doc_fail(doc, node, "unknown %s '%.64s'; use one of: %s", what,
			choices->near.word, choices->all);
}

int doc_word(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	struct choices choices = { 0 };
	int ret = doc_text(doc, node, key->name, &choices.near.word);

	if (ret)
		return ret;
	for (uint32_t i = key->min; i <= key->max; i++) {
		if (offer(&choices, key->words[i])) {
			*(uint32_t *)field = i;
			return 0;
		}
	}
	return refuse_word(doc, node, key->name, &choices);
}

int doc_bool(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	static const char *const words[] = { "false", "true", "no", "yes",
					     "off",   "on",   "0",  "1" };
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret)
		return ret;
	for (size_t i = 0; i < sizeof(words) / sizeof(words[0]); i++) {
		if (!strcasecmp(text, words[i])) {
			*(bool *)field = i % 2;
			return 0;
		}
	}
	return doc_fail(doc, node, "%s: write true or false, not '%.64s'",
			key->name, text);
}

int doc_number(struct doc *doc, const yaml_node_t *node,
	       const struct doc_key *key, void *field)
{
	const char *text;
	uint64_t value;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret)
		return ret;
	if (tpp_number_parse(text, key->min, key->max, &value, doc->err))
		return doc_blame(doc, node, key->name);
	*(uint32_t *)field = value;
	return 0;
}

static int read_quantity(struct doc *doc, const yaml_node_t *node,
			 const struct doc_key *key, uint64_t *value,
			 int (*parse)(const char *, uint64_t *,
				      struct tpp_error *),
			 char *(*format)(uint64_t, char[TPP_TEXT_LEN]))
{
	char min[TPP_TEXT_LEN], max[TPP_TEXT_LEN];
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret)
		return ret;
	if (parse(text, value, doc->err))
		return doc_blame(doc, node, key->name);
	if (*value < key->min || *value > key->max)
		return doc_fail(doc, node,
				"%s: '%.64s' is out of range; use %s to %s",
				key->name, text, format(key->min, min),
				format(key->max, max));
	return 0;
}

int doc_rate(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	return read_quantity(doc, node, key, field, tpp_rate_parse,
			     tpp_rate_format);
}

int doc_size(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	return read_quantity(doc, node, key, field, tpp_size_parse,
			     tpp_size_format);
}

static int parse_time(const char *text, uint64_t *ns, struct tpp_error *err)
{
	return tpp_time_parse(text, 0, ns, err);
}

int doc_time(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	return read_quantity(doc, node, key, field, parse_time,
			     tpp_time_format);
}

int doc_string(struct doc *doc, const yaml_node_t *node,
	       const struct doc_key *key, void *field)
{
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret)
		return ret;
	if (!*text || strlen(text) > key->max)
		return doc_fail(doc, node, "%s: use 1 to %u characters",
				key->name, (unsigned int)key->max);
	memcpy(field, text, strlen(text) + 1);
	return 0;
}

int doc_node(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	(void)doc;
	(void)key;
	*(const yaml_node_t **)field = node;
	return 0;
}

/* `seen` and `given` gain the key's bit: it was there; it had a value. */
static int read_pair(struct doc *doc, const yaml_node_pair_t *pair,
		     const struct doc_key *keys, char *out, uint64_t *seen,
		     uint64_t *given)
{
	const yaml_node_t *name = yaml_document_get_node(&doc->yaml, pair->key);
	const yaml_node_t *value =
		yaml_document_get_node(&doc->yaml, pair->value);
	struct choices choices = { 0 };
	int ret = doc_text(doc, name, "key", &choices.near.word);
	const struct doc_key *key = keys;
	uint64_t bit;

	if (ret)
		return ret;
	while (key->name && !offer(&choices, key->name))
		key++;
	if (!key->name)
		return refuse_word(doc, name, "key", &choices);
	bit = 1ULL << (key - keys);
	if (*seen & bit)
		return doc_fail(doc, name, "'%s' comes twice; keep one",
				key->name);
	*seen |= bit;
	if (is_null(value) && key->switches_on && !*scalar(value))
		return doc_fail(
			doc, name,
			"'%s' is blank; write '%s: {}' for the defaults, or remove it",
			key->name, key->name);
	if (is_null(value))
		return 0;
	*given |= bit;
	return key->read(doc, value, key, out + key->offset);
}

int doc_mapping(struct doc *doc, const yaml_node_t *node,
		const struct doc_key *keys, void *out)
{
	uint64_t seen = 0, given = 0;

	if (node->type != YAML_MAPPING_NODE)
		return doc_fail(
			doc, node,
			"expected keys with values here, such as '%s: ...'",
			keys->name);
	for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
	     pair < node->data.mapping.pairs.top; pair++) {
		int ret = read_pair(doc, pair, keys, out, &seen, &given);

		if (ret)
			return ret;
	}
	for (size_t i = 0; keys[i].name; i++)
		if (keys[i].required && !(given & 1ULL << i))
			return doc_fail(doc, node, "'%s' is missing; add it",
					keys[i].name);
	return 0;
}

int doc_list(struct doc *doc, const yaml_node_t *node, const char *name,
	     size_t max, size_t *count)
{
	size_t items = node != NULL;

	if (node && node->type == YAML_SEQUENCE_NODE)
		items = node->data.sequence.items.top -
			node->data.sequence.items.start;
	if (node && items > max)
		return doc_fail(
			doc, node,
			"%s: there are %zu, and the limit is %zu; remove some",
			name, items, max);
	*count = items;
	return 0;
}

const yaml_node_t *doc_item(struct doc *doc, const yaml_node_t *list, size_t i)
{
	if (list->type != YAML_SEQUENCE_NODE)
		return list;
	return yaml_document_get_node(&doc->yaml,
				      list->data.sequence.items.start[i]);
}
