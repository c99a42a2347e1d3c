// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads a YAML file into memory, within limits. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "document.h"

#define MAX_DEPTH 16
#define MAX_VALUES 500000
#define MAX_ANCHORS 1000
#define MAX_VALUE_BYTES 16384
/* What text copied from a web page has for a space. */
#define NO_BREAK_SPACE "\xc2\xa0"

static int read_all(int fd, struct doc *doc)
{
	ssize_t got;

	/* Pages that the file does not fill are never touched. */
	doc->text = malloc(DOC_MAX_BYTES + 1);
	if (!doc->text)
		return -ENOMEM;
	do {
		got = TEMP_FAILURE_RETRY(read(fd, doc->text + doc->len,
					      DOC_MAX_BYTES + 1 - doc->len));
		if (got < 0)
			return -errno;
		doc->len += got;
	} while (got && doc->len <= DOC_MAX_BYTES);
	return got ? -EFBIG : 0;
}

static int read_file(struct doc *doc, const char *path)
{
	/* A FIFO that nobody writes to must not hold up the open. */
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	int ret = fd < 0 || fcntl(fd, F_SETFL, 0) ? -errno : read_all(fd, doc);

	if (fd >= 0)
		close(fd);
	if (ret == -EFBIG)
		return tpp_fail(
			doc->err, ret,
			"the file is larger than %d MiB; is it a configuration?",
			DOC_MAX_BYTES >> 20);
	if (ret)
		return tpp_fail(
			doc->err, ret, "cannot read it: %s%s", strerror(-ret),
			ret == -ENOENT ?
				"; create it, or name another with --config" :
				"");
	return 0;
}

/* YAML forbids indenting with tabs, which editors insert unasked. */
static int expand_indents(struct doc *doc)
{
	bool indent = true;
	size_t len = 0;
	char *text;

	/* NULs mean UTF-16, which is left to libyaml. */
	if (!memchr(doc->text, '\t', doc->len) ||
	    memchr(doc->text, 0, doc->len))
		return 0;
	text = malloc(2 * doc->len);
	if (!text)
		return out_of_memory(doc->err);
	for (size_t i = 0; i < doc->len; i++) {
		char c = doc->text[i];

		if (c == '\t' && indent) {
			c = ' ';
			text[len++] = c;
		}
		text[len++] = c;
		indent = c == '\n' || c == '\r' || (indent && c == ' ');
	}
	free(doc->text);
	doc->text = text;
	doc->len = len;
	return 0;
}

static int encoding_error(struct doc *doc, const yaml_parser_t *parser)
{
	unsigned int line = 1, column = 1;

	for (size_t i = 0; i < parser->problem_offset && i < doc->len; i++) {
		line += doc->text[i] == '\n';
		column = doc->text[i] == '\n' ? 1 : column + 1;
	}
	return tpp_fail_at(doc->err, -EINVAL, line, column,
			   "%s; save the file as UTF-8 text", parser->problem);
}

static int syntax_error(struct doc *doc, const yaml_parser_t *parser)
{
	const char *mend =
		"check the indentation, and quote any value that has brackets, '*' or ': '";

	if (parser->error == YAML_MEMORY_ERROR)
		return out_of_memory(doc->err);
	if (memmem(doc->text, doc->len, NO_BREAK_SPACE, 2))
		mend = "the file has no-break spaces; replace them with plain ones";
	if (parser->error == YAML_READER_ERROR)
		return encoding_error(doc, parser);
	return tpp_fail_at(doc->err, -EINVAL, parser->problem_mark.line + 1,
			   parser->problem_mark.column + 1, "%s%s%s; %s",
			   parser->problem, parser->context ? " " : "",
			   parser->context ?: "", mend);
}

struct census {
	unsigned int depth, values, anchors, documents;
};

static const char *count_event(struct census *census, const yaml_event_t *event)
{
	switch (event->type) {
	case YAML_DOCUMENT_START_EVENT:
		if (census->documents++)
			return "a second document starts here; remove the '---'";
		break;
	case YAML_MAPPING_START_EVENT:
		census->anchors += !!event->data.mapping_start.anchor;
		census->depth++;
		break;
	case YAML_SEQUENCE_START_EVENT:
		census->anchors += !!event->data.sequence_start.anchor;
		census->depth++;
		break;
	case YAML_MAPPING_END_EVENT:
	case YAML_SEQUENCE_END_EVENT:
		census->depth--;
		return NULL;
	case YAML_SCALAR_EVENT:
		census->anchors += !!event->data.scalar.anchor;
		if (event->data.scalar.length > MAX_VALUE_BYTES)
			return "this value is longer than 16 KiB; is a closing quote missing?";
		break;
	default:
		break;
	}
	if (census->depth > MAX_DEPTH)
		return "this is nested more than 16 deep; close the brackets above";
	if (census->anchors > MAX_ANCHORS)
		return "the file has more than 1,000 anchors; remove some";
	if (++census->values > MAX_VALUES)
		return "the file has more than 500,000 values; remove some";
	return NULL;
}

/* libyaml's loader has no limits of its own, so a first pass applies ours. */
static int check_limits(struct doc *doc, yaml_parser_t *parser)
{
	struct census census = { 0 };
	bool more = true;

	while (more) {
		const char *problem;
		yaml_event_t event;
		yaml_mark_t mark;

		if (!yaml_parser_parse(parser, &event))
			return syntax_error(doc, parser);
		problem = count_event(&census, &event);
		mark = event.start_mark;
		more = event.type != YAML_STREAM_END_EVENT;
		yaml_event_delete(&event);
		if (problem)
			return tpp_fail_at(doc->err, -EINVAL, mark.line + 1,
					   mark.column + 1, "%s", problem);
	}
	return 0;
}

static int build_tree(struct doc *doc, yaml_parser_t *parser)
{
	return yaml_parser_load(parser, &doc->yaml) ? 0 :
						      syntax_error(doc, parser);
}

static int run_pass(struct doc *doc, int (*pass)(struct doc *, yaml_parser_t *))
{
	yaml_parser_t parser;
	int ret;

	if (!yaml_parser_initialize(&parser))
		return out_of_memory(doc->err);
	yaml_parser_set_input_string(&parser, (unsigned char *)doc->text,
				     doc->len);
	ret = pass(doc, &parser);
	yaml_parser_delete(&parser);
	return ret;
}

/* `ret` tells whether the text was read. */
static int parse(struct doc *doc, int ret)
{
	if (!ret)
		ret = expand_indents(doc);
	if (!ret)
		ret = run_pass(doc, check_limits);
	if (!ret)
		ret = run_pass(doc, build_tree);
	if (ret)
		free(doc->text);
	return ret;
}

int doc_load(struct doc *doc, const char *path, struct tpp_error *err)
{
	*doc = (struct doc){ .path = path, .err = err };
	return parse(doc, read_file(doc, path));
}

int doc_parse(struct doc *doc, const char *text, size_t len,
	      struct tpp_error *err)
{
	*doc = (struct doc){ .text = malloc(len + 1), .len = len, .err = err };
	if (!doc->text)
		return out_of_memory(err);
	memcpy(doc->text, text, len);
	return parse(doc, 0);
}

int doc_root(struct doc *doc, const yaml_node_t **root)
{
	*root = yaml_document_get_root_node(&doc->yaml);
	return *root ? 0 :
		       tpp_fail_at(doc->err, -EINVAL, 1, 1,
				   "the file is empty");
}

void doc_free(struct doc *doc)
{
	yaml_document_delete(&doc->yaml);
	free(doc->text);
}
