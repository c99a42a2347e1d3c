// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Values, constants and switch addresses in program text. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "asm.h"

#define MAX_TERMS 16

static struct constant *find_defined(struct assembler *as, struct name name)
{
	for (unsigned int i = 0; i < as->constant_count; i++)
		if (tpp_name_equal(as->constants[i].name, name))
			return &as->constants[i];
	return NULL;
}

static int read_quantity(const char *text, struct value *value,
			 struct tpp_error *err)
{
	uint64_t amount = 0;
	int ret = tpp_quantity_parse(text, &value->measure, &amount, err);

	value->amount = (int64_t)amount;
	return ret;
}

/* The caller's constants override the text's, and later ones earlier ones. */
bool tpp_asm_constant(struct assembler *as, struct name name,
		      struct value *value)
{
	const char *const *quantities = as->options.quantities;
	struct constant *defined = find_defined(as, name);
	bool found = defined;

	if (defined) {
		defined->used = true;
		*value = defined->value;
	}
	for (size_t i = 0; i < as->options.constant_count; i++) {
		const struct tpp_constant *given = &as->options.constants[i];

		if (!tpp_name_is(name, given->name + (given->name[0] == '$')))
			continue;
		as->given_used[i] = found = true;
		*value = (struct value){ .at = name.at };
		if (quantities && quantities[i])
			found = !read_quantity(quantities[i], value, NULL);
		else
			value->number = value->largest = given->value;
	}
	return found;
}

int tpp_asm_define(struct assembler *as, struct name name)
{
	struct constant *constant = &as->constants[as->constant_count];
	int ret;

	if (name.len > MAX_NAME_LEN)
		return asm_fail(
			as, name.at,
			"this name is too long; use at most %d characters",
			MAX_NAME_LEN);
	if (find_defined(as, name))
		return asm_fail(as, name.at,
				"%.*s is defined twice; remove one definition",
				name.len, name.at);
	if (as->constant_count == TPP_MAX_CONSTANTS)
		return asm_fail(as, name.at,
				"too many constants; define at most %d",
				TPP_MAX_CONSTANTS);
	constant->name = name;
	ret = tpp_asm_value(as, &constant->value);
	as->constant_count += !ret;
	return ret;
}

static int undefined(struct assembler *as, struct name name)
{
	char word[MAX_NAME_LEN + 1], candidate[MAX_NAME_LEN + 1];
	struct tpp_suggestion near = { .word = word };
	char hint[TPP_SUGGEST_LEN + 32] = "";

	snprintf(word, sizeof(word), "%.*s", name.len, name.at);
	for (size_t i = 0; i < as->options.constant_count; i++)
		tpp_suggest(&near, as->options.constants[i].name);
	for (unsigned int i = 0; i < as->constant_count; i++) {
		snprintf(candidate, sizeof(candidate), "%.*s",
			 as->constants[i].name.len, as->constants[i].name.at);
		tpp_suggest(&near, candidate);
	}
	if (near.best[0])
		snprintf(hint, sizeof(hint), " (did you mean %s?)", near.best);
	return asm_fail(
		as, name.at,
		"the constant %s has no value%s; add a line '%s = VALUE' or pass -D %s=VALUE",
		word, hint, word, word);
}

static int read_number(struct assembler *as, struct value *term)
{
	const char *start = as->at;
	char text[TPP_TEXT_LEN];
	uint64_t parsed = 0;

	while (isalnum(*as->at) || *as->at == '%' ||
	       (*as->at == '.' && isdigit(as->at[1])))
		as->at++;
	if (snprintf(text, sizeof(text), "%.*s", (int)(as->at - start),
		     start) >= (int)sizeof(text))
		return asm_fail(as, start,
				"this number is too long; give one below 2^32");
	if (tpp_is_quantity(text) ?
		    read_quantity(text, term, as->err) :
		    tpp_number_parse(text, 0, UINT32_MAX, &parsed, as->err)) {
		tpp_asm_locate(as, start);
		return -EINVAL;
	}
	term->number = parsed;
	term->is_raw = !strncasecmp(text, "0x", 2);
	return 0;
}

