// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Finds the instructions in a text that may be too long for the assembler, and
 * what each needs beside it: the conditions before it, and the LOADs that fill
 * the words it uses. The assembler parses them one at a time, with the others
 * blanked out, so that errors keep their line and column.
 */
#include <stdlib.h>
#include <string.h>

#include "asm/asm.h"
#include "exec_source.h"

_Static_assert(TPP_EXEC_MAX_INSNS <= MAX_LISTED, "a review must see them all");

static void *duplicate(const void *data, size_t count, size_t size)
{
	void *copy = calloc(count + 1, size);

	return copy && count ? memcpy(copy, data, count * size) : copy;
}

static int own_constants(struct tpp_asm_options *options,
			 const struct tpp_asm_options *given)
{
	struct tpp_constant *constants =
		calloc(given->constant_count + 1, sizeof(*constants));
	char **quantities =
		calloc(given->constant_count + 1, sizeof(*quantities));

	options->constants = constants;
	options->quantities = (const char **)quantities;
	if (!constants || !quantities)
		return -ENOMEM;
	for (size_t i = 0; i < given->constant_count; i++) {
		constants[i].value = given->constants[i].value;
		constants[i].name = strdup(given->constants[i].name);
		if (!constants[i].name)
			return -ENOMEM;
		options->constant_count++;
		if (!given->quantities || !given->quantities[i])
			continue;
		quantities[i] = strdup(given->quantities[i]);
		if (!quantities[i])
			return -ENOMEM;
	}
	return 0;
}

static int own_options(struct exec_source *source,
		       const struct tpp_exec_opts *opts, struct tpp_error *err)
{
	struct tpp_asm_options given = { 0 };
	int ret = tpp_options_copy(&given, sizeof(given), opts->assembly, err);

	if (ret)
		return ret;
	if (given.constant_count > TPP_MAX_CONSTANTS ||
	    given.route_len > TPP_MAX_ROUTE ||
	    opts->grant_count > TPP_MAX_GRANTS)
		return tpp_fail(
			err, -E2BIG,
			"give at most %d constants, %d ports in a route and %d grants",
			TPP_MAX_CONSTANTS, TPP_MAX_ROUTE, TPP_MAX_GRANTS);
	source->options = (struct tpp_asm_options){
		.size = sizeof(given),
		.route = duplicate(given.route, given.route_len,
				   sizeof(uint16_t)),
		.route_len = given.route_len,
		.hops = given.hops,
		.flags = given.flags,
		.app = given.app,
	};
	if (opts->grants) {
		source->grant_count = opts->grant_count;
		source->grants = duplicate(opts->grants, opts->grant_count,
					   sizeof(*opts->grants));
	}
	if (own_constants(&source->options, &given) || !source->options.route ||
	    (opts->grants && !source->grants))
		return tpp_fail(err, -ENOMEM, "out of memory");
	return 0;
}

static bool starts_instruction(struct assembler *as)
{
	struct name name;

	if (!tpp_asm_name(as, &name) || tpp_asm_peek(as) == '=')
		return false;
	for (unsigned int op = TPP_OP_LOAD; tpp_opcode_name(op); op++)
		if (tpp_name_is(name, tpp_opcode_name(op)))
			return true;
	return false;
}

/* Leaves the assembler's text without them. */
static int take_instructions(struct exec_source *source, struct assembler *as)
{
	for (char *at = as->text; *at; at += *at != '\0') {
		size_t start = at - as->text, len = strcspn(at, "\n;");

		as->at = at;
		if (starts_instruction(as)) {
			if (source->count == TPP_EXEC_MAX_INSNS)
				return asm_fail(
					as, at + strspn(at, " "),
					"the executor runs at most %d instructions; split the program in two",
					TPP_EXEC_MAX_INSNS);
			source->insns[source->count++] = (struct statement){
				.start = start,
				.end = start + len,
			};
			for (size_t i = 0; i < len; i++)
				at[i] = at[i] == '\v' ? '\v' : ' ';
		}
		at += len;
	}
	return 0;
}

static int parse(struct assembler *as)
{
	memset(&as->listing, 0, sizeof(as->listing));
	as->constant_count = 0;
	return tpp_asm_parse(as);
}

