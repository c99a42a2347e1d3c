// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads parameters from YAML as if they were given on the command line. */
#include <stdio.h>

#include "document_parameters.h"

#define MAX_ITEMS 64

/* A list reads as its items with commas between. */
static int read_value(struct doc *doc, const yaml_node_t *node,
		      const char *name, char *value, size_t size)
{
	size_t count = 0, len = 0;
	int ret = doc_list(doc, node, name, MAX_ITEMS, &count);

	*value = '\0';
	for (size_t i = 0; !ret && i < count; i++) {
		const char *text;

		ret = doc_text(doc, doc_item(doc, node, i), name, &text);
		if (!ret)
			len += snprintf(value + len, size - len, "%s%s",
					i ? "," : "", text);
		if (len >= size)
			return doc_fail(doc, node, "%s: that is too long",
					name);
	}
	return ret;
}

int doc_parameters(struct doc *doc, const yaml_node_t *node,
		   const struct tpp_parameter *table, void *settings,
		   const char *extra, const yaml_node_t **extra_node)
{
	const yaml_node_t *values[TPP_MAX_PARAMETERS + 1] = { 0 };
	struct doc_key keys[TPP_MAX_PARAMETERS + 2] = { 0 };
	char value[2 * TPP_PARAMETER_TEXT_LEN];
	size_t count = 0;
	int ret;

	while (table[count].name)
		count++;
	for (size_t i = 0; i <= count; i++)
		keys[i] = (struct doc_key){ table[i].name ?: extra, doc_node,
					    .offset = i * sizeof(void *) };
	tpp_parameters_init(table, settings);
	ret = doc_mapping(doc, node, keys, values);
	for (size_t i = 0; !ret && i < count; i++) {
		if (!values[i])
			continue;
		ret = read_value(doc, values[i], keys[i].name, value,
				 sizeof(value));
		if (!ret && tpp_parameters_set(table, settings, keys[i].name,
					       value, doc->err))
			ret = doc_fail(doc, values[i], "%s", doc->err->message);
	}
	if (extra)
		*extra_node = values[count];
	return ret;
}