int tpp_asm_address(struct assembler *as, uint32_t *address)
{
	char text[2 * TPP_MAP_NAME_LEN];
	const char *start;
	struct value value;
	struct name name;
	uint16_t parsed;
	int len;

	tpp_asm_peek(as);
	start = as->at;
	if (tpp_asm_name(as, &name) && tpp_asm_accept(as, "]") &&
	    tpp_asm_constant(as, name, &value)) {
		*address = value.number;
		if (value.measure)
			return asm_fail(
				as, start,
				"an address takes no unit; give a name or a plain number");
		if (value.number <= UINT16_MAX)
			return 0;
		return asm_fail(
			as, start,
			"%u is too large for an address; give at most 0xffff",
			value.number);
	}
	len = strcspn(start, "[],;\n\v");
	while (len && start[len - 1] == ' ')
		len--;
	as->at = start + len;
	if (!len)
		return tpp_asm_unexpected(as, "a name such as Switch:ID");
	snprintf(text, sizeof(text), "%.*s", len, start);
	if (tpp_map_parse(text, &parsed, as->err)) {
		tpp_asm_locate(as, start);
		return -EINVAL;
	}
	*address = parsed;
	return tpp_asm_expect(as, "]");
}

static int read_term(struct assembler *as, struct value *term)
{
	struct name name;
	int ret;

	*term = (struct value){ 0 };
	if (tpp_asm_name(as, &name))
		return tpp_asm_constant(as, name, term) ? 0 :
							  undefined(as, name);
	if (tpp_asm_accept(as, "["))
		ret = tpp_asm_address(as, &term->number);
	else if (isdigit(*as->at))
		ret = read_number(as, term);
	else
		ret = tpp_asm_unexpected(as, "a number or a constant");
	term->largest = term->number;
	return ret;
}

static int add_amount(struct assembler *as, struct value *sum,
		      const struct value *term, bool minus)
{
	if (term->measure != sum->measure)
		return asm_fail(
			as, sum->at,
			"these terms have different units; make each %s",
			tpp_measure_text(sum->measure));
	if (__builtin_add_overflow(sum->amount,
				   minus ? -term->amount : term->amount,
				   &sum->amount) ||
	    sum->amount < 0)
		return asm_fail(
			as, sum->at,
			"this quantity falls below zero or is too large; write %s",
			tpp_measure_text(sum->measure));
	return 0;
}

int tpp_asm_value(struct assembler *as, struct value *value)
{
	bool minus;

	tpp_asm_peek(as);
	*value = (struct value){ .at = as->at };
	minus = tpp_asm_accept(as, "-");
	for (int terms = 0; terms < MAX_TERMS; terms++) {
		struct value term;
		int ret = read_term(as, &term);

		if (!terms)
			value->measure = term.measure;
		if (ret || add_amount(as, value, &term, minus))
			return -EINVAL;
		value->is_raw |= term.is_raw;
		value->number += minus ? -term.number : term.number;
		value->largest = MAX(value->largest, term.largest);
		minus = tpp_asm_accept(as, "-");
		if (!minus && !tpp_asm_accept(as, "+"))
			return 0;
	}
	return asm_fail(as, value->at,
			"this sum is too long; use at most %d terms",
			MAX_TERMS);
}

int tpp_asm_number(struct assembler *as, struct value *value)
{
	int ret = tpp_asm_value(as, value);

	if (!ret && value->measure)
		return asm_fail(
			as, value->at,
			"no address gives this a unit; write a plain number");
	return ret;
}

int tpp_asm_bounded(struct assembler *as, const char *what, uint32_t min,
		    uint32_t max, struct value *value)
{
	int ret = tpp_asm_number(as, value);

	if (!ret && (value->number < min || value->number > max))
		return asm_fail(as, value->at,
				"%s cannot be %u; give a number from %u to %u",
				what, value->number, min, max);
	return ret;
}
