/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What output.c collects, for the text and JSON printers. */
#ifndef TOOLS_OUTPUT_TREE_H
#define TOOLS_OUTPUT_TREE_H

#include <stdbool.h>

enum out_kind {
	OUT_STRING,
	OUT_NUMBER,
	OUT_LITERAL,
	OUT_ARRAY,
	OUT_OBJECT,
};

struct out_node {
	enum out_kind kind;
	const char *key;
	char *value; /* NULL in a container */
	char *shown; /* replaces the value in text, if set */
	bool hidden;
	struct out_node *parent, *first, *last, *next;
};

#define out_for_each(child, node)                                 \
	for (const struct out_node *child = (node)->first; child; \
	     child = child->next)

void out_print_text(const struct out_node *root);
void out_print_json(const struct out_node *root);

#endif /* TOOLS_OUTPUT_TREE_H */
