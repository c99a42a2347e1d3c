// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reading a topology's file, and telling its format. */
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

/* Other keys may come before "graph [", but YAML would have a colon in it. */
static bool is_gml(const char *text)
{
	for (; *text; text += strcspn(text, "\r\n")) {
		text += strspn(text, BLANKS);
		if (strncasecmp(text, "graph", strlen("graph")))
			continue;
		text += strlen("graph");
		if (text[strspn(text, BLANKS)] == '[')
			return true;
	}
	return false;
}

static int read_text(struct draft *draft, char *text, size_t len)
{
	size_t skip = strncmp(text, BOM, strlen(BOM)) ? 0 : strlen(BOM);

	text += skip;
	len -= skip;
	if (text[strspn(text, BLANKS)] == '<')
		return draft_read_graphml(draft, text, len);
	return (is_gml(text) ? draft_read_gml : draft_read_yaml)(draft, text,
								 len);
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
