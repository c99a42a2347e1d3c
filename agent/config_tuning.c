// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The parameters of a rule that rates or balances, in the configuration. */
#include <stdio.h>

#include <tpp_tuning.h>

#include "config.h"

#define MAX_PARAMETERS 8

/* A list reads as its items with commas between, as on the command line. */
static int read_value(struct doc *doc, const yaml_node_t *node,
		      const char *name, char *value, size_t size)
{
	size_t count = 0, len = 0;
	int ret = doc_list(doc, node, name, TPP_MAX_VLAN_TAGS, &count);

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

int config_read_tuning(struct doc *doc, const yaml_node_t *node, uint8_t duty,
		       struct tpp_tuning *tuning)
{
	const yaml_node_t *values[MAX_PARAMETERS] = { 0 };
	struct doc_key keys[MAX_PARAMETERS + 1] = { 0 };
	char value[2 * TPP_TUNING_TEXT_LEN];
	int ret;

	for (unsigned int i = 0; i < MAX_PARAMETERS; i++)
		keys[i] = (struct doc_key){ tpp_tuning_name(duty, i), doc_node,
					    .offset = i * sizeof(void *) };
	tpp_tuning_init(tuning, duty);
	ret = doc_mapping(doc, node, keys, values);
	for (unsigned int i = 0; !ret && keys[i].name; i++) {
		if (!values[i])
			continue;
		ret = read_value(doc, values[i], keys[i].name, value,
				 sizeof(value));
		if (!ret &&
		    tpp_tuning_set(tuning, duty, keys[i].name, value, doc->err))
			ret = doc_fail(doc, values[i], "%s", doc->err->message);
	}
	return ret;
}
