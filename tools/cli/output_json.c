// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Prints the output tree as one line of JSON. */
#include <stdio.h>

#include "output_tree.h"

/* The length of the well-formed multibyte UTF-8 character at `s`, or 0. */
static int utf8_length(const unsigned char *s)
{
	static const unsigned int least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	int len = 2 + (*s >= 0xe0) + (*s >= 0xf0);
	unsigned int code = *s & (0x7fU >> len);

	if (*s < 0xc0 || *s > 0xf4)
		return 0;
	for (int i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (s[i] & 0x3f);
	}
	if (code < least[len] || code > 0x10ffff ||
	    (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return len;
}

/* Device and file names are arbitrary bytes, but JSON must be UTF-8. */
static void print_string(const char *text)
{
	putchar('"');
	for (const unsigned char *s = (const unsigned char *)text; *s; s++) {
		int len = utf8_length(s);

		if (len)
			s += fwrite(s, 1, len, stdout) ? len - 1 : 0;
		else if (*s >= 0x80)
			fputs("\\ufffd", stdout);
		else if (*s == '"' || *s == '\\')
			printf("\\%c", *s);
		else if (*s == '\n')
			fputs("\\n", stdout);
		else if (*s < ' ')
			printf("\\u%04x", *s);
		else
			putchar(*s);
	}
	putchar('"');
}

static void print_node(const struct out_node *node)
{
	bool is_object = node->kind == OUT_OBJECT;

	if (node->kind == OUT_STRING) {
		print_string(node->value);
		return;
	}
	if (node->value) {
		fputs(node->value, stdout);
		return;
	}
	putchar(is_object ? '{' : '[');
	out_for_each(child, node) {
		if (is_object) {
			print_string(child->key);
			fputs(": ", stdout);
		}
		print_node(child);
		if (child->next)
			fputs(", ", stdout);
	}
	putchar(is_object ? '}' : ']');
}

void out_print_json(const struct out_node *root)
{
	print_node(root);
	putchar('\n');
}
