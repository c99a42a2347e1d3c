// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Drives the assembler's stages and emits the bytes. */
#include <stdlib.h>
#include <string.h>

#include "review.h"

#define OPTION_FLAGS (TPP_F_WIDE | TPP_F_ECHO | TPP_F_REFLECT)

static int check_options(const struct tpp_asm_options *options,
			 struct tpp_error *err)
{
	if (options->hops > TPP_MAX_HOPS)
		return tpp_fail(err, -ERANGE,
				"%u hops are too many; ask for at most %d",
				options->hops, TPP_MAX_HOPS);
	if (options->app > UINT16_MAX)
		return tpp_fail(err, -ERANGE,
				"there is no application %u; IDs go up to %d",
				options->app, UINT16_MAX);
	if (options->flags & ~OPTION_FLAGS)
		return tpp_fail(
			err, -EINVAL,
			"flags 0x%x are not a sender's to set; use WIDE, ECHO and REFLECT",
			options->flags & ~OPTION_FLAGS);
	if (options->route_len > TPP_MAX_ROUTE)
		return tpp_fail(err, -E2BIG,
				"the route is too long; give at most %d ports",
				TPP_MAX_ROUTE);
	if (options->constant_count > TPP_MAX_CONSTANTS)
		return tpp_fail(err, -E2BIG,
				"too many constants; give at most %d",
				TPP_MAX_CONSTANTS);
	for (size_t i = 0; options->quantities && i < options->constant_count;
	     i++) {
		enum measure measure;
		uint64_t amount;

		if (options->quantities[i] &&
		    tpp_quantity_parse(options->quantities[i], &measure,
				       &amount, err))
			return -EINVAL;
	}
	return 0;
}

static void apply_options(struct assembler *as)
{
	const struct tpp_asm_options *options = &as->options;
	struct listing *listing = &as->listing;

	listing->flags |= options->flags;
	if (options->app)
		listing->settings[SET_APP].number = options->app;
	if (options->route_len) {
		listing->flags |= TPP_F_ROUTE;
		listing->route_len = options->route_len;
		memcpy(listing->route, options->route,
		       options->route_len * sizeof(*options->route));
	}
}

static unsigned int opcode_of(const struct instruction *insn)
{
	return insn->op ?: TPP_INSN_KIND(insn->address);
}

/* Version 1 wherever that will do, since every box understands it. */
static int choose_version(struct assembler *as)
{
	struct listing *listing = &as->listing;
	const struct value *given = &listing->settings[SET_VERSION];

	listing->version = given->number ?: TPP_WIRE_VERSION;
	for (unsigned int i = 0; i < listing->count; i++) {
		if (tpp_op_in(opcode_of(&listing->insns[i]), TPP_V1_OPS))
			continue;
		if (given->number == TPP_WIRE_VERSION)
			return asm_fail(
				as, listing->insns[i].at,
				"this instruction needs wire version 2; remove '.version 1'");
		listing->version = TPP_WIRE_VERSION_2;
	}
	return 0;
}

static int check_version(struct assembler *as)
{
	const struct listing *listing = &as->listing;
	const struct value *settings = listing->settings;
	unsigned int most =
		most_words(listing->version, listing->count, listing->flags);
	const char *own = settings[SET_RAN].at ?: settings[SET_CHOSEN].at;
	const char *stack = settings[SET_SP].at;

	if (listing->version == TPP_WIRE_VERSION)
		return own ? asm_fail(
				     as, own,
				     "only wire version 2 has this field; add '.version 2'") :
			     0;
	for (unsigned int i = 0; i < listing->count; i++)
		if (op_uses_stack(opcode_of(&listing->insns[i])))
			stack = listing->insns[i].at;
	if (stack)
		return asm_fail(
			as, stack,
			"wire version 2 has no stack; use LOAD and STORE, or remove .words");
	if (!listing->count || listing->flags & TPP_F_SURVEY)
		return asm_fail(
			as, settings[SET_VERSION].at ?: listing->insns->at,
			"a TPP of wire version 2 needs an instruction, and cannot have the flag 0x80");
	if (settings[SET_WORDS].number > most)
		return asm_fail(
			as, settings[SET_WORDS].at,
			"these instructions of wire version 2 leave %u words; lower .words",
			most);
	return 0;
}

