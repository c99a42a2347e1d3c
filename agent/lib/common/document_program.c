// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reports what a review finds in a program that a file holds. */
#include <tpp/program.h>

#include "document.h"

struct place {
	struct doc *doc;
	const yaml_node_t *node;
};

static void warn(const struct tpp_error *finding, bool mistake, void *arg)
{
	const struct place *place = arg;
	struct tpp_error shown = *finding;
	struct doc doc = *place->doc;

	doc.err = &shown;
	doc_blame(&doc, place->node,
		  mistake ? "mistake in the program" : "warning");
	say("%s:%u:%u: %s", doc.path, shown.line, shown.column, shown.message);
}

void doc_review_program(struct doc *doc, const yaml_node_t *node,
			const char *text, const struct tpp_asm_options *options)
{
	struct place place = { doc, node };

	if (doc->path)
		tpp_program_review(text, strlen(text), options, warn, &place);
}
