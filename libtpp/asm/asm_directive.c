// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Directives: the statements that start with a dot and fill in the header. */
#include <ctype.h>
#include <stdio.h>

#include <tpp/result.h>

#include "asm.h"

static const struct {
	const char *name;
	uint32_t min, max;
} settings[SETTINGS] = {
	[SET_HOPS] = { "hops", 1, TPP_MAX_HOPS },
	[SET_APP] = { "app", 0, UINT16_MAX },
	[SET_VERSION] = { "version", TPP_WIRE_VERSION, TPP_WIRE_VERSION_2 },
	[SET_WORDS] = { "words", 0, TPP_MAX_WORDS },
	[SET_HOP_WORDS] = { "hop_words", 0, UINT8_MAX },
	[SET_HOP] = { "hop", 0, UINT8_MAX },
	[SET_SP] = { "sp", 0, UINT8_MAX },
	[SET_RAN] = { "ran", 0, UINT8_MAX },
	[SET_CHOSEN] = { "chosen", 0, UINT8_MAX },
	[SET_INNER] = { "inner", 0, UINT16_MAX },
	[SET_CHECKSUM] = { "checksum", 0, UINT16_MAX },
};

static int read_setting(struct assembler *as, enum setting which,
			const char *at)
{
	struct listing *listing = &as->listing;

	if (listing->settings[which].at)
		return asm_fail(as, at, ".%s is given twice; remove one",
				settings[which].name);
	if (which > SET_WORDS && !listing->exact_at)
		listing->exact_at = at;
	if (which == SET_HOPS && !listing->automatic_at)
		listing->automatic_at = at;
	return tpp_asm_bounded(as, settings[which].name, settings[which].min,
			       settings[which].max, &listing->settings[which]);
}

static int read_flag(struct assembler *as)
{
	struct value bits;
	int ret;

	for (unsigned int flag = 1; tpp_flag_name(flag); flag <<= 1) {
		if (tpp_asm_keyword(as, tpp_flag_name(flag))) {
			as->listing.flags |= flag;
			return 0;
		}
	}
	if (!isdigit(tpp_asm_peek(as)))
		return tpp_asm_unexpected(
			as, "a flag such as wide, echo or reflect");
	ret = tpp_asm_bounded(as, "a flag", 0, UINT8_MAX, &bits);
	as->listing.flags |= bits.number;
	return ret;
}

static int read_port(struct assembler *as)
{
	struct listing *listing = &as->listing;
	struct value port;
	int ret = tpp_asm_bounded(as, "a port", 0, UINT16_MAX, &port);

	if (ret)
		return ret;
	if (listing->route_len == TPP_MAX_ROUTE)
		return asm_fail(as, port.at,
				"the route is too long; give at most %d ports",
				TPP_MAX_ROUTE);
	listing->route[listing->route_len++] = port.number;
	listing->flags |= TPP_F_ROUTE;
	return 0;
}

static int read_word(struct assembler *as)
{
	struct listing *listing = &as->listing;

	tpp_asm_peek(as);
	if (!listing->exact_at)
		listing->exact_at = as->at;
	if (listing->memory_count == TPP_MAX_WORDS)
		return asm_fail(as, as->at,
				"packet memory is full; give at most %d words",
				TPP_MAX_WORDS);
	return tpp_asm_number(as, &listing->memory[listing->memory_count++]);
}

static int read_insn(struct assembler *as)
{
	struct listing *listing = &as->listing;
	struct value word;
	int ret = tpp_asm_number(as, &word);

	if (ret)
		return ret;
	if (listing->count >= TPP_MAX_INSNS)
		return asm_fail(
			as, word.at,
			"a program has at most %d instructions; split it in two",
			TPP_MAX_INSNS);
	if (!tpp_opcode_name(TPP_INSN_KIND(word.number)))
		return asm_fail(
			as, word.at,
			"there is no opcode %u; bits 30 to 28 go from %d to %d, or are 0 with %d to %d in bits 21 to 16",
			TPP_INSN_KIND(word.number), TPP_OP_LOAD, TPP_OP_ADD,
			TPP_OP_MAX, TPP_OP_DIFFERS);
	if (!listing->exact_at)
		listing->exact_at = word.at;
	listing->insns[listing->count++] =
		(struct instruction){ .at = word.at, .address = word.number };
	return 0;
}

/* Directives that take a list, and how to read one item. */
static const struct list {
	const char *name;
	int (*read)(struct assembler *as);
} lists[] = {
	{ "flags", read_flag }, { "route", read_port }, { "memory", read_word },
	{ "insn", read_insn },	{ NULL, NULL },
};

static int read_list(struct assembler *as, const struct list *list)
{
	int ret;

	do {
		ret = list->read(as);
	} while (!ret && tpp_asm_accept(as, ","));
	return ret;
}

int tpp_asm_directive(struct assembler *as)
{
	const char *at = as->at - 1;
	char word[MAX_NAME_LEN + 1];
	struct tpp_suggestion near = { .word = word };
	struct name name;

	if (!tpp_asm_name(as, &name))
		return tpp_asm_unexpected(as, "a directive such as .hops");
	snprintf(word, sizeof(word), "%.*s", name.len, name.at);
	for (enum setting which = 0; which < SETTINGS; which++) {
		if (tpp_name_is(name, settings[which].name))
			return read_setting(as, which, at);
		tpp_suggest(&near, settings[which].name);
	}
	for (const struct list *list = lists; list->name; list++) {
		if (tpp_name_is(name, list->name))
			return read_list(as, list);
		tpp_suggest(&near, list->name);
	}
	if (near.best[0])
		return asm_fail(as, at,
				"unknown directive .%s; did you mean .%s?",
				word, near.best);
	return asm_fail(
		as, at,
		"unknown directive .%s; use .hops, .flags, .app or .route",
		word);
}
