/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A YAML file, read by tables of keys. Every failure leaves the line and column
 * of the value at fault in the document's error.
 */
#ifndef TPPD_DOCUMENT_H
#define TPPD_DOCUMENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <yaml.h>

#include "util.h"

#define DOC_MAX_BYTES (8 << 20)

struct doc {
	yaml_document_t yaml;
	char *text;
	size_t len;
	const char *path; /* NULL if it came from memory */
	struct tpp_error *err;
};

/* Free the document only if this succeeds. */
int doc_load(struct doc *doc, const char *path, struct tpp_error *err);
/* The same from memory, which it copies. */
int doc_parse(struct doc *doc, const char *text, size_t len,
	      struct tpp_error *err);
void doc_free(struct doc *doc);
/* Refuses a document with nothing in it. */
int doc_root(struct doc *doc, const yaml_node_t **root);

struct doc_key;
typedef int doc_reader(struct doc *doc, const yaml_node_t *node,
		       const struct doc_key *key, void *field);

/* One key of a mapping. A table of them ends with a row without a name. */
struct doc_key {
	const char *name;
	doc_reader *read;
	size_t offset; /* of the field that `read` fills */
	bool required;
	bool switches_on; /* by being there, so it may not be left blank */
	uint64_t min, max;
	const char *const *words; /* the names of `min` to `max` */
};

/* The readers, and the type of field that each fills. */
doc_reader doc_number; /* uint32_t, from min to max */
doc_reader doc_word; /* uint32_t */
doc_reader doc_bool; /* bool */
doc_reader doc_rate; /* uint64_t bit/s, from min to max */
doc_reader doc_size; /* uint64_t bytes, from min to max */
doc_reader doc_time; /* uint64_t ns, from min to max; it needs a unit */
doc_reader doc_string; /* char[max + 1], not empty */
doc_reader doc_node; /* const yaml_node_t *, for reading later */

/* Fills `out` from the keys that have a value; unknown keys are refused. */
int doc_mapping(struct doc *doc, const yaml_node_t *node,
		const struct doc_key *keys, void *out);

/* A list of `max` items at most. NULL counts as none, a lone value as one. */
int doc_list(struct doc *doc, const yaml_node_t *node, const char *name,
	     size_t max, size_t *count);
const yaml_node_t *doc_item(struct doc *doc, const yaml_node_t *list, size_t i);

int doc_text(struct doc *doc, const yaml_node_t *node, const char *name,
	     const char **text);

#define doc_fail(doc, node, ...)                                      \
	tpp_fail_at((doc)->err, -EINVAL, (node)->start_mark.line + 1, \
		    (node)->start_mark.column + 1, __VA_ARGS__)

/*
 * Takes the error that a parser of `node`'s text left, and moves its position
 * from that text to the file. Returns -EINVAL.
 */
int doc_blame(struct doc *doc, const yaml_node_t *node, const char *name);

struct tpp_asm_options;

/*
 * Warns of mistakes of meaning in the program that is `node`'s text, if the
 * document is a file. They refuse nothing, as an earlier release took them.
 */
void doc_review_program(struct doc *doc, const yaml_node_t *node,
			const char *text,
			const struct tpp_asm_options *options);

#endif /* TPPD_DOCUMENT_H */