static int check_exact(struct assembler *as)
{
	const struct listing *listing = &as->listing;
	const struct value *words = &listing->settings[SET_WORDS];

	if (listing->automatic_at)
		return asm_fail(
			as, listing->automatic_at,
			"this leaves the layout to the assembler, but .words fixes it; remove one or the other");
	if (as->options.hops || as->options.switch_id)
		return asm_fail(
			as, words->at,
			".words fixes the layout; remove it to choose the hops or a switch");
	if (listing->memory_count > words->number)
		return asm_fail(
			as, listing->memory[words->number].at,
			"this is past the %u words of packet memory; raise .words",
			words->number);
	return 0;
}

static int check_automatic(struct assembler *as)
{
	const struct listing *listing = &as->listing;

	if (listing->exact_at)
		return asm_fail(
			as, listing->exact_at,
			"this needs a fixed layout; add .words with the size of packet memory");
	if (!listing->count && !(listing->flags & TPP_F_ROUTE))
		return asm_fail(
			as, as->text,
			"the program has no instructions; write one such as PUSH [Switch:ID], or '.words 0' for an empty TPP");
	return 0;
}

static int check_fit(struct assembler *as)
{
	const struct listing *listing = &as->listing;

	for (unsigned int i = 0; i < listing->memory_count; i++)
		if (listing->memory[i].largest > word_mask(listing->flags))
			return asm_fail(
				as, listing->memory[i].at,
				"%u does not fit a 16-bit word; use --wide or '.flags wide'",
				listing->memory[i].largest);
	for (unsigned int i = 0; i < listing->count; i++) {
		const struct instruction *insn = &listing->insns[i];
		const struct slot *mask = &insn->slots[OPERAND_A];
		const struct value *addend = &insn->slots[OPERAND_B].literal;

		if (insn->op == TPP_OP_ADD &&
		    addend->number > word_mask(listing->flags))
			return asm_fail(
				as, addend->at,
				"a register has 32 bits, so ADD can subtract only with wide words; use --wide or '.flags wide'");
		if (insn->op == TPP_OP_CEXEC && mask->kind != SLOT_NONE &&
		    mask->index == TPP_CEXEC_NO_MASK)
			return asm_fail(
				as, insn->at,
				"a mask cannot be in Hop[%d], which stands for no mask; use a lower offset",
				TPP_CEXEC_NO_MASK);
	}
	return 0;
}

uint32_t tpp_asm_encode(const struct instruction *insn)
{
	const struct slot *slots = insn->slots;
	unsigned int a = slots[OPERAND_A].index, b = slots[OPERAND_B].index;
	unsigned int op = insn->op;

	if (insn->op == TPP_OP_CEXEC && slots[OPERAND_A].kind == SLOT_NONE)
		a = TPP_CEXEC_NO_MASK;
	if (op >= TPP_OP_MAX) {
		b = op;
		op = 0;
	}
	if (slots[OPERAND_POINTER].kind == SLOT_NONE)
		return TPP_INSN(op, a, b, insn->address);
	return TPP_INSN(op, a, b, slots[OPERAND_POINTER].index) |
	       TPP_INSN_INDIRECT;
}

