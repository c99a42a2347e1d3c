// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Cleans program text and scans it. Cleaning leaves one byte for each
 * character, so that columns stay right, and turns comments into blanks.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "asm.h"

/* A line break that does not end the statement. */
#define SOFT_BREAK '\v'
/* Any character that has no place outside a comment. */
#define FOREIGN '\x7f'
#define BYTE_ORDER_MARK 0xfeff
#define NO_BREAK_SPACE 0xa0
#define DOS_END_OF_FILE 0x1a
#define MAX_QUOTED 32

struct reader {
	const uint8_t *next, *end;
	enum {
		UTF8,
		UTF16_LE,
		UTF16_BE
	} encoding;
};

/* A byte that is not UTF-8 stands for itself, as in Latin-1. */
static unsigned int read_character(struct reader *in)
{
	unsigned int c = *in->next++, more;

	if (in->encoding != UTF8 && in->next < in->end) {
		more = *in->next++;
		return in->encoding == UTF16_LE ? more << 8 | c : c << 8 | more;
	}
	more = (c >= 0xc0) + (c >= 0xe0) + (c >= 0xf0);
	if (!more || in->next == in->end || (*in->next & 0xc0) != 0x80)
		return c;
	c &= 0x3f >> more;
	while (more-- && in->next < in->end && (*in->next & 0xc0) == 0x80)
		c = c << 6 | (*in->next++ & 0x3f);
	return c < 0x80 ? FOREIGN : c;
}

static char plain(unsigned int c)
{
	if (c == '\r' || c == '\n')
		return '\n';
	if (c == '\t' || c == '\f' || c == NO_BREAK_SPACE ||
	    c == DOS_END_OF_FILE)
		return ' ';
	return c >= ' ' && c < 0x7f ? (char)c : FOREIGN;
}

static void decode(char *out, const uint8_t *bytes, size_t len)
{
	struct reader in = { bytes, bytes + len, UTF8 };
	unsigned int last = 0;

	if (len >= 2 && get16(bytes) == 0xfffe)
		in.encoding = UTF16_LE;
	if (len >= 2 && get16(bytes) == BYTE_ORDER_MARK)
		in.encoding = UTF16_BE;
	while (in.next < in.end) {
		unsigned int c = read_character(&in);

		if (c != BYTE_ORDER_MARK && (c != '\n' || last != '\r'))
			*out++ = plain(c);
		last = c;
	}
	*out = '\0';
}

static char *blank_out(char *from, const char *end)
{
	for (; from < end; from++)
		*from = *from == '\n' ? SOFT_BREAK : ' ';
	return from;
}

/* The end of the continuation at this backslash; NULL if it is not one. */
static char *continuation_end(char *backslash)
{
	char *end = backslash + 1 + strspn(backslash + 1, " ");

	if (*end == '#')
		end = strchrnul(end, '\n');
	if (*end == '\n')
		return end + 1;
	return *end ? NULL : end;
}

static int blank_comments(struct assembler *as)
{
	for (char *c = as->text; *c;) {
		char *end = NULL;

		if (*c == '#') {
			end = strchrnul(c, '\n');
		} else if (*c == '\\') {
			end = continuation_end(c);
		} else if (c[0] == '(' && c[1] == '*') {
			end = strstr(c + 2, "*)");
			if (!end)
				return asm_fail(
					as, c,
					"this comment never ends; close it with *)");
			end += 2;
		} else if (*c == FOREIGN) {
			return asm_fail(
				as, c,
				"this character is not printable ASCII; retype it, and save the program as UTF-8 text");
		}
		c = end ? blank_out(c, end) : c + 1;
	}
	return 0;
}

int tpp_asm_load(struct assembler *as, const char *text, size_t len)
{
	if (len > TPP_MAX_SOURCE_LEN)
		return tpp_fail(
			as->err, -E2BIG,
			"the program is longer than %d bytes; check that this is the right file",
			TPP_MAX_SOURCE_LEN);
	as->text = calloc(1, len + 1);
	if (!as->text)
		return tpp_fail(as->err, -ENOMEM, "out of memory");
	if (len)
		decode(as->text, (const uint8_t *)text, len);
	return blank_comments(as);
}

void tpp_asm_locate(const struct assembler *as, const char *at)
{
	struct tpp_error *err = as->err;

	if (!err || !at)
		return;
	err->line = 1;
	err->column = 1;
	for (const char *c = as->text; c < at; c++) {
		bool breaks = *c == '\n' || *c == SOFT_BREAK;

		err->line += breaks;
		err->column = breaks ? 1 : err->column + 1;
	}
}

char tpp_asm_peek(struct assembler *as)
{
	while (*as->at == ' ' || *as->at == SOFT_BREAK)
		as->at++;
	return *as->at;
}

bool tpp_asm_at_end(struct assembler *as)
{
	char c = tpp_asm_peek(as);

	return !c || c == '\n' || c == ';';
}

bool tpp_asm_accept(struct assembler *as, const char *literal)
{
	size_t len = strlen(literal);

	tpp_asm_peek(as);
	if (strncmp(as->at, literal, len) != 0)
		return false;
	as->at += len;
	return true;
}

/* The '$' that the paper puts before some names is optional. */
bool tpp_asm_name(struct assembler *as, struct name *name)
{
	bool dollar = tpp_asm_peek(as) == '$';
	const char *start = as->at + dollar, *end = start;

	if (!isalpha(*start) && *start != '_')
		return false;
	while (isalnum(*end) || *end == '_')
		end++;
	*name = (struct name){ start, (int)(end - start) };
	as->at = end;
	return true;
}

bool tpp_asm_keyword(struct assembler *as, const char *keyword)
{
	const char *start = as->at;
	struct name name;

	if (tpp_asm_name(as, &name) && tpp_name_is(name, keyword))
		return true;
	as->at = start;
	return false;
}

int tpp_asm_unexpected(struct assembler *as, const char *wanted)
{
	size_t len;

	if (tpp_asm_at_end(as))
		return asm_fail(as, as->at,
				"the statement ends too soon; add %s", wanted);
	len = 1 + strcspn(as->at + 1, " \v\n;,");
	return asm_fail(as, as->at, "expected %s, not '%.*s'", wanted,
			(int)MIN(len, MAX_QUOTED), as->at);
}

int tpp_asm_expect(struct assembler *as, const char *literal)
{
	const char quoted[] = { '\'', literal[0], '\'', '\0' };

	return tpp_asm_accept(as, literal) ? 0 : tpp_asm_unexpected(as, quoted);
}

bool tpp_name_equal(struct name a, struct name b)
{
	return a.len == b.len && !strncasecmp(a.at, b.at, a.len);
}

bool tpp_name_is(struct name name, const char *text)
{
	return !strncasecmp(name.at, text, name.len) && !text[name.len];
}
