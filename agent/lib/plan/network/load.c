// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reading a topology's file, and telling its format. */
#include <ctype.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "draft.h"

#define BOM "\xef\xbb\xbf"
#define BLANKS " \t\r\n"

int network_read_file(const char *path, char **text, size_t *len,
		      struct tpp_error *err)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	int ret = 0;

	*text = file ? malloc(DOC_MAX_BYTES + 1) : NULL;
	*len = *text ? fread(*text, 1, DOC_MAX_BYTES + 1, file) : 0;
	if (!*text || ferror(file))
		ret = tpp_fail(err, -EIO, "cannot read it: %m");
	else if (*len > DOC_MAX_BYTES)
		ret = tpp_fail(
			err, -EFBIG,
			"it is larger than %d MiB; is it the right file?",
			DOC_MAX_BYTES >> 20);
	else
		(*text)[*len] = '\0';
	if (file && file != stdin)
		fclose(file);
	return ret;
}

int network_blame_file(const char *path, int ret, struct tpp_error *err)
{
	char place[32] = "";

	if (err->line)
		snprintf(place, sizeof(place), err->column ? ":%u:%u" : ":%u",
			 err->line, err->column);
	return tpp_fail(err, ret, "%s%s: %s",
			strcmp(path, "-") ? path : "<stdin>", place,
			err->message);
}

/* Where "graph [" is. YAML has it only in a comment or after a key's colon. */
static char *find_gml(char *text)
{
	bool is_yaml = false, is_quoted = false;

	for (char *at = text; *at; at++) {
		if (*at == '\n' || *at == '\r')
			is_yaml = is_quoted = false;
		is_quoted ^= *at == '"';
		is_yaml |= !is_quoted && (*at == '#' || *at == ':');
		if (is_yaml || is_quoted ||
		    (at > text && !isspace((unsigned char)at[-1])) ||
		    strncasecmp(at, "graph", strlen("graph")) != 0)
			continue;
		if (at[strlen("graph") +
		       strspn(at + strlen("graph"), BLANKS)] == '[')
			return at;
	}
	return NULL;
}

/* Where a line starts with a tag, in a text that has GraphML's. */
static char *find_graphml(char *text)
{
	if (!strstr(text, "<graphml"))
		return NULL;
	for (; *text; text += strcspn(text, "\r\n")) {
		text += strspn(text, BLANKS);
		if (*text == '<')
			return text;
	}
	return NULL;
}

/* A title above a graph is passed over, and still counts among the lines. */
static int read_from(struct draft *draft, const char *text, char *start,
		     size_t len, int (*read)(struct draft *, char *, size_t))
{
	int ret = read(draft, start, len - (start - text));

	for (; ret && draft->err->line && text < start; text++)
		draft->err->line += *text == '\n';
	return ret;
}

static int read_utf8(struct draft *draft, char *text, size_t len)
{
	char *start = find_graphml(text);

	if (start)
		return read_from(draft, text, start, len, draft_read_graphml);
	start = find_gml(text);
	if (start)
		return read_from(draft, text, start, len, draft_read_gml);
	return draft_read_yaml(draft, text, len);
}

static int read_converted(struct draft *draft, char *text, size_t len,
			  const char *encoding)
{
	size_t room = 2 * len, left = room;
	char *utf8 = calloc(room + 1, 1), *end = utf8, *xml;
	iconv_t converter = iconv_open("UTF-8", encoding);
	int ret;

	if (!utf8 || (intptr_t)converter == -1 ||
	    iconv(converter, &text, &len, &end, &left) == (size_t)-1) {
		ret = draft_refuse_format(draft);
	} else {
		/* XML's declaration names the encoding that it no longer has. */
		xml = strstr(utf8, "<?xml");
		if (xml && strstr(xml, "?>"))
			memset(xml, ' ', strstr(xml, "?>") + 2 - xml);
		ret = read_utf8(draft, utf8, room - left);
	}
	if ((intptr_t)converter != -1)
		iconv_close(converter);
	free(utf8);
	return ret;
}

static bool is_utf8(const char *text, size_t len)
{
	json_t *string = json_stringn(text, len);

	json_decref(string);
	return string;
}

/* GML's own encoding is Latin-1. XML says which it has, and libxml2 reads that. */
static int read_text(struct draft *draft, char *text, size_t len)
{
	size_t skip = strncmp(text, BOM, strlen(BOM)) ? 0 : strlen(BOM);

	if (!strncmp(text, "\xff\xfe", 2) || !strncmp(text, "\xfe\xff", 2))
		return read_converted(draft, text, len, "UTF-16");
	if (!is_utf8(text, len) && find_gml(text))
		return read_converted(draft, text, len, "ISO-8859-1");
	return read_utf8(draft, text + skip, len - skip);
}

int network_load(struct network **network, const char *path,
		 struct tpp_error *err)
{
	struct draft draft = { network_new(), err,
			       .positions = calloc(NETWORK_MAX_NODES,
						   sizeof(struct position)),
			       .by_ends = json_object() };
	char *text = NULL;
	size_t len;
	int ret = draft.network && draft.positions && draft.by_ends ?
			  network_read_file(path, &text, &len, err) :
			  out_of_memory(err);

	if (!ret)
		ret = read_text(&draft, text, len) ?: draft_finish(&draft);
	free(text);
	free(draft.positions);
	json_decref(draft.by_ends);
	if (ret)
		network_free(draft.network);
	*network = ret ? NULL : draft.network;
	return ret ? network_blame_file(path, ret, err) : 0;
}