static int parse_alone(const struct exec_source *source, struct assembler *as,
		       unsigned int i, struct instruction *insn)
{
	const struct statement *statement = &source->insns[i];
	size_t len = statement->end - statement->start;
	char *place = as->text + statement->start;
	char *blanks = strndup(place, len);
	int ret;

	if (!blanks)
		return tpp_fail(as->err, -ENOMEM, "out of memory");
	memcpy(place, source->text + statement->start, len);
	ret = parse(as);
	memcpy(place, blanks, len);
	free(blanks);
	*insn = as->listing.insns[0];
	for (unsigned int n = 0; n < OPERANDS; n++) {
		struct name *name = &insn->slots[n].name;

		if (insn->slots[n].kind == SLOT_NAMED)
			name->at = source->text + (name->at - as->text);
	}
	return ret;
}

static bool loads_into(const struct instruction *insn, const struct slot *slot)
{
	const struct slot *filled = &insn->slots[OPERAND_A];

	if (insn->op != TPP_OP_LOAD || filled->kind != slot->kind)
		return false;
	return slot->kind == SLOT_NAMED ?
		       tpp_name_equal(filled->name, slot->name) :
		       filled->index == slot->index;
}

static void need_input(struct exec_source *source,
		       const struct instruction *insns, unsigned int i,
		       const struct slot *slot)
{
	for (unsigned int j = i; j--;) {
		if (loads_into(&insns[j], slot)) {
			source->insns[i].needs |= source->insns[j].needs;
			return;
		}
	}
	/* Names take their words in order of use, which splitting changes. */
	if (slot->kind == SLOT_NAMED)
		source->unsplittable = "takes a named word from PacketMemory";
}

static void find_needs(struct exec_source *source,
		       const struct instruction *insns, bool reflects)
{
	insn_set conditions = 0;

	for (unsigned int i = 0; i < source->count; i++) {
		struct statement *statement = &source->insns[i];

		statement->needs = conditions | (insn_set)1 << i;
		statement->reads = op_fills_packet(insns[i].op);
		for (unsigned int n = 0; n < OPERANDS; n++)
			if (n != OPERAND_A || !op_loads(insns[i].op))
				need_input(source, insns, i,
					   &insns[i].slots[n]);
		if (op_is_test(insns[i].op))
			conditions = statement->needs;
		if (op_writes_switch(insns[i].op))
			source->unsplittable = "writes";
		/* Two packets might choose two switches. */
		if (insns[i].op == TPP_OP_MAX || insns[i].op == TPP_OP_MIN)
			source->unsplittable = "has a MAX or MIN";
		if (insns[i].op == TPP_OP_SUM)
			source->unsplittable = "has a SUM";
	}
	/* Later conditions too decide which switch returns a probe. */
	for (unsigned int i = 0; reflects && i < source->count; i++)
		source->insns[i].needs |= conditions;
}

static void note_layout(struct exec_source *source,
			const struct listing *listing)
{
	bool counted = source->options.hops || listing->settings[SET_HOPS].at ||
		       listing->settings[SET_WORDS].at;

	source->hops_free =
		!counted && (!listing->last_row || listing->has_row[EVERY_HOP]);
	source->one_row = !counted && listing->last_row == 1;
	if (listing->settings[SET_WORDS].at || listing->count)
		source->unsplittable = "fixes its own layout";
}

static int analyse(struct exec_source *source, struct assembler *as)
{
	struct instruction insns[TPP_EXEC_MAX_INSNS];
	int ret = take_instructions(source, as);

	if (!ret)
		ret = parse(as);
	if (ret)
		return ret;
	note_layout(source, &as->listing);
	for (unsigned int i = 0; !ret && i < source->count; i++)
		ret = parse_alone(source, as, i, &insns[i]);
	if (!ret)
		find_needs(source, insns,
			   (as->listing.flags | source->options.flags) &
				   TPP_F_REFLECT);
	return ret;
}

int tpp_source_read(struct exec_source *source,
		    const struct tpp_exec_opts *opts, struct tpp_error *err)
{
	struct assembler *as;
	int ret = own_options(source, opts, err);

	if (ret)
		return ret;
	as = calloc(1, sizeof(*as));
	if (!as)
		return tpp_fail(err, -ENOMEM, "out of memory");
	as->options = source->options;
	as->err = err;
	ret = tpp_asm_load(as, opts->text, opts->text_len);
	if (!ret) {
		source->text = strdup(as->text);
		ret = source->text ? analyse(source, as) :
				     tpp_fail(err, -ENOMEM, "out of memory");
	}
	free(as->text);
	free(as);
	return ret;
}

void tpp_source_free(struct exec_source *source)
{
	for (size_t i = 0; i < source->options.constant_count; i++) {
		free((void *)source->options.constants[i].name);
		free((void *)source->options.quantities[i]);
	}
	free((void *)source->options.quantities);
	free((void *)source->options.constants);
	free((void *)source->options.route);
	free(source->grants);
	free(source->text);
}