static void emit(const struct listing *listing, struct tpp_program *program)
{
	const struct value *settings = listing->settings;
	struct view head = {
		.version = listing->version,
		.count = listing->count,
		.flags = listing->flags,
		.mem_words = settings[SET_WORDS].number,
		.hop_words = settings[SET_HOP_WORDS].number,
		.hop = settings[SET_HOP].number,
		.sp = settings[SET_SP].number,
		.ran = settings[SET_RAN].number,
		.chosen = settings[SET_CHOSEN].number,
		.app = settings[SET_APP].number,
	};
	uint8_t *out;

	for (unsigned int i = 0; i < listing->count; i++)
		head.insns[i] = tpp_asm_encode(&listing->insns[i]);
	out = tpp_view_write_head(&head, settings[SET_INNER].number,
				  program->bytes);
	put16(program->bytes + offsetof(struct tpp_hdr, check),
	      settings[SET_CHECKSUM].number);
	for (unsigned int i = 0; i < settings[SET_WORDS].number; i++) {
		uint32_t word = listing->memory[i].number;

		out = listing->flags & TPP_F_WIDE ? put32(out, word) :
						    put16(out, word);
	}
	if (listing->flags & TPP_F_ROUTE) {
		out = put16(out, listing->route_len);
		for (unsigned int i = 0; i < listing->route_len; i++)
			out = put16(out, listing->route[i]);
	}
	program->len = out - program->bytes;
	if (!settings[SET_CHECKSUM].at)
		tpp_program_seal(program);
}

/* A fixed layout may be any well-formed TPP, so that all can be disassembled. */
static int check_emitted(struct assembler *as,
			 const struct tpp_program *program, bool exact)
{
	const struct listing *listing = &as->listing;
	unsigned int culprit;
	struct view view;
	int ret;

	if (tpp_view_read_whole(&view, program->bytes, program->len, NULL))
		return asm_fail(
			as, listing->settings[SET_CHECKSUM].at,
			"this checksum is wrong; remove it to have it computed");
	if (exact)
		return 0;
	ret = tpp_view_check_writes(&view, &culprit, as->err);
	if (ret)
		tpp_asm_locate(as, listing->insns[culprit].at);
	return ret;
}

static int translate(struct assembler *as, struct tpp_program *program)
{
	struct tpp_program built = { 0 };
	bool exact = as->listing.settings[SET_WORDS].at;
	int ret = choose_version(as);

	if (!ret)
		ret = exact ? check_exact(as) : check_automatic(as);
	if (!ret && !exact)
		ret = tpp_asm_lay_out(as);
	if (!ret)
		ret = check_version(as);
	if (!ret)
		ret = check_fit(as);
	if (ret)
		return ret;
	emit(&as->listing, &built);
	ret = check_emitted(as, &built, exact);
	if (!ret)
		*program = built;
	return ret;
}

static int start(struct assembler *as, const char *text, size_t len,
		 const struct tpp_asm_options *options, struct tpp_error *err)
{
	int ret;

	if (!as)
		return tpp_fail(err, -ENOMEM, "out of memory");
	as->err = err;
	ret = tpp_options_copy(&as->options, sizeof(as->options), options, err);
	if (!ret)
		ret = check_options(&as->options, err);
	if (!ret)
		ret = tpp_asm_load(as, text, len);
	if (!ret)
		ret = tpp_asm_parse(as);
	if (!ret)
		apply_options(as);
	return ret;
}

static int finish(struct assembler *as, int ret)
{
	if (as)
		free(as->text);
	free(as);
	return ret;
}

int tpp_assemble(const char *text, size_t len,
		 const struct tpp_asm_options *options,
		 struct tpp_program *program, struct tpp_error *err)
{
	struct assembler *as = calloc(1, sizeof(*as));

	return finish(as, start(as, text, len, options, err) ?:
				  translate(as, program));
}

void tpp_review_report(struct review *review, bool mistake)
{
	review->mistakes += mistake;
	if (review->found)
		review->found(review->as->err, mistake, review->arg);
}

int tpp_program_review(const char *text, size_t len,
		       const struct tpp_asm_options *options,
		       tpp_finding_fn *found, void *arg)
{
	struct review review = { calloc(1, sizeof(*review.as)), found, arg, 0 };
	struct assembler *as = review.as;
	struct tpp_error finding;
	unsigned int words;

	if (!as)
		return -ENOMEM;
	as->reviewing = true;
	if (start(as, text, len, options, &finding) ||
	    as->listing.settings[SET_WORDS].at || as->listing.exact_at ||
	    tpp_asm_place(as, &words))
		return finish(as, 0);
	tpp_review_words(&review);
	tpp_review_values(&review);
	return finish(as, review.mistakes);
}
